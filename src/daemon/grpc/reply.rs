//! A call's response on its way out. HTTP/2 is given little more than it can write, and what it has
//! not yet written counts against `limits.memory`.

use std::{
    future::poll_fn,
    pin::pin,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    task::{Context, Poll, Waker},
    time::Duration,
};

use h2::{Reason, SendStream, server::SendResponse};
use http_body_util::BodyExt;
use hyper::{
    HeaderMap, Response, StatusCode,
    body::{Buf, Bytes},
    header::{CONTENT_TYPE, HeaderName, HeaderValue},
};
use tokio::{sync::OwnedSemaphorePermit, time::timeout};
use tonic::{Status, body::Body};

use super::requests::no_room_to_buffer;
use crate::daemon::budget::{Budget, Lease, Pressure};

/// The next part of a response is made only while HTTP/2 has at most one, of at most this size.
const MAX_QUEUED_BYTES: usize = 16 << 10;
/// While memory is tight, a call that has left more than this unread for so long is reset. A status
/// would queue behind what is unread, and free nothing.
const MAX_UNREAD_BYTES: usize = 64 << 10;
const PATIENCE: Duration = Duration::from_secs(10);

const ACCEPT_ENCODING: HeaderName = HeaderName::from_static("grpc-accept-encoding");

/// The status of a call that was cancelled, or whose connection is gone. Nobody reads it.
pub fn client_left() -> Status {
    Status::cancelled("")
}

pub fn trailers_of(status: &Status) -> HeaderMap {
    let mut trailers = HeaderMap::new();
    // It fails only after the code is in place.
    let _ = status.add_header(&mut trailers);
    trailers
}

pub struct Reply {
    stream: Stream,
    unsent: Arc<Mutex<Unsent>>,
}

enum Stream {
    BeforeHeaders(SendResponse<Chunk>),
    AfterHeaders(SendStream<Chunk>),
}

/// What HTTP/2 holds of a response. It outlasts the call for as long as the client does not read.
struct Unsent {
    chunks: usize,
    bytes: usize,
    lease: Lease,
    /// The call's place within the limits.
    place: Option<OwnedSemaphorePermit>,
    /// The call, while it waits for room.
    writer: Option<Waker>,
}

fn lock(unsent: &Mutex<Unsent>) -> MutexGuard<'_, Unsent> {
    unsent.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Unsent {
    fn has_room(&self) -> bool {
        self.chunks <= 1 && self.bytes <= MAX_QUEUED_BYTES
    }

    fn poll_room(&mut self, context: &Context) -> Poll<()> {
        self.writer = (!self.has_room()).then(|| context.waker().clone());
        if self.writer.is_some() { Poll::Pending } else { Poll::Ready(()) }
    }
}

impl Reply {
    pub fn new(respond: SendResponse<Chunk>, budget: &Arc<Budget>) -> Self {
        let unsent =
            Unsent { chunks: 0, bytes: 0, lease: budget.lease(), place: None, writer: None };
        Self { stream: Stream::BeforeHeaders(respond), unsent: Arc::new(Mutex::new(unsent)) }
    }

    /// Not to be called while waiting, since it replaces the waker.
    pub fn is_reset(&mut self) -> bool {
        self.stream.is_reset(&mut Context::from_waker(Waker::noop()))
    }

    pub fn keep_until_sent(&mut self, place: OwnedSemaphorePermit) {
        lock(&self.unsent).place = Some(place);
    }

    pub fn refuse_as_not_grpc(self) {
        if let Stream::BeforeHeaders(mut respond) = self.stream {
            let why = "this port serves gRPC: POST, with the content-type application/grpc";
            let mut response = Response::new(());
            *response.status_mut() = StatusCode::UNSUPPORTED_MEDIA_TYPE;
            *response.headers_mut() = trailers_of(&Status::invalid_argument(why));
            let _ = respond.send_response(response, true);
        }
    }

    /// Sends all of `response` but its trailers, and returns those or the status to make them from.
    pub async fn forward(
        &mut self,
        response: impl Future<Output = Response<Body>>,
    ) -> Result<HeaderMap, Status> {
        let (head, mut body) = self.stream.unless_reset(response).await?.into_parts();
        if head.headers.contains_key(Status::GRPC_STATUS) {
            return Ok(head.headers);
        }
        self.stream.send_headers(head.headers, false)?;
        loop {
            self.room().await?;
            let frame = self.stream.unless_reset(body.frame()).await?;
            match frame.unwrap_or_else(|| Err(Status::ok("")))?.into_data() {
                Ok(bytes) => self.send(bytes)?,
                Err(frame) => return Ok(frame.into_trailers().unwrap_or_default()),
            }
        }
    }

    pub async fn finish(mut self, trailers: HeaderMap) {
        if self.room().await.is_ok() {
            let _ = self.stream.send_headers(trailers, true);
        }
    }

    async fn room(&mut self) -> Result<(), Status> {
        while !lock(&self.unsent).has_room() {
            let room = poll_fn(|context| lock(&self.unsent).poll_room(context));
            if let Ok(outcome) = timeout(PATIENCE, self.stream.unless_reset(room)).await {
                return outcome;
            }
            if let (true, Stream::AfterHeaders(stream)) =
                (self.holds_scarce_memory(), &mut self.stream)
            {
                // gRPC clients report this reason as RESOURCE_EXHAUSTED.
                stream.send_reset(Reason::ENHANCE_YOUR_CALM);
                return Err(no_room_to_buffer());
            }
        }
        Ok(())
    }

    fn holds_scarce_memory(&self) -> bool {
        let unsent = lock(&self.unsent);
        unsent.bytes > MAX_UNREAD_BYTES && unsent.lease.budget().pressure() != Pressure::Easy
    }

    fn send(&mut self, bytes: Bytes) -> Result<(), Status> {
        let (length, mut unsent) = (bytes.len(), lock(&self.unsent));
        let total = unsent.bytes + length;
        if !unsent.lease.set_buffered(total) {
            return Err(no_room_to_buffer());
        }
        (unsent.chunks, unsent.bytes) = (unsent.chunks + 1, total);
        // A chunk that is refused is dropped at once, which takes the lock.
        drop(unsent);
        let chunk = Chunk { bytes, length, unsent: Arc::clone(&self.unsent) };
        match &mut self.stream {
            Stream::AfterHeaders(stream) => {
                stream.send_data(chunk, false).map_err(|_| client_left())
            }
            Stream::BeforeHeaders(_) => Err(Status::internal("a response had no headers")),
        }
    }
}

impl Stream {
    /// If not, a reset will wake `context`.
    fn is_reset(&mut self, context: &mut Context) -> bool {
        match self {
            Self::BeforeHeaders(respond) => respond.poll_reset(context).is_ready(),
            Self::AfterHeaders(stream) => stream.poll_reset(context).is_ready(),
        }
    }

    async fn unless_reset<T>(&mut self, work: impl Future<Output = T>) -> Result<T, Status> {
        let mut work = pin!(work);
        poll_fn(|context| match self.is_reset(context) {
            true => Poll::Ready(Err(client_left())),
            false => work.as_mut().poll(context).map(Ok),
        })
        .await
    }

    /// Sends the response's headers the first time, and its trailers the second. With `is_last`
    /// the first time, the headers are the whole response.
    fn send_headers(&mut self, mut headers: HeaderMap, is_last: bool) -> Result<(), Status> {
        let sent = match self {
            Self::AfterHeaders(stream) => stream.send_trailers(headers),
            Self::BeforeHeaders(respond) => {
                headers.insert(CONTENT_TYPE, HeaderValue::from_static("application/grpc"));
                headers.insert(ACCEPT_ENCODING, HeaderValue::from_static("gzip"));
                let mut response = Response::new(());
                *response.headers_mut() = headers;
                respond.send_response(response, is_last).map(|it| *self = Self::AfterHeaders(it))
            }
        };
        sent.map_err(|_| client_left())
    }
}

/// Whole messages, which HTTP/2 drops once it has written them.
pub struct Chunk {
    bytes: Bytes,
    length: usize,
    unsent: Arc<Mutex<Unsent>>,
}

impl Buf for Chunk {
    fn remaining(&self) -> usize {
        self.bytes.len()
    }

    fn chunk(&self) -> &[u8] {
        &self.bytes
    }

    fn advance(&mut self, count: usize) {
        self.bytes.advance(count);
    }
}

impl Drop for Chunk {
    fn drop(&mut self) {
        let unsent = &mut *lock(&self.unsent);
        (unsent.chunks, unsent.bytes) = (unsent.chunks - 1, unsent.bytes - self.length);
        let _always_shrinks = unsent.lease.set_buffered(unsent.bytes);
        if let Some(writer) = unsent.writer.take() {
            writer.wake();
        }
    }
}
