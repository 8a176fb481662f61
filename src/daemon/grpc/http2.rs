//! Drives one HTTP/2 connection and its calls, all on one task.
//!
//! With a task for each call, every response would wake the connection, which would then make a
//! system call for that response alone. Here the calls that are ready go first, and one write carries
//! all their responses.

use std::{
    future::{pending, poll_fn},
    io, mem,
    task::{Context, Poll},
    time::Duration,
};

use futures_util::{StreamExt, stream::FuturesUnordered};
use h2::{Ping, PingPong, Reason, RecvStream, server};
use hyper::Request;
use tokio::time::{sleep_until, timeout};

use super::{
    call::{self, Caller},
    metered::{ALLOWANCE_BYTES, Buffered, Meter, Metered},
    reply::{Chunk, Reply},
    router::Router,
};
use crate::{
    daemon::budget::Lease,
    transport::{CONNECTION_WINDOW_BYTES, STREAM_WINDOW_BYTES, STREAMS_PER_CONNECTION},
};

const MAX_HEADER_BYTES: u32 = 16 << 10;
/// A connection that is quiet for this long is pinged, and closed if no answer comes in time.
const PING_AFTER: Duration = Duration::from_secs(10);
const PING_TIMEOUT: Duration = Duration::from_secs(20);
/// A reset flood is this many calls that were cancelled as soon as they were made, sent faster than
/// we read. Calls that merely time out together are at most the 256 that may be open.
const MAX_INSTANT_RESETS: usize = 4096;
/// What h2 keeps, until the connection ends, for each of the most streams that it has had at once.
const STREAM_SLOT_BYTES: usize = 1536;
/// After this many calls have ended their responses go out, so that the client can work on those
/// while we work on the rest.
const ENDINGS_A_WRITE: usize = 8;
/// After this many turns, other tasks get the thread. A turn of many streams takes a good part of a MAP.
const TURNS_A_POLL: usize = 2;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(transparent)]
    Http2(#[from] h2::Error),
    #[error("the client did not answer a ping")]
    Vanished,
    #[error("the client made over {MAX_INSTANT_RESETS} calls and cancelled each at once")]
    ResetFlood,
    #[error("it had more calls at once than `limits.memory` has room for")]
    NoMemory,
}

pub struct Http2 {
    connection: server::Connection<Metered, Chunk>,
    meter: Meter,
}

impl Http2 {
    pub async fn accept(socket: Buffered) -> Result<Self, Failure> {
        let (socket, meter) = Metered::new(socket);
        let handshake = server::Builder::new()
            .initial_connection_window_size(CONNECTION_WINDOW_BYTES)
            .initial_window_size(STREAM_WINDOW_BYTES)
            .max_concurrent_streams(STREAMS_PER_CONNECTION)
            .max_concurrent_reset_streams(STREAMS_PER_CONNECTION as usize)
            .max_header_list_size(MAX_HEADER_BYTES)
            // These two guard queues that the meter keeps short, and honest clients can reach them.
            .max_pending_accept_reset_streams(usize::MAX)
            .data_frame_budget(usize::MAX)
            .handshake(socket);
        Ok(Self { connection: handshake.await?, meter })
    }

    /// When it returns, the calls that are left have been dropped.
    pub async fn serve(mut self, router: &Router, caller: &Caller) -> Result<(), Failure> {
        let vanished = vanished(self.connection.ping_pong(), self.meter.clone());
        let mut driver = Driver {
            http2: self,
            calls: FuturesUnordered::new(),
            instant_resets: 0,
            streams: 0,
            most_streams: 0,
            lease: router.budget().lease(),
        };
        let answer = |request, reply| call::answer(router, caller, request, reply);
        let serving = async {
            let turns = poll_fn(|context| driver.poll(context, answer));
            if let Some(outcome) = caller.leave.run_until_cancelled(turns).await {
                return outcome;
            }
            driver.http2.connection.graceful_shutdown();
            poll_fn(|context| driver.poll(context, answer)).await
        };
        tokio::select! {
            biased;
            outcome = serving => outcome,
            () = vanished => Err(Failure::Vanished),
        }
    }
}

/// Returns when a client that has gone quiet does not answer a ping.
async fn vanished(pings: Option<PingPong>, meter: Meter) {
    let Some(mut pings) = pings else { return pending().await };
    loop {
        let last_read = meter.readings().last_read;
        sleep_until(last_read + PING_AFTER).await;
        let is_quiet = meter.readings().last_read == last_read;
        if is_quiet && !matches!(timeout(PING_TIMEOUT, pings.ping(Ping::opaque())).await, Ok(Ok(_)))
        {
            return;
        }
    }
}

struct Driver<Call> {
    http2: Http2,
    calls: FuturesUnordered<Call>,
    /// Each time we catch up with the client, as many are forgiven as it may have open.
    instant_resets: usize,
    /// The streams that h2 holds: the open calls, and those whose ends it could not yet write.
    streams: usize,
    most_streams: usize,
    lease: Lease,
}

impl<Call: Future<Output = ()>> Driver<Call> {
    /// In each turn the calls run, and then h2 reads its allowance and writes what it can.
    fn poll(
        &mut self,
        context: &mut Context,
        answer: impl Fn(Request<RecvStream>, Reply) -> Call,
    ) -> Poll<Result<(), Failure>> {
        for _ in 0..TURNS_A_POLL {
            let mut end_one = || self.calls.poll_next_unpin(context) == Poll::Ready(Some(()));
            let have_all_run = !(0..ENDINGS_A_WRITE).all(|_| end_one());
            if have_all_run {
                self.http2.meter.readings().allowance_bytes = ALLOWANCE_BYTES;
            }

            let calls_before = self.calls.len();
            while let Poll::Ready(next) = self.http2.connection.poll_accept(context) {
                let Some((request, respond)) = next.transpose()? else {
                    return Poll::Ready(Ok(()));
                };
                let mut reply = Reply::new(respond, self.lease.budget());
                self.instant_resets += usize::from(reply.is_reset());
                self.calls.push(answer(request, reply));
            }
            let new_calls = self.calls.len() - calls_before;
            if let Err(failure) = self.check_limits(new_calls) {
                self.http2.connection.abrupt_shutdown(Reason::ENHANCE_YOUR_CALM);
                // One try at writing the GOAWAY, which this client may never read.
                let _ = self.http2.connection.poll_closed(context);
                return Poll::Ready(Err(failure));
            }
            if have_all_run && new_calls == 0 && self.http2.meter.readings().allowance_bytes > 0 {
                return Poll::Pending;
            }
        }
        context.waker().wake_by_ref();
        Poll::Pending
    }

    fn check_limits(&mut self, new_calls: usize) -> Result<(), Failure> {
        let mut readings = self.http2.meter.readings();
        if self.instant_resets > MAX_INSTANT_RESETS {
            return Err(Failure::ResetFlood);
        }
        if mem::take(&mut readings.has_caught_up) {
            self.instant_resets =
                self.instant_resets.saturating_sub(STREAMS_PER_CONNECTION as usize);
        }
        let has_flushed = mem::take(&mut readings.has_flushed);
        self.streams = if has_flushed { self.calls.len() } else { self.streams + new_calls };
        self.most_streams = self.most_streams.max(self.streams);
        let has_room = self.lease.set_buffered(self.most_streams * STREAM_SLOT_BYTES);
        has_room.then_some(()).ok_or(Failure::NoMemory)
    }
}
