//! TLS for the gRPC port.

use std::{path::Path, sync::Arc};

use anyhow::{Context, ensure};
use tokio_rustls::{
    TlsAcceptor,
    rustls::{
        RootCertStore, ServerConfig,
        crypto::ring,
        pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
        server::WebPkiClientVerifier,
    },
};

use crate::config::Tls;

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
    let mismatch = || must_hold("key", &tls.key, "the key of the first certificate in `tls.cert`");
    let mut config = builder.with_single_cert(chain, key).with_context(mismatch)?;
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
