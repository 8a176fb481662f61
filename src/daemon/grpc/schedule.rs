//! One `Schedule` call: a task that reads its requests, and the stream of its responses.

use std::{
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use tokio::sync::oneshot;
use tokio_stream::Stream;
use tokio_util::task::AbortOnDropHandle;
use tonic::{Status, Streaming};

use super::{
    intake::{FREE_MESSAGE_BYTES, no_room_for_message},
    service::Scheduler,
};
use crate::{
    daemon::upstream::{Session, stopping},
    proto::{Datagram, ScheduleRequest, ScheduleResponse},
    text::quoted,
};

/// Returns at once, since a client may wait for the response's headers before it sends.
pub fn start(
    scheduler: Arc<Scheduler>,
    header: String,
    mut requests: Streaming<ScheduleRequest>,
) -> Responses {
    let (bound, binding) = oneshot::channel();
    let reader = tokio::spawn(async move {
        match bind(&scheduler, &header, &mut requests).await {
            Ok(Some((session, first))) => {
                if bound.send(Ok(Some(Arc::clone(&session)))).is_ok() {
                    session.end(read(&scheduler, &session, first, requests).await);
                }
            }
            unbound => drop(bound.send(unbound.map(|_| None))),
        }
    });
    Responses { source: Source::Binding(binding), _reader: AbortOnDropHandle::new(reader) }
}

/// Opens a session on the channel that the first request names, if there is a request.
async fn bind(
    scheduler: &Scheduler,
    header: &str,
    requests: &mut Streaming<ScheduleRequest>,
) -> Result<Option<(Arc<Session>, ScheduleRequest)>, Status> {
    let first = scheduler.closed.run_until_cancelled(requests.message()).await;
    let Some(first) = first.ok_or_else(stopping)?? else {
        return Ok(None);
    };
    let session = Session::open(scheduler.directory.find(&first.channel, header)?)?;
    Ok(Some((Arc::new(session), first)))
}

async fn read(
    scheduler: &Scheduler,
    session: &Session,
    first: ScheduleRequest,
    mut requests: Streaming<ScheduleRequest>,
) -> Result<(), Status> {
    let mut next = Some(first);
    while let Some(request) = next {
        apply(scheduler, session, request).await?;
        next = requests.message().await?;
    }
    session.flush().await
}

async fn apply(
    scheduler: &Scheduler,
    session: &Session,
    request: ScheduleRequest,
) -> Result<(), Status> {
    let name = &session.spec().name;
    if !request.channel.is_empty() && request.channel != *name {
        let other = quoted(&request.channel);
        return Err(Status::invalid_argument(format!(
            "this stream is bound to channel {name:?}, but a later request names {other}; open a stream for each channel"
        )));
    }
    // Decoded, a request can be twelve times as large, and it stays for as long as its stream stalls.
    let bytes = request.datagrams.len() * size_of::<Datagram>()
        + request.cancel_sids.len() * size_of::<u32>();
    let mut lease = (bytes > 4 * FREE_MESSAGE_BYTES).then(|| scheduler.budget.lease());
    if lease.as_mut().is_some_and(|lease| !lease.grow_if_plenty(bytes)) {
        return Err(no_room_for_message());
    }
    session.apply(&request).await
}

/// hyper drops this when the client cancels or vanishes, which stops the reader and ends the session.
pub struct Responses {
    source: Source,
    _reader: AbortOnDropHandle<()>,
}

enum Source {
    Binding(oneshot::Receiver<Result<Option<Arc<Session>>, Status>>),
    Session(Arc<Session>),
    Nothing,
}

impl Stream for Responses {
    type Item = Result<ScheduleResponse, Status>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<Self::Item>> {
        loop {
            match &mut self.source {
                Source::Session(session) => {
                    return session.poll_batch(context).map_ok(|batch| batch.into_response());
                }
                Source::Nothing => return Poll::Ready(None),
                Source::Binding(binding) => {
                    let bound = ready!(Pin::new(binding).poll(context));
                    self.source = Source::Nothing;
                    if let Some(session) = bound.unwrap_or_else(|_| Err(stopping()))? {
                        self.source = Source::Session(session);
                    }
                }
            }
        }
    }
}
