//! Reaching a daemon, and saying why that failed.

use std::{error::Error, iter, time::Duration};

use anyhow::{anyhow, bail};
use futures_util::TryFutureExt;
use hyper_util::rt::TokioIo;
use tokio::{net::UnixStream, time::timeout};
use tonic::transport::{self, Certificate, ClientTlsConfig, Endpoint};

use super::address::Address;
use crate::{
    proto::scheduler_service_client::SchedulerServiceClient,
    tls::{Flaw, flaw_behind},
    transport::{CONNECTION_WINDOW_BYTES, STREAM_WINDOW_BYTES},
};

/// How long a daemon may take to accept a connection, a call or a ping.
pub(super) const PATIENCE: Duration = Duration::from_secs(10);
/// Pings tell a daemon that is frozen or cut off from one that has nothing to say.
const PING_PERIOD: Duration = Duration::from_secs(10);

pub type Client = SchedulerServiceClient<transport::Channel>;

/// Whom to trust, and who we are. Certificates and keys are PEM.
pub struct Tls {
    pub authority: Vec<u8>,
    pub identity: Option<Identity>,
    /// The name in the daemon's certificate, if it is not the address's host.
    pub domain: Option<String>,
}

/// What mutual TLS shows to the daemon.
pub struct Identity {
    pub certificate: Vec<u8>,
    pub key: Vec<u8>,
}

pub async fn connect(address: &Address, tls: Option<&Tls>) -> anyhow::Result<Client> {
    Ok(Client::new(dial(address, tls).await?))
}

/// Connects with HTTP/2 windows that survive a pause in a stream of small messages.
pub async fn dial(address: &Address, tls: Option<&Tls>) -> anyhow::Result<transport::Channel> {
    let scheme = if tls.is_some() { "https" } else { "http" };
    let mut endpoint = Endpoint::from_shared(format!("{scheme}://{}", address.authority))?
        .initial_connection_window_size(CONNECTION_WINDOW_BYTES)
        .initial_stream_window_size(STREAM_WINDOW_BYTES)
        .http2_keep_alive_interval(PING_PERIOD)
        .keep_alive_timeout(PATIENCE)
        .tcp_nodelay(true);
    if let Some(tls) = tls {
        let unusable = |error| match flaw_behind(&error) {
            Some(Flaw::Key(flaw)) => anyhow!("the key in --tls-key {flaw}"),
            Some(Flaw::Certificate(flaw)) => anyhow!("the certificate in --tls-cert {flaw}"),
            None => anyhow!("cannot use these TLS files and domain: {}", root_cause(&error)),
        };
        endpoint = endpoint.tls_config(tls_config(address, tls)).map_err(unusable)?;
    }

    let connecting = async {
        let Some(path) = address.unix_socket.clone() else {
            return endpoint.connect().await;
        };
        // tonic's own way to a Unix socket has no TLS.
        let dial = move |_| UnixStream::connect(path.clone()).map_ok(TokioIo::new);
        endpoint.connect_with_connector(tower::service_fn(dial)).await
    };
    let cure = match tls {
        Some(_) => "is `grantd serve` running there with TLS, and below `limits.connections`?",
        None => "is `grantd serve` running there?",
    };
    let problem = match timeout(PATIENCE, connecting).await {
        Ok(Ok(channel)) => return Ok(channel),
        Ok(Err(error)) => match flaw_behind(&error) {
            Some(Flaw::Certificate(flaw)) => {
                format!("the daemon's certificate {flaw} ({})", root_cause(&error))
            }
            _ => format!("{}; {cure}", root_cause(&error)),
        },
        Err(_) => format!("no answer in {PATIENCE:?}; {cure}"),
    };
    bail!("cannot connect to {address}: {problem}")
}

fn tls_config(address: &Address, tls: &Tls) -> ClientTlsConfig {
    let host = address.authority.host().trim_matches(['[', ']']);
    let config = ClientTlsConfig::new()
        .ca_certificate(Certificate::from_pem(&tls.authority))
        .domain_name(tls.domain.as_deref().unwrap_or(host));
    match &tls.identity {
        Some(ours) => config.identity(transport::Identity::from_pem(&ours.certificate, &ours.key)),
        None => config,
    }
}

/// The layers above it only say "transport error".
pub(super) fn root_cause(error: &(dyn Error + 'static)) -> String {
    let causes = iter::successors(Some(error), |&error| error.source());
    causes.last().unwrap_or(error).to_string()
}
