//! A channel in service: behind one lock, with its streams and its watchers.
//!
//! The lock is held for a slice of work and never across an await. A stream's reader admits
//! datagrams, publishing appends to each stream's outbox, and the stream's writer takes from there.

mod change;
mod clients;
mod feed;
mod history;
mod listing;
mod lock;
mod outbox;
mod paced_clock;
mod pacing;
mod session;
mod snapshot;
mod state;
mod watcher;

use std::{
    sync::{Arc, PoisonError, RwLock},
    task::{Poll, Waker},
    time::Duration,
};

use tonic::Status;

pub use self::{
    change::{Editor, Revision},
    listing::Selection,
    lock::Broken,
    pacing::CLOCK_BOUNDS_MICROSECONDS,
    session::Session,
    snapshot::Snapshot,
    state::{Phase, stopping},
    watcher::Watcher,
};
use self::{lock::Lock, state::State};
use super::{budget::Budget, wall_clock::WallClock};
use crate::{
    config::{Clock, Spec},
    scheduler::{Cursor, Map, Provisioning},
};

/// What a reader of many flows leaves to others between two slices.
const READERS_PAUSE: Duration = Duration::from_micros(50);
/// The flows that a drain looks at under one hold of the lock.
const FLOWS_AT_ONCE: usize = 1024;

#[derive(Debug)]
pub struct Upstream {
    name: String,
    clock: Clock,
    /// A copy for those who should not wait for either lock. Its timeline has the reservations.
    spec: RwLock<Arc<Spec>>,
    /// Taken before `state`, by whoever changes the channel.
    provisioning: Arc<tokio::sync::Mutex<Provisioning>>,
    state: Lock<State>,
}

impl From<Broken> for Status {
    fn from(broken: Broken) -> Self {
        Self::internal(broken.to_string())
    }
}

/// What a channel's once-a-second chores found.
pub struct Findings {
    pub streams_cut_off: usize,
    pub maps_missed_ever: u64,
}

impl Upstream {
    #[cfg(test)]
    pub fn new(spec: Spec, clock: WallClock, budget: &Arc<Budget>) -> Arc<Self> {
        Self::starting_after(Duration::ZERO, spec, clock, budget)
    }

    /// On the paced clock, it publishes no MAP that starts before the wall time `not_before`.
    pub fn starting_after(
        not_before: Duration,
        spec: Spec,
        clock: WallClock,
        budget: &Arc<Budget>,
    ) -> Arc<Self> {
        let provisioning = Provisioning::new(spec.phy.clone(), spec.rules.clone(), spec.max_fixed);
        Arc::new(Self {
            name: spec.name.clone(),
            clock: spec.clock,
            provisioning: Arc::new(provisioning.into()),
            state: Lock::new(State::new(spec.clone(), clock, not_before, budget.lease())),
            spec: RwLock::new(Arc::new(spec)),
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn clock(&self) -> Clock {
        self.clock
    }

    /// As it is now.
    pub fn spec(&self) -> Arc<Spec> {
        Arc::clone(&self.spec.read().unwrap_or_else(PoisonError::into_inner))
    }

    /// To be called once a second.
    pub fn do_chores(&self) -> Result<Findings, Broken> {
        while self.with(|state| state.has_idle_flows_to_shed())? {}
        self.with(|state| {
            state.history.tally(state.channel.counts());
            let streams_cut_off = state.clients.cut_off_stalled(&mut state.channel);
            Findings { streams_cut_off, maps_missed_ever: state.channel.counts().maps_missed }
        })
    }

    pub fn enter(&self, phase: Phase) -> Result<(), Broken> {
        self.with(|state| state.enter(phase))
    }

    /// Whether some flow of a paced channel has datagrams waiting, and a maximum rate that lets it
    /// finish them by the wall time `end`. It may block for some milliseconds.
    pub fn has_flow_to_finish(&self, end: Duration) -> Result<bool, Broken> {
        let (mut cursor, mut has_one) = (Cursor::default(), false);
        self.read_in_slices(|state| {
            let end = state.channel.phy().tempo.start_of(state.first_map_after(end));
            let mut starts = state.channel.last_starts(&mut cursor).peekable();
            let is_done = starts.peek().is_none();
            has_one = starts.take(FLOWS_AT_ONCE).any(|start| start < end);
            is_done || has_one
        })?;
        Ok(has_one)
    }

    #[cfg(test)]
    pub fn waiting(&self) -> Result<usize, Broken> {
        self.with(|state| state.channel.waiting())
    }

    /// Oldest first.
    pub fn latest_maps(&self, most: usize) -> Result<Vec<Map>, Broken> {
        self.with(|state| state.history.latest_maps(most))
    }

    /// Repeats `slice` under the lock until it returns true. It sleeps in between, since the lock is
    /// not fair, so it is for threads that may block.
    fn read_in_slices(&self, mut slice: impl FnMut(&State) -> bool) -> Result<(), Broken> {
        let is_paced = self.clock == Clock::Paced;
        let mut visit = |state: &mut State| {
            let is_done = slice(state);
            if is_paced && !is_done {
                // The clock may have found the lock taken.
                state.pace();
            }
            is_done
        };
        while !self.with(&mut visit)? {
            std::thread::sleep(READERS_PAUSE);
        }
        Ok(())
    }

    fn with<T>(&self, work: impl FnOnce(&mut State) -> T) -> Result<T, Broken> {
        self.state.with(|state| state.attend(work))
    }

    /// The same for a task, which gives up its thread while another holds the lock.
    fn poll_with<T>(
        &self,
        waker: &Waker,
        work: impl FnOnce(&mut State) -> T,
    ) -> Poll<Result<T, Broken>> {
        self.state.poll_with(waker, |state| state.attend(work))
    }

    /// Breaks the channel, as a bug would.
    #[cfg(test)]
    pub fn poison(&self) {
        std::thread::scope(|scope| {
            scope.spawn(|| self.with(|_| panic!("a planted bug"))).join().unwrap_err()
        });
    }
}

#[cfg(test)]
mod tests;
