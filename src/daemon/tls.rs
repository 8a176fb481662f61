//! TLS for the gRPC port.

use std::{path::Path, sync::Arc};

use anyhow::{Context, anyhow, ensure};
use tokio_rustls::{
    TlsAcceptor,
    rustls::{
        RootCertStore, ServerConfig,
        crypto::ring,
        pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
        server::WebPkiClientVerifier,
    },
};

use crate::{
    config::Tls,
    tls::{Flaw, flaw_behind},
};

/// Reads the files that `tls` names.
pub fn acceptor(tls: &Tls) -> anyhow::Result<TlsAcceptor> {
    #[allow(
        deprecated,
        reason = "it lacks post-quantum key exchange, but aws-lc would add minutes to every build"
    )]
    let provider = Arc::new(ring::default_provider());
    let builder = ServerConfig::builder_with_provider(Arc::clone(&provider))
        .with_safe_default_protocol_versions()?;
    let builder = match &tls.client_ca {
        None => builder.with_no_client_auth(),
        Some(path) => {
            let mut roots = RootCertStore::empty();
            for certificate in certificates("client_ca", path)? {
                roots
                    .add(certificate)
                    .with_context(|| must_hold("client_ca", path, "CA certificates"))?;
            }
            let verifier = WebPkiClientVerifier::builder_with_provider(Arc::new(roots), provider);
            builder.with_client_cert_verifier(verifier.build()?)
        }
    };
    let chain = certificates("cert", &tls.cert)?;
    let key = PrivateKeyDer::from_pem_file(&tls.key)
        .with_context(|| must_hold("key", &tls.key, "an unencrypted private key"))?;
    let (cert_file, key_file) = (tls.cert.display(), tls.key.display());
    let mut config =
        builder.with_single_cert(chain, key).map_err(|error| match flaw_behind(&error) {
            Some(Flaw::Key(flaw)) => anyhow!("`tls.key` is {key_file}, and that key {flaw}"),
            Some(Flaw::Certificate(flaw)) => {
                anyhow!("`tls.cert` is {cert_file}, whose first certificate {flaw}")
            }
            None => {
                anyhow!("cannot use `tls.cert`, {cert_file}, with `tls.key`, {key_file}: {error}")
            }
        })?;
    config.alpn_protocols = vec![b"h2".to_vec()];
    Ok(Arc::new(config).into())
}

fn certificates(key: &str, path: &Path) -> anyhow::Result<Vec<CertificateDer<'static>>> {
    let problem = || must_hold(key, path, "one or more certificates");
    let found: Vec<_> =
        CertificateDer::pem_file_iter(path).and_then(Iterator::collect).with_context(problem)?;
    ensure!(!found.is_empty(), problem());
    Ok(found)
}

fn must_hold(key: &str, path: &Path, what: &str) -> String {
    format!("`tls.{key}` is {}, which must be a PEM file that holds {what}", path.display())
}
