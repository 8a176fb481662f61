//! TLS and mutual TLS, between `serve` and `send`.

use std::{fs, path::Path};

use grantd::internals::{
    client::{self, Client, ControlClient},
    proto::ReloadRequest,
};
use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, ExtendedKeyUsagePurpose, IsCa, KeyPair,
    date_time_ymd,
};
use tempfile::TempDir;
use tonic::Code;

use crate::harness::*;

const TLS: &str = "[tls]\ncert = 'our-server.pem'\nkey = 'our-server.key'\n";
const TRUSTING: &str = "--tls-ca our-ca.pem";

/// rcgen makes neither of these. The key's secret number is 1.
const VERSION_1: &str = "-----BEGIN CERTIFICATE-----
MIIBFjCBvQIUIGMpM+xj2+1JUFaSSpVAyNrAzW8wCgYIKoZIzj0EAwIwDTELMAkG
A1UEAwwCdjEwIBcNMjYxMjI1MDk1MzA5WhgPMjEyNjEyMDEwOTUzMDlaMA0xCzAJ
BgNVBAMMAnYxMFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAEGmRnpVgT9t5KQTs5
N2KQc8QPpmg77T3jm57u+8iv+qr5BaZgKnwfil8wqVV5GhI2CZTjz/D84f85WS/i
uUn99DAKBggqhkjOPQQDAgNIADBFAiBrsmaFyj1k9tLEfxLMhDUWCfWH6UVfAypV
4UrtJOitwwIhAKEAFeRacinzFIRd5HofUsWv30YJRStQO8cEn7lXomL8
-----END CERTIFICATE-----";
const P_521: &str = "-----BEGIN EC PRIVATE KEY-----
MFACAQEEQgAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA
AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAaAHBgUrgQQAIw==
-----END EC PRIVATE KEY-----";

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
    fs::write(folder.path().join("v1.pem"), VERSION_1).unwrap();
    fs::write(folder.path().join("p521.key"), P_521).unwrap();
    folder
}

/// The exit code of `grantd send`, and what it has to say.
fn send(daemon: &Daemon, flags: &str) -> (Option<i32>, String) {
    send_to(daemon.folder.path(), &daemon.grpc.to_string(), flags)
}

#[tokio::test]
async fn only_clients_that_trust_the_daemon_get_through() {
    let daemon = Daemon::start_in(certificates(), &format!("{TLS}{MANUAL}"), &[]).await;
    assert_eq!(
        [TRUSTING, "--tls-ca their-ca.pem", ""].map(|flags| send(&daemon, flags).0),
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
    assert_eq!(attempts.map(|flags| send(&daemon, &flags).0), [0, 1, 1].map(Some));
    daemon.await_metric(&["grantd_datagrams_received_total"], 10).await;
}

#[test]
fn check_names_a_file_that_will_not_do() {
    let folder = certificates();
    for (cert, key, cause) in [
        ("absent.pem", "our-server.key", "`tls.cert` is absent.pem"),
        ("our-server.key", "our-server.key", "one or more certificates"),
        ("our-server.pem", "our-server.pem", "private key"),
        ("our-server.pem", "their-server.key", "not the key of the first certificate"),
        (
            "v1.pem",
            "our-server.key",
            "`tls.cert` is v1.pem, whose first certificate is X.509 version 1",
        ),
        ("our-server.pem", "p521.key", "`tls.key` is p521.key, and that key is of a kind"),
    ] {
        fs::write(folder.path().join("a.toml"), format!("[tls]\ncert = '{cert}'\nkey = '{key}'"))
            .unwrap();
        let (code, message) = complaint(
            &grantd(folder.path()).args(["check", "--config", "a.toml"]).output().unwrap(),
        );
        assert!(code == Some(2) && message.contains(cause), "{message}");
    }
}

#[tokio::test]
async fn send_says_what_is_wrong_with_the_daemons_certificate() {
    type Change = fn(&mut CertificateParams);
    let cases: [(Change, &str); 5] = [
        (|_| (), ""),
        (|it| it.is_ca = IsCa::Ca(BasicConstraints::Unconstrained), "CA:FALSE"),
        (|it| it.subject_alt_names.clear(), "--tls-domain"),
        (|it| it.not_after = date_time_ymd(2000, 1, 1), "renew it"),
        (|it| it.extended_key_usages.push(ExtendedKeyUsagePurpose::ClientAuth), "serverAuth"),
    ];
    for (change, cure) in cases {
        let (folder, key) = (TempDir::new().unwrap(), KeyPair::generate().unwrap());
        let mut certificate = CertificateParams::new(["127.0.0.1".into()]).unwrap();
        change(&mut certificate);
        let certificate = certificate.self_signed(&key).unwrap();
        fs::write(folder.path().join("our-server.pem"), certificate.pem()).unwrap();
        fs::write(folder.path().join("our-server.key"), key.serialize_pem()).unwrap();
        let daemon = Daemon::start_in(folder, &format!("{TLS}{MANUAL}"), &[]).await;
        let (code, message) = send(&daemon, "--tls-ca our-server.pem");
        assert!((code == Some(0)) == cure.is_empty() && message.contains(cure), "{message}");
    }
}

#[test]
fn send_says_what_is_wrong_with_its_own_files() {
    let folder = certificates();
    for (cert, key, cause) in [
        ("v1.pem", "our-client.key", "--tls-cert is X.509 version 1"),
        ("our-client.pem", "p521.key", "use P-256"),
        ("our-client.pem", "their-client.key", "--tls-key is not the key"),
    ] {
        let flags = format!("{TRUSTING} --tls-cert {cert} --tls-key {key}");
        let (code, message) = send_to(folder.path(), "unix:absent", &flags);
        assert!(code == Some(1) && message.contains(cause), "{message}");
    }
}

#[tokio::test]
async fn a_unix_socket_speaks_tls_too() {
    let settings = format!("listen = 'unix:socket'\n{TLS}{MANUAL}");
    let daemon = Daemon::start_in(certificates(), &settings, &[]).await;
    let flags = format!("{TRUSTING} --tls-domain 127.0.0.1");
    assert_eq!(send_to(daemon.folder.path(), "unix:socket", &flags), (Some(0), String::new()));
}

#[tokio::test]
async fn the_daemon_logs_why_it_refused_a_certificate() {
    let settings = format!("{TLS}client_ca = 'our-ca.pem'\n{MANUAL}");
    let daemon = Daemon::start_in(certificates(), &settings, &[]).await;
    send(&daemon, &format!("{TRUSTING} --tls-cert their-client.pem --tls-key their-client.key"));
    let cause = "refused a client whose certificate was not signed by a trusted CA";
    eventually("the warning", async || !daemon.logged(cause).is_empty()).await;
}

/// A connection that trusts our authority, and shows no certificate.
async fn anonymous(daemon: &Daemon) -> tonic::transport::Channel {
    let authority = fs::read(daemon.folder.path().join("our-ca.pem")).unwrap();
    let tls = client::Tls { authority, identity: None, domain: None };
    client::dial(&daemon.grpc.try_into().unwrap(), Some(&tls)).await.unwrap()
}

#[tokio::test]
async fn a_reload_changes_the_certificate_and_ends_no_stream() {
    let daemon = Daemon::start_in(certificates(), &format!("{TLS}{MANUAL}"), &["--control"]).await;
    let connection = anonymous(&daemon).await;
    let mut stream = Stream::open(&Client::new(connection.clone())).await.unwrap();
    stream.step(datagrams(1, 4), 0).await;
    let (folder, mut control) = (daemon.folder.path(), ControlClient::new(connection));

    fs::copy(folder.join("their-server.pem"), folder.join("our-server.pem")).unwrap();
    let halfway = control.reload(ReloadRequest {}).await.unwrap_err();
    assert!(halfway.message().contains("not the key"), "{halfway}");
    assert_eq!(send(&daemon, TRUSTING).0, Some(0));

    fs::copy(folder.join("their-server.key"), folder.join("our-server.key")).unwrap();
    control.reload(ReloadRequest {}).await.unwrap();
    assert_eq!([TRUSTING, "--tls-ca their-ca.pem"].map(|it| send(&daemon, it).0), [1, 0].map(Some));
    stream.finish().await.unwrap();
    assert_eq!(stream.granted(), 1);
}

#[tokio::test]
async fn a_connection_from_before_mutual_tls_gains_no_control() {
    let daemon = Daemon::start_in(certificates(), &format!("{TLS}{MANUAL}"), &["--control"]).await;
    let mut early = ControlClient::new(anonymous(&daemon).await);
    daemon.write("grantd.toml", &format!("{TLS}client_ca = 'our-ca.pem'\n{MANUAL}"));
    early.reload(ReloadRequest {}).await.unwrap();
    assert_eq!(early.reload(ReloadRequest {}).await.unwrap_err().code(), Code::Unauthenticated);
    let certified = format!("reload {TRUSTING} --tls-cert our-client.pem --tls-key our-client.key");
    assert!(daemon.command(&certified).status.success());
}
