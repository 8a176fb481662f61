//! What is wrong with a certificate or a key, and the cure. The daemon and its clients share it.

use std::{error::Error, io, iter};

use tokio_rustls::rustls::{self, CertificateError, OtherError};

#[derive(Debug, PartialEq)]
pub enum Flaw {
    /// The text goes on from "the key".
    Key(&'static str),
    /// The text goes on from "the certificate".
    Certificate(&'static str),
}

/// The flaw that caused `error`, if it is one that people run into.
pub fn flaw_behind(error: &(dyn Error + 'static)) -> Option<Flaw> {
    let causes = iter::successors(Some(error), |&error| match error.downcast_ref::<io::Error>() {
        // Its `source` would skip the error that it wraps.
        Some(wrapper) => wrapper.get_ref().map(|inner| inner as _),
        None => error.source(),
    });
    match causes.filter_map(|cause| cause.downcast_ref()).next()? {
        rustls::Error::InvalidCertificate(error) => of_certificate(error).map(Flaw::Certificate),
        rustls::Error::InconsistentKeys(_) => Some(Flaw::Key(
            "is not the key of the first certificate in the chain; give the key that the certificate was issued for, and put that certificate first",
        )),
        rustls::Error::General(text) if text.contains("private key") => Some(Flaw::Key(
            "is of a kind that grantd cannot sign with, such as P-521, Ed448 or a short RSA key; use P-256, P-384, Ed25519, or RSA of 2,048 to 4,096 bits",
        )),
        _ => None,
    }
}

fn of_certificate(error: &CertificateError) -> Option<&'static str> {
    use CertificateError::*;
    Some(match error {
        Other(OtherError(error)) => match error.downcast_ref()? {
            webpki::Error::UnsupportedCertVersion => {
                "is X.509 version 1, and must be version 3; issue it again with a subjectAltName extension, which `openssl x509 -req` takes from `-extfile`"
            }
            webpki::Error::CaUsedAsEndEntity => {
                "is a CA's own (CA:TRUE), as `openssl req -x509` makes by default; make it again with `-addext basicConstraints=critical,CA:FALSE -addext subjectAltName=DNS:HOST`, or sign another with it"
            }
            _ => return None,
        },
        BadEncoding => "is damaged; copy or issue it again",
        Expired | ExpiredContext { .. } => "has expired; renew it, or set this machine's clock",
        NotValidYet | NotValidYetContext { .. } => "is not valid yet; check the machines' clocks",
        UnknownIssuer | BadSignature => {
            "was not signed by a trusted CA; trust its CA (`--tls-ca` in a client, `tls.client_ca` in the daemon), and put any intermediate certificates in its chain"
        }
        NotValidForName | NotValidForNameContext { .. } => {
            "lacks this host among its subjectAltName entries, and its common name does not count; give one of those entries with --tls-domain, or issue it again with this host"
        }
        InvalidPurpose | InvalidPurposeContext { .. } => {
            "is for another purpose; issue it again with the extendedKeyUsage serverAuth for a daemon, or clientAuth for a client"
        }
        UnsupportedSignatureAlgorithmContext { .. }
        | UnsupportedSignatureAlgorithmForPublicKeyContext { .. } => {
            "is signed in a way that grantd cannot check, such as with SHA-1 or by a P-521 key; sign it with SHA-256 or SHA-384, by a P-256, P-384 or RSA key"
        }
        _ => return None,
    })
}
