//! Settings together with the certificates and the token that they name, and who may control the
//! daemon under them.

use std::sync::Arc;

use anyhow::Context;
use hyper::HeaderMap;
use tokio::sync::watch;
use tokio_rustls::TlsAcceptor;
use tonic::Status;

use super::tls;
use crate::{
    config::Settings,
    token::{self, Token},
};

pub struct Setup {
    pub settings: Settings,
    pub(super) tls: Option<TlsAcceptor>,
    token: Option<Token>,
}

/// The setup that is in effect. A reload replaces all of it at once.
pub type CurrentSetup = watch::Receiver<Arc<Setup>>;

impl Setup {
    /// Reads the files that `settings` name.
    pub fn new(settings: Settings) -> anyhow::Result<Self> {
        let tls = settings.tls.as_ref().map(tls::acceptor).transpose()?;
        let token = settings.token_file().map(|path| {
            Token::read(path).with_context(|| format!("`control.token_file` is {}", path.display()))
        });
        Ok(Self { token: token.transpose()?, tls, settings })
    }

    /// Whether a call may use `ControlService`. `is_certified` says whether its connection showed a
    /// certificate, which one that is older than `client_ca` has not.
    pub(super) fn authorize(&self, headers: &HeaderMap, is_certified: bool) -> Result<(), Status> {
        let shows = |token: &Token| {
            headers.get(token::HEADER).is_some_and(|value| token.is_in(value.as_bytes()))
        };
        match &self.token {
            _ if self.settings.control.is_none() => Err(Status::permission_denied(
                "ControlService is off; add [control] to the daemon's settings, or serve with --control",
            )),
            Some(token) if !shows(token) => Err(Status::unauthenticated(
                "ControlService needs the header `authorization: Bearer TOKEN`, with the token in the daemon's `token_file`; grantd's commands take it from --token-file",
            )),
            None if self.settings.has_mutual_tls() && !is_certified => {
                Err(Status::unauthenticated(
                    "ControlService needs a client certificate, and this connection was made without; connect again",
                ))
            }
            _ => Ok(()),
        }
    }
}
