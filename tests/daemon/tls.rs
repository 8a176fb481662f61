//! TLS and mutual TLS, between `serve` and `send`.

use std::{fs, path::Path};

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};
use tempfile::TempDir;

use crate::harness::*;

const TLS: &str = "[tls]\ncert = 'our-server.pem'\nkey = 'our-server.key'\n";
const TRUSTING: &str = "--tls-ca our-ca.pem";

/// Writes a certificate authority, and a server's and a client's certificate from it.
fn issue(folder: &Path, owner: &str) {
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap();
    fs::write(folder.join(format!("{owner}-ca.pem")), authority.pem()).unwrap();
    for role in ["server", "client"] {
        let key = KeyPair::generate().unwrap();
        let certificate = CertificateParams::new(["127.0.0.1".into()])
            .unwrap()
            .signed_by(&key, &authority)
            .unwrap();
        fs::write(folder.join(format!("{owner}-{role}.pem")), certificate.pem()).unwrap();
        fs::write(folder.join(format!("{owner}-{role}.key")), key.serialize_pem()).unwrap();
    }
}

fn certificates() -> TempDir {
    let folder = TempDir::new().unwrap();
    issue(folder.path(), "our");
    issue(folder.path(), "their");
    folder
}

fn send(daemon: &Daemon, flags: &str) -> Option<i32> {
    let mut send = grantd(daemon.folder.path());
    send.args(["send", "--workload", "cable", "--count", "10", "--to", &daemon.grpc.to_string()]);
    send.args(flags.split_whitespace()).output().unwrap().status.code()
}

#[tokio::test]
async fn only_clients_that_trust_the_daemon_get_through() {
    let daemon = Daemon::start_in(certificates(), &format!("{TLS}{MANUAL}"), &[]).await;
    assert_eq!(
        [TRUSTING, "--tls-ca their-ca.pem", ""].map(|flags| send(&daemon, flags)),
        [0, 1, 1].map(Some)
    );
    daemon.await_metric(&["grantd_datagrams_received_total"], 10).await;
}

#[tokio::test]
async fn only_clients_of_the_authority_get_in() {
    let daemon =
        Daemon::start_in(certificates(), &format!("{TLS}client_ca = 'our-ca.pem'\n{MANUAL}"), &[])
            .await;
    let signed_by =
        |owner| format!("{TRUSTING} --tls-cert {owner}-client.pem --tls-key {owner}-client.key");
    let attempts = [signed_by("our"), signed_by("their"), TRUSTING.into()];
    assert_eq!(attempts.map(|flags| send(&daemon, &flags)), [0, 1, 1].map(Some));
    daemon.await_metric(&["grantd_datagrams_received_total"], 10).await;
}

#[test]
fn check_names_a_file_that_will_not_do() {
    let folder = certificates();
    for (cert, key, cause) in [
        ("absent.pem", "our-server.key", "`tls.cert` is absent.pem"),
        ("our-server.key", "our-server.key", "one or more certificates"),
        ("our-server.pem", "our-server.pem", "private key"),
        ("our-server.pem", "their-server.key", "the key of the first certificate"),
    ] {
        fs::write(folder.path().join("a.toml"), format!("[tls]\ncert = '{cert}'\nkey = '{key}'"))
            .unwrap();
        let (code, message) = complaint(
            &grantd(folder.path()).args(["check", "--config", "a.toml"]).output().unwrap(),
        );
        assert!(code == Some(2) && message.contains(cause), "{message}");
    }
}
