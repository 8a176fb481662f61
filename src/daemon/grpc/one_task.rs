//! Runs a connection's calls on the connection's own task.
//!
//! With a task for each call, every response wakes the connection, which then makes a system call
//! for that response alone. Here all calls that are ready go first, and one write carries them all.

use std::{future::poll_fn, pin::pin, task::Poll};

use futures_util::{StreamExt, future::BoxFuture, stream::FuturesUnordered};
use hyper::rt::Executor;
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};

/// After this many calls have ended their responses go out, so that the client can work on those
/// while we work on the rest.
const ENDINGS_A_WRITE: usize = 8;

/// Takes each new call from hyper. HTTP/2's limit on a connection's streams bounds its queue.
#[derive(Clone)]
pub struct Calls(UnboundedSender<BoxFuture<'static, ()>>);

impl<F: Future<Output = ()> + Send + 'static> Executor<F> for Calls {
    fn execute(&self, call: F) {
        // Only a connection that has ended has nobody to take it.
        let _ = self.0.send(Box::pin(call));
    }
}

/// Drives a connection and its calls. When it ends, those that are left are dropped.
pub async fn run<F: Future>(connection: impl FnOnce(Calls) -> F) -> F::Output {
    let (calls, mut newcomers) = unbounded_channel();
    let (mut connection, mut calls) = (pin!(connection(Calls(calls))), FuturesUnordered::new());
    poll_fn(|context| {
        while let Poll::Ready(Some(call)) = newcomers.poll_recv(context) {
            calls.push(call);
        }
        let mut finish_one = || calls.poll_next_unpin(context) == Poll::Ready(Some(()));
        if (0..ENDINGS_A_WRITE).all(|_| finish_one()) {
            context.waker().wake_by_ref();
        }
        connection.as_mut().poll(context)
    })
    .await
}
