//! The paced clock: publishing MAPs when they are due, and sleeping while nobody needs them.
//!
//! A channel that holds nothing and has no watcher gets no visits. Whoever takes its lock next first
//! publishes the MAPs that have fallen due, so nobody can tell that it slept.

use std::{
    task::{Poll, Waker, ready},
    time::Duration,
};

use super::{Broken, Upstream, state::State};
use crate::scheduler::MapNumber;

/// What the clock leaves to others between two slices of its own.
const PAUSE: Duration = Duration::from_micros(50);
/// A channel stays awake for so many idle MAPs, since waking costs about as much as they do.
const MAPS_BEFORE_SLEEP: u64 = 32;

impl Upstream {
    /// Publishes the paced clock's next MAP if it is due, and returns when to come back. It adds the
    /// tasks that have new answers to `unwoken`, for the caller to wake.
    ///
    /// It is pending while the channel sleeps, or another thread holds it. `waker` is then woken once.
    pub fn poll_pace(
        &self,
        waker: &Waker,
        unwoken: &mut Vec<Waker>,
    ) -> Poll<Result<Duration, Broken>> {
        let due = ready!(self.poll_with(waker, |state| {
            let due = state.visit(waker);
            unwoken.append(&mut state.clients.unwoken);
            due
        }))?;
        due.map(Ok)
    }
}

impl State {
    fn visit(&mut self, waker: &Waker) -> Poll<Duration> {
        self.channel.prefetch(self.history.oldest());
        self.clients.prefetch();
        let has_leavers = self.clients.abandon(&mut self.channel);
        if !self.is_idle() {
            self.pacing.awake_until = self.channel.next_map().plus(1 + MAPS_BEFORE_SLEEP);
        } else if self.channel.next_map() >= self.pacing.awake_until {
            self.pacing.alarm = Some(waker.clone());
            return Poll::Pending;
        }
        let due = self.pace();
        Poll::Ready(if has_leavers { due.min(self.wall.now() + PAUSE) } else { due })
    }

    /// Publishes the next MAP if it is due. Returns when the one after that is.
    pub fn pace(&mut self) -> Duration {
        let now = self.wall.now();
        if let Some(late) = now.checked_sub(self.deadline()) {
            self.pacing.lateness.record(late.as_nanos() as u64);
            if late >= self.pacing.lead {
                self.channel.miss(self.channel.phy().tempo.map_at(now).plus(1));
            }
            if self.deadline() <= now {
                self.publish();
                self.pacing.build_times.record((self.wall.now() - now).as_nanos() as u64);
            }
        }
        self.deadline()
    }

    /// When the next MAP is due.
    fn deadline(&self) -> Duration {
        self.channel.phy().tempo.time_of(self.channel.next_map()).saturating_sub(self.pacing.lead)
    }

    /// The first MAP that is not yet due at the wall time `time`.
    pub fn first_map_after(&self, time: Duration) -> MapNumber {
        self.channel.phy().tempo.map_at(time + self.pacing.lead).plus(1)
    }

    fn is_idle(&self) -> bool {
        self.channel.waiting() == 0 && !self.feed.is_watched()
    }

    /// If the channel sleeps, publishes all that is due: in one step, but for what the history shows.
    pub fn catch_up(&mut self) {
        if self.pacing.alarm.is_some() {
            let until = self.first_map_after(self.wall.now());
            self.channel.skip_idle(until.minus(self.history.capacity()));
            for _ in 0..until.since(self.channel.next_map()) {
                self.publish();
            }
        }
    }

    pub fn wake_if_needed(&mut self) {
        if self.pacing.alarm.is_some() && !self.is_idle() {
            self.pacing.alarm.take().into_iter().for_each(Waker::wake);
        }
    }
}
