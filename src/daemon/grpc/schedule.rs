//! One `Schedule` call: a task that reads its requests, and the stream of its responses.
//!
//! It does not pass through tonic, whose codec is slower, and whose buffers keep the size of a
//! stream's largest message for as long as the stream lasts.

use std::{
    future::poll_fn,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use hyper::{
    Request, Response,
    body::{Bytes, Frame},
};
use tokio::{sync::oneshot, task::yield_now};
use tokio_util::task::AbortOnDropHandle;
use tonic::{Status, body::Body, metadata::MetadataMap};

use super::{
    codec,
    directory::header_of,
    requests::{ORDINARY_MESSAGE_BYTES, Requests, hold},
    scheduler::Scheduler,
};
use crate::{
    daemon::{
        budget::Lease,
        upstream::{Session, stopping},
    },
    proto::{ScheduleRequest, ScheduleResponse},
    text::quoted,
};

/// A request that decodes to more is taken only while half of `limits.memory` is free.
const ORDINARY_DECODED_BYTES: usize = 4 * ORDINARY_MESSAGE_BYTES;
/// Responses that are ready go out together, until they pass this size.
const CHUNK_BYTES: usize = 16 << 10;

/// Returns at once, since a client may wait for the response's headers before it sends.
pub fn start(scheduler: &Arc<Scheduler>, request: Request<Requests>) -> Response<Body> {
    let (scheduler, (head, requests)) = (Arc::clone(scheduler), request.into_parts());
    let header = header_of(&MetadataMap::from_headers(head.headers));
    let mut reader = Reader { requests, decoded: scheduler.budget.lease() };
    let (bound, binding) = oneshot::channel();
    let reader = tokio::spawn(async move {
        match reader.bind(&scheduler, &header).await {
            Ok(Some((session, first))) => {
                if bound.send(Ok(Some(Arc::clone(&session)))).is_ok() {
                    session.end(reader.feed(&session, first).await);
                }
            }
            unbound => drop(bound.send(unbound.map(|_| None))),
        }
    });
    let source = Source::Binding(binding);
    Response::new(Body::new(Responses { source, _reader: AbortOnDropHandle::new(reader) }))
}

struct Reader {
    requests: Requests,
    /// Covers the latest request, which stays for as long as its stream stalls.
    decoded: Lease,
}

impl Reader {
    /// Opens a session on the channel that the first request names, if there is a request.
    async fn bind(
        &mut self,
        scheduler: &Scheduler,
        header: &str,
    ) -> Result<Option<(Arc<Session>, ScheduleRequest)>, Status> {
        let first = scheduler.closed.run_until_cancelled(self.next()).await;
        let Some(first) = first.ok_or_else(stopping)?? else {
            return Ok(None);
        };
        let session = Session::open(&scheduler.directory.find(&first.channel, header)?)?;
        Ok(Some((Arc::new(session), first)))
    }

    async fn feed(&mut self, session: &Session, first: ScheduleRequest) -> Result<(), Status> {
        let mut next = Some(first);
        while let Some(request) = next {
            check_channel(&request, session.channel_name())?;
            session.apply(&request).await?;
            drop(request);
            next = self.next().await?;
        }
        session.flush().await
    }

    async fn next(&mut self) -> Result<Option<ScheduleRequest>, Status> {
        let (Self { requests, decoded }, mut is_large) = (self, false);
        decoded.set(0);
        let mut decode = |message: &[u8]| {
            is_large = message.len() > ORDINARY_MESSAGE_BYTES;
            codec::decode(message, |bytes| hold(decoded, bytes, bytes > ORDINARY_DECODED_BYTES))
        };
        let request = poll_fn(|context| requests.poll_message(context, &mut decode)).await?;
        if is_large {
            // Compressed, many can be there at once, and each takes milliseconds.
            yield_now().await;
        }
        Ok(request)
    }
}

fn check_channel(request: &ScheduleRequest, name: &str) -> Result<(), Status> {
    if request.channel.is_empty() || request.channel == name {
        return Ok(());
    }
    let other = quoted(&request.channel);
    Err(Status::invalid_argument(format!(
        "this stream is bound to channel {name:?}, but a later request names {other}; open a stream for each channel"
    )))
}

/// Dropped when the call ends for any reason, which stops the reader and ends the session.
struct Responses {
    source: Source,
    _reader: AbortOnDropHandle<()>,
}

enum Source {
    Binding(oneshot::Receiver<Result<Option<Arc<Session>>, Status>>),
    Session(Arc<Session>),
    Ended(Status),
}

impl Source {
    /// The next response, or the call's status.
    fn poll_next(&mut self, context: &mut Context) -> Poll<Result<ScheduleResponse, Status>> {
        loop {
            *self = match self {
                Self::Ended(status) => return Poll::Ready(Err(status.clone())),
                Self::Session(session) => match ready!(session.poll_batch(context)) {
                    Some(Ok(batch)) => return Poll::Ready(Ok(batch.into_response())),
                    Some(Err(status)) => Self::Ended(status),
                    None => Self::Ended(Status::ok("")),
                },
                Self::Binding(binding) => {
                    match ready!(Pin::new(binding).poll(context))
                        .unwrap_or_else(|_| Err(stopping()))
                    {
                        Ok(Some(session)) => Self::Session(session),
                        Ok(None) => Self::Ended(Status::ok("")),
                        Err(status) => Self::Ended(status),
                    }
                }
            };
        }
    }
}

impl hyper::body::Body for Responses {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let mut chunk = Vec::new();
        codec::encode(ready!(self.source.poll_next(context))?, &mut chunk);
        while chunk.len() < CHUNK_BYTES
            && let Poll::Ready(Ok(response)) = self.source.poll_next(context)
        {
            codec::encode(response, &mut chunk);
        }
        // Only its length is leased.
        chunk.shrink_to_fit();
        Poll::Ready(Some(Ok(Frame::data(chunk.into()))))
    }
}
