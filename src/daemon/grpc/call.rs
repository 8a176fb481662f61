//! A call from its headers to its status: what gRPC asks of every method, and its count in the metrics.

use h2::RecvStream;
use hyper::{
    HeaderMap, Method, Request,
    header::{CONTENT_TYPE, HeaderName, HeaderValue},
};
use tokio_util::sync::CancellationToken;
use tonic::{Code, Status};

use super::{
    deadline::{Deadline, timeout_of},
    reply::{Reply, client_left, trailers_of},
    requests::{self, hold},
    router::{Audience, Route, Router},
};
use crate::{
    daemon::{listener::Peer, metrics::CallCounters},
    text::quoted,
};

pub const NO_FREE_CONNECTION: &str =
    "the daemon has as many connections as `limits.connections` allows; try again later";

/// What a header takes in memory, beside its name and its value.
const HEADER_BYTES: usize = 128;

/// The connection that a call came on.
pub struct Caller {
    /// Handlers find it among their request's extensions.
    pub peer: Peer,
    /// Whether the connection is beyond `limits.connections`, and so for health checks alone.
    pub is_spare: bool,
    /// Whether its handshake demands a client certificate.
    pub is_certified: bool,
    /// Asks the client to leave once its calls have ended.
    pub leave: CancellationToken,
}

pub async fn answer(
    router: &Router,
    caller: &Caller,
    request: Request<RecvStream>,
    mut reply: Reply,
) {
    if !is_grpc(&request) {
        return reply.refuse_as_not_grpc();
    }
    let route = router.find(request.uri().path());
    let timeout = timeout_of(request.headers());
    let mut tally = Tally {
        counters: route.map(|route| &route.counters),
        deadline: timeout.as_ref().ok().and_then(|&timeout| Deadline::after(timeout?)),
        code: Code::Cancelled,
    };
    let ending = async {
        timeout?;
        let route = admit(router, caller, route, request.headers(), &mut reply)?;
        tokio::select! {
            biased;
            status = Deadline::passed(tally.deadline) => Err(status),
            ending = run(router, caller, route, request, &mut reply) => ending,
        }
    };
    let trailers = ending.await.unwrap_or_else(|status| trailers_of(&status));
    let code = trailers.get(Status::GRPC_STATUS).map(|code| Code::from_bytes(code.as_bytes()));
    tally.code = code.unwrap_or(Code::Unknown);
    drop(tally);
    reply.finish(trailers).await;
}

fn is_grpc<T>(request: &Request<T>) -> bool {
    let kind = request.headers().get(CONTENT_TYPE).map_or(&[][..], |kind| kind.as_bytes());
    let kind = kind.split(|byte| b"+;".contains(byte)).next().unwrap_or_default();
    request.method() == Method::POST && kind.trim_ascii().eq_ignore_ascii_case(b"application/grpc")
}

/// Gives the call a place within the limits, if it may be made.
fn admit<'a>(
    router: &Router,
    caller: &Caller,
    route: Option<&'a Route>,
    headers: &HeaderMap,
    reply: &mut Reply,
) -> Result<&'a Route, Status> {
    if reply.is_reset() {
        return Err(client_left());
    }
    if caller.is_spare && !route.is_some_and(|route| route.audience == Audience::Probes) {
        caller.leave.cancel();
        return Err(Status::resource_exhausted(NO_FREE_CONNECTION));
    }
    let route = route.ok_or_else(|| {
        Status::unimplemented("grantd has no such method; its reflection service lists them")
    })?;
    if route.audience == Audience::Controllers {
        router.setup().authorize(headers, caller.is_certified)?;
    }
    reply.keep_until_sent(route.pool.place(router.budget())?);
    Ok(route)
}

/// Returns the trailers, or the status to make them from.
async fn run(
    router: &Router,
    caller: &Caller,
    route: &Route,
    request: Request<RecvStream>,
    reply: &mut Reply,
) -> Result<HeaderMap, Status> {
    let (mut head, body) = request.into_parts();
    let size = |(name, value): (&HeaderName, &HeaderValue)| {
        HEADER_BYTES + name.as_str().len() + value.len()
    };
    let mut headers = router.budget().lease();
    hold(&mut headers, head.headers.iter().map(size).sum(), false)?;
    let (receiving, requests) = requests::open(body, is_gzip(&mut head.headers)?, router.budget());
    head.extensions.insert(caller.peer);
    let response = (route.handler)(Request::from_parts(head, requests));
    tokio::select! {
        biased;
        Err(status) = receiving => Err(status),
        ending = reply.forward(response) => ending,
    }
}

/// Removes the header, since handlers get their requests decompressed.
fn is_gzip(headers: &mut HeaderMap) -> Result<bool, Status> {
    match headers.remove("grpc-encoding").as_ref().map(|encoding| encoding.as_bytes()) {
        None | Some(b"identity") => Ok(false),
        Some(b"gzip") => Ok(true),
        Some(other) => Err(Status::unimplemented(format!(
            "grantd cannot read requests that are compressed with {}; use gzip, or no compression",
            quoted(&String::from_utf8_lossy(other))
        ))),
    }
}

/// Dropping it counts the call, so a call that is dropped with its connection counts too.
struct Tally<'a> {
    /// None for an unknown method, whose name must not become a label.
    counters: Option<&'a CallCounters>,
    deadline: Option<Deadline>,
    code: Code,
}

impl Drop for Tally<'_> {
    fn drop(&mut self) {
        if self.code == Code::Cancelled && self.deadline.is_some_and(Deadline::explains_a_cancel) {
            self.code = Code::DeadlineExceeded;
        }
        if let Some(counters) = self.counters {
            counters.count(self.code);
        }
    }
}
