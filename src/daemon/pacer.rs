//! The thread that publishes the MAPs of all paced channels on time.
//!
//! It is a thread because tokio's timers are a millisecond late, which is half of a usual MAP.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, binary_heap::PeekMut},
    io,
    sync::{
        Arc, Weak,
        mpsc::{self, Receiver, RecvTimeoutError, Sender},
    },
    thread::{self, JoinHandle},
    time::Duration,
};

use slab::Slab;

use super::{
    upstream::{Broken, Upstream},
    wall_clock::WallClock,
};
use crate::config::Clock;

/// How soon to come back to a channel that another thread holds. Waiting for it would make every
/// other channel late.
const RETRY: Duration = Duration::from_micros(50);

/// Dropping it ends the thread.
pub struct Pacer {
    thread: JoinHandle<Result<(), Broken>>,
    newcomers: Sender<Weak<Upstream>>,
}

impl Pacer {
    pub fn start(clock: WallClock) -> io::Result<Self> {
        let (newcomers, arrivals) = mpsc::channel();
        let thread = thread::Builder::new().name("grantd-clock".into());
        Ok(Self { thread: thread.spawn(move || run(clock, &arrivals))?, newcomers })
    }

    /// Paces `upstream`, if that is its clock, until it is dropped.
    pub fn add(&self, upstream: &Arc<Upstream>) {
        if upstream.clock() == Clock::Paced {
            // The chores notice a thread that has died.
            let _ = self.newcomers.send(Arc::downgrade(upstream));
        }
    }

    pub fn has_died(&self) -> bool {
        self.thread.is_finished()
    }
}

fn run(clock: WallClock, arrivals: &Receiver<Weak<Upstream>>) -> Result<(), Broken> {
    let mut upstreams: Slab<Weak<Upstream>> = Slab::new();
    let mut deadlines: BinaryHeap<Reverse<(Duration, usize)>> = BinaryHeap::new();
    loop {
        let now = clock.now();
        let arrival = match deadlines.peek_mut() {
            Some(mut first) if first.0.0 <= now => {
                let Reverse((deadline, key)) = &mut *first;
                match upstreams[*key].upgrade() {
                    Some(upstream) => *deadline = upstream.try_pace()?.unwrap_or(now + RETRY),
                    None => drop(upstreams.remove(PeekMut::pop(first).0.1)),
                }
                // Even a thread that never gets to sleep must take on new channels.
                arrivals.try_recv().map_err(|_| RecvTimeoutError::Timeout)
            }
            Some(first) => arrivals.recv_timeout(first.0.0 - now),
            None => arrivals.recv_timeout(Duration::MAX),
        };
        match arrival {
            Ok(upstream) => deadlines.push(Reverse((now, upstreams.insert(upstream)))),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        }
    }
}
