//! A call from its start to its status: its place within the limits, and its count in the metrics.

use std::{
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use hyper::{
    HeaderMap, Response,
    body::{Body, Bytes, Frame},
};
use tokio::sync::OwnedSemaphorePermit;
use tonic::{Code, Status};

use super::intake::CLIENT_LEFT;
use crate::daemon::metrics::CallCounters;

/// Dropping it counts the call. A call that got no status was cancelled.
pub struct Call {
    pub place: Option<Arc<OwnedSemaphorePermit>>,
    /// None for an unknown method, whose name must not become a label.
    counters: Option<Arc<CallCounters>>,
    code: Code,
}

impl Call {
    pub fn new(counters: Option<&Arc<CallCounters>>) -> Self {
        Self { place: None, counters: counters.cloned(), code: Code::Cancelled }
    }

    /// Makes the call last as long as the body of `response`.
    pub fn lasting(mut self, response: Response<tonic::body::Body>) -> Response<CallBody> {
        self.note_status(response.headers());
        response.map(|body| CallBody { body, call: self })
    }

    fn note_status(&mut self, headers: &HeaderMap) {
        let code = headers.get(Status::GRPC_STATUS).map(|code| Code::from_bytes(code.as_bytes()));
        self.code = code.filter(|&code| code != CLIENT_LEFT).unwrap_or(self.code);
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        if let Some(counters) = &self.counters {
            counters.count(self.code);
        }
    }
}

/// Part of a response. HTTP/2 keeps it for as long as the client does not read, even after the call
/// has ended, so it keeps the call's place too.
struct Unsent {
    bytes: Bytes,
    _place: Option<Arc<OwnedSemaphorePermit>>,
}

impl AsRef<[u8]> for Unsent {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

pub struct CallBody {
    body: tonic::body::Body,
    call: Call,
}

impl Body for CallBody {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let frame = ready!(Pin::new(&mut self.body).poll_frame(context));
        if let Some(trailers) = frame.iter().flatten().find_map(Frame::trailers_ref) {
            self.call.note_status(trailers);
        }
        let place = self.call.place.clone();
        Poll::Ready(frame).map_ok(|frame| {
            frame.map_data(|bytes| Bytes::from_owner(Unsent { bytes, _place: place }))
        })
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }
}
