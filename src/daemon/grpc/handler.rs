//! A method as the router calls it, and tonic's generated servers in that shape.

use std::{
    convert::Infallible,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use futures_util::{FutureExt, future::BoxFuture};
use http_body_util::BodyExt;
use hyper::{
    Request, Response,
    body::{Bytes, Frame},
};
use tonic::{Status, body::Body, codegen::Service};

use super::{
    codec::prefix,
    requests::{ORDINARY_MESSAGE_BYTES, Requests, hold},
};
use crate::daemon::budget::{Budget, Lease};

/// The body of its response yields whole messages. It ends the call with trailers, with an error as
/// the status, or by ending, which means OK.
pub type Handler =
    Arc<dyn Fn(Request<Requests>) -> BoxFuture<'static, Response<Body>> + Send + Sync>;

/// tonic's buffers never shrink, so a call's largest request and response stay leased while it has them.
pub fn of_tonic<S>(server: S, budget: &Arc<Budget>) -> Handler
where
    S: Service<Request<TonicRequests>, Response = Response<Body>, Error = Infallible>,
    S: Clone + Send + Sync + 'static,
    S::Future: Send,
{
    let budget = Arc::clone(budget);
    Arc::new(move |request| {
        let request =
            request.map(|requests| TonicRequests { requests, largest: 0, lease: budget.lease() });
        let lease = budget.lease();
        // tonic's servers are always ready.
        let response = server.clone().call(request);
        response.map(|Ok(response)| response.map(|body| with_buffer_leased(body, lease))).boxed()
    })
}

fn with_buffer_leased(body: Body, mut lease: Lease) -> Body {
    let mut largest = 0;
    Body::new(body.map_frame(move |frame| {
        largest = frame.data_ref().map_or(0, Bytes::len).max(largest);
        lease.set(largest);
        frame
    }))
}

/// A request body of whole messages, none of them compressed.
pub struct TonicRequests {
    requests: Requests,
    largest: usize,
    lease: Lease,
}

impl hyper::body::Body for TonicRequests {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        self: Pin<&mut Self>,
        context: &mut Context,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let Self { requests, largest, lease } = self.get_mut();
        let frame =
            |message: &[u8]| Ok(([&prefix(message.len()), message].concat(), message.len()));
        let Some((frame, length)) = ready!(requests.poll_message(context, frame))? else {
            return Poll::Ready(None);
        };
        *largest = length.max(*largest);
        // Once in tonic's buffer, and once decoded.
        hold(lease, 2 * *largest, *largest > ORDINARY_MESSAGE_BYTES)?;
        Poll::Ready(Some(Ok(Frame::data(frame.into()))))
    }
}
