//! One stream's hold on a channel. `Schedule` and `Submit` both go this way.

use std::{
    collections::BTreeSet,
    future::poll_fn,
    sync::Arc,
    task::{Context, Poll, ready},
};

use tokio::task::{coop::consume_budget, yield_now};
use tonic::Status;

use super::{
    Upstream,
    clients::ClientKey,
    outbox::Batch,
    state::{MAX_ADVANCE, Phase, Progress, State, stopping},
};
use crate::{
    config::Clock,
    proto::{Datagram, ScheduleRequest},
    scheduler::StreamKey,
};

/// A task has 128 units of tokio's budget before others get its thread, so about 2,000 datagrams.
const DATAGRAMS_A_UNIT: usize = 16;

/// One task feeds it requests while another takes its answers. Dropping it abandons whatever it
/// still has waiting.
#[derive(Debug)]
pub struct Session {
    upstream: Arc<Upstream>,
    client: ClientKey,
}

impl Session {
    pub fn open(upstream: &Arc<Upstream>) -> Result<Self, Status> {
        let client = upstream.with(|state| {
            (state.phase < Phase::Closed).then(|| state.clients.open(&mut state.channel))
        })?;
        Ok(Self { client: client.ok_or_else(stopping)?, upstream: Arc::clone(upstream) })
    }

    pub fn channel_name(&self) -> &str {
        self.upstream.name()
    }

    /// Acts on a request's fields, in the contract's order. A wrong request does nothing at all.
    pub async fn apply(&self, request: &ScheduleRequest) -> Result<(), Status> {
        if let Some(maps) = request.advance {
            self.check_advance(maps)?;
        }
        // A cancel may walk past all that other streams hold for its SID, so each is done once.
        for sid in BTreeSet::from_iter(request.cancel_sids.iter().copied()) {
            self.work(|state, stream| Ok(state.cancel(stream, sid))).await?;
        }
        self.admit(&request.datagrams).await?;
        if let Some(mut maps) = request.advance.map(u64::from) {
            self.work(|state, _| state.advance(&mut maps)).await?;
        }
        if request.flush {
            self.flush().await?;
        }
        if request.flush || request.advance.is_some() {
            self.work(|state, _| {
                state.clients.confirm(self.client, &state.channel);
                Ok(Progress::Done)
            })
            .await?;
        }
        Ok(())
    }

    fn check_advance(&self, maps: u32) -> Result<(), Status> {
        let (name, clock) = (self.upstream.name(), self.upstream.clock());
        if clock != Clock::Manual {
            let clock = clock.name();
            Err(Status::failed_precondition(format!(
                "`advance` needs the manual clock, and channel {name:?} is on the {clock} one; use `flush`, or serve with --clock manual"
            )))
        } else if maps > MAX_ADVANCE {
            Err(Status::invalid_argument(format!(
                "`advance` is {maps}, but may be at most {MAX_ADVANCE}; advance in several requests"
            )))
        } else {
            Ok(())
        }
    }

    pub async fn admit(&self, mut datagrams: &[Datagram]) -> Result<(), Status> {
        for _ in 0..datagrams.len() / DATAGRAMS_A_UNIT {
            consume_budget().await;
        }
        self.work(|state, stream| Ok(state.admit(stream, &mut datagrams))).await
    }

    /// Returns when all that the stream has sent is answered.
    pub async fn flush(&self) -> Result<(), Status> {
        self.work(State::flush).await
    }

    /// Abandons whatever still waits. The client gets its unsent answers, and then `ending`.
    pub fn end(&self, ending: Result<(), Status>) {
        // A broken channel tells its clients so itself.
        let _ = self.upstream.with(|state| {
            let cut_short = state.phase >= Phase::Dismissed;
            let ending = if cut_short { ending.and(Err(stopping())) } else { ending };
            state.clients.end(self.client, &mut state.channel, ending);
        });
    }

    pub fn poll_batch(&self, context: &Context) -> Poll<Option<Result<Batch, Status>>> {
        let waker = context.waker();
        ready!(self.upstream.state.poll_with(waker, |state| state.poll_batch(self.client, waker)))?
    }

    /// Repeats `slice` under the channel's lock until it is done, whenever the outbox has room.
    async fn work(
        &self,
        mut slice: impl FnMut(&mut State, StreamKey) -> Result<Progress, Status>,
    ) -> Result<(), Status> {
        let mut attempt = |state: &mut State, context: &Context| {
            let stream = ready!(state.clients.poll_room(self.client, context.waker()))?;
            let progress = slice(state, stream)?;
            if let Progress::AwaitingGrants = progress {
                state.clients.wake_when_answered(self.client, context.waker());
                return Poll::Pending;
            }
            if self.upstream.clock() == Clock::Paced {
                // A busy stream could keep the lock from the clock, so it does that one's job.
                state.pace();
            }
            Poll::Ready(Ok::<_, Status>(progress))
        };
        let mut poll = |context: &mut Context| {
            ready!(self.upstream.poll_with(context.waker(), |state| attempt(state, context)))?
        };
        while let Progress::Unfinished = poll_fn(&mut poll).await? {
            yield_now().await;
        }
        consume_budget().await;
        Ok(())
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        let _ = self.upstream.with(|state| state.clients.remove(self.client, &mut state.channel));
    }
}
