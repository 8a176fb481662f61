//! Making a call, and saying why it failed.

use std::{error::Error, time::Duration};

use anyhow::bail;
use tokio::time::timeout;
use tonic::{Code, Request, Response, Status};

use super::connection::{Client, PATIENCE, root_cause};
use crate::{
    proto::{self, ListChannelsRequest},
    transport::CHANNEL_HEADER,
};

/// The channels of the daemon that owns the one called `route`, which may be empty.
pub async fn list_channels(
    client: &mut Client,
    route: &str,
) -> anyhow::Result<Vec<proto::Channel>> {
    let call = client.list_channels(on_channel(ListChannelsRequest {}, route));
    Ok(first_call(PATIENCE, call).await?.channels)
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

/// Waits for a response, or the start of a stream's, on a connection that may be new.
pub(super) async fn first_call<T>(
    patience: Duration,
    call: impl Future<Output = Result<Response<T>, Status>>,
) -> anyhow::Result<T> {
    answer(patience, call, describe_hang_up).await
}

/// The same from a daemon that has answered before.
pub async fn later_call<T>(
    call: impl Future<Output = Result<Response<T>, Status>>,
) -> anyhow::Result<T> {
    answer(PATIENCE, call, |status| format!("lost the daemon: {}", describe(status))).await
}

async fn answer<T>(
    patience: Duration,
    call: impl Future<Output = Result<Response<T>, Status>>,
    describe_loss: fn(&Status) -> String,
) -> anyhow::Result<T> {
    match timeout(patience, call).await {
        Ok(Ok(response)) => Ok(response.into_inner()),
        Ok(Err(status)) if status.source().is_some() => bail!(describe_loss(&status)),
        Ok(Err(status)) => bail!(Refused(status)),
        Err(_) => bail!("the daemon did not answer in {patience:?}"),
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
