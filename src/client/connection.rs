//! Reaching a daemon, and saying why that failed.

use std::{error::Error, fmt, iter, net::SocketAddr, path::PathBuf, str::FromStr, time::Duration};

use anyhow::{anyhow, bail};
use futures_util::TryFutureExt;
use hyper_util::rt::TokioIo;
use tokio::{net::UnixStream, time::timeout};
use tonic::{
    Code, Request, Response, Status,
    codegen::http::uri::Authority,
    transport::{self, Certificate, ClientTlsConfig, Endpoint},
};

use crate::{
    proto::scheduler_service_client::SchedulerServiceClient,
    tls::{Flaw, flaw_behind},
    transport::{CHANNEL_HEADER, CONNECTION_WINDOW_BYTES, STREAM_WINDOW_BYTES, unix_path},
};

/// How long a daemon may take to accept a connection, a call or a ping.
pub(super) const PATIENCE: Duration = Duration::from_secs(10);
/// Pings tell a daemon that is frozen or cut off from one that has nothing to say.
const PING_PERIOD: Duration = Duration::from_secs(10);

pub type Client = SchedulerServiceClient<transport::Channel>;

/// Where a daemon listens.
#[derive(Clone, Debug)]
pub struct Address {
    /// `localhost`, for a Unix socket.
    authority: Authority,
    unix_socket: Option<PathBuf>,
}

impl FromStr for Address {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let unix_socket = unix_path(text).map(PathBuf::from);
        let is_complete =
            |authority: &Authority| authority.port().is_some() && !authority.host().is_empty();
        let authority = match unix_socket {
            Some(_) => Some(Authority::from_static("localhost")),
            None => text.parse().ok().filter(is_complete),
        };
        let expected = "expected HOST:PORT, such as 127.0.0.1:50051 or [::1]:50051, or unix:PATH";
        Ok(Self { authority: authority.ok_or(expected)?, unix_socket })
    }
}

impl TryFrom<SocketAddr> for Address {
    type Error = anyhow::Error;

    fn try_from(address: SocketAddr) -> anyhow::Result<Self> {
        address.to_string().parse().map_err(anyhow::Error::msg)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match &self.unix_socket {
            Some(path) => write!(out, "unix:{}", path.display()),
            None => self.authority.fmt(out),
        }
    }
}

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

/// A request with the header on which proxies route. A name that no header can hold goes
/// without, so the message must name the channel too.
pub fn on_channel<T>(message: T, channel: &str) -> Request<T> {
    let mut request = Request::new(message);
    if !channel.is_empty()
        && channel.is_ascii()
        && channel.trim() == channel
        && let Ok(name) = channel.parse()
    {
        request.metadata_mut().insert(CHANNEL_HEADER, name);
    }
    request
}

/// Waits for the start of an answer from a daemon that has answered before.
pub async fn later_call<T>(
    call: impl Future<Output = Result<Response<T>, Status>>,
) -> anyhow::Result<T> {
    match timeout(PATIENCE, call).await {
        Ok(Ok(response)) => Ok(response.into_inner()),
        Ok(Err(status)) if status.source().is_some() => {
            bail!("lost the daemon: {}", describe(&status))
        }
        Ok(Err(status)) => bail!(Refused(status)),
        Err(_) => bail!("the daemon did not answer in {PATIENCE:?}"),
    }
}

/// A failed call, in a few words. As text, so that a broken socket is not taken for a closed
/// standard output.
pub fn describe(status: &Status) -> String {
    match status.source() {
        Some(cause) => root_cause(cause),
        None => format!("{} ({:?})", status.message(), status.code()),
    }
}

/// A call that the daemon answered with a status other than OK.
#[derive(Debug, thiserror::Error)]
#[error("the daemon refused the call: {}", describe(.0))]
pub struct Refused(Status);

impl Refused {
    /// Whether another request on the same connection may well succeed.
    pub fn concerns_only_the_request(&self) -> bool {
        use Code::{AlreadyExists, InvalidArgument, NotFound, ResourceExhausted};
        matches!(self.0.code(), AlreadyExists | InvalidArgument | NotFound | ResourceExhausted)
    }
}

/// A unary call's response, or the start of a stream's.
pub(super) async fn answer_within<T>(
    patience: Duration,
    call: impl Future<Output = Result<Response<T>, Status>>,
) -> anyhow::Result<T> {
    match timeout(patience, call).await {
        Ok(Ok(response)) => Ok(response.into_inner()),
        Ok(Err(status)) if status.source().is_some() => bail!(describe_hang_up(&status)),
        Ok(Err(status)) => bail!(Refused(status)),
        Err(_) => bail!("the daemon did not answer in {patience:?}"),
    }
}

/// Why a connection failed at its first call. Only then does a client notice that a daemon has hung
/// up because it is full, or wants TLS, or does not trust the client.
fn describe_hang_up(status: &Status) -> String {
    let cause = describe(status);
    if cause.contains("limits.connections") {
        return format!("the daemon refused the connection: {cause}");
    }
    format!(
        "the connection failed at once: {cause}; check the port, and the daemon's log for whether it is at \
         `limits.connections`, or wants TLS (--tls-ca) or mutual TLS (--tls-cert and --tls-key)"
    )
}

/// The layers above it only say "transport error".
fn root_cause(error: &(dyn Error + 'static)) -> String {
    let causes = iter::successors(Some(error), |&error| error.source());
    causes.last().unwrap_or(error).to_string()
}
