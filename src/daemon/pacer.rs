//! The thread that publishes the MAPs of all paced channels on time.
//!
//! It is a thread because tokio's timers are a millisecond late, which is half of a usual MAP.

use std::{
    cmp::Reverse,
    collections::BinaryHeap,
    io,
    sync::{
        Arc,
        mpsc::{self, Receiver, RecvTimeoutError, Sender},
    },
    thread::{self, JoinHandle},
    time::Duration,
};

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
    _stop: Sender<()>,
}

impl Pacer {
    pub fn start(upstreams: &[Arc<Upstream>], clock: WallClock) -> io::Result<Self> {
        let is_paced = |upstream: &&Arc<Upstream>| upstream.spec().clock == Clock::Paced;
        let paced: Vec<_> = upstreams.iter().filter(is_paced).cloned().collect();
        let (stop, stopped) = mpsc::channel();
        let thread = thread::Builder::new().name("grantd-clock".into());
        Ok(Self { thread: thread.spawn(move || run(&paced, clock, &stopped))?, _stop: stop })
    }

    pub fn has_died(&self) -> bool {
        self.thread.is_finished()
    }
}

fn run(
    upstreams: &[Arc<Upstream>],
    clock: WallClock,
    stopped: &Receiver<()>,
) -> Result<(), Broken> {
    let mut deadlines: BinaryHeap<_> =
        (0..upstreams.len()).map(|index| Reverse((Duration::ZERO, index))).collect();
    loop {
        let now = clock.now();
        let sleep = match deadlines.peek_mut() {
            Some(mut first) if first.0.0 <= now => {
                let Reverse((deadline, index)) = &mut *first;
                *deadline = upstreams[*index].try_pace()?.unwrap_or(now + RETRY);
                continue;
            }
            Some(first) => first.0.0 - now,
            None => Duration::MAX,
        };
        if stopped.recv_timeout(sleep) == Err(RecvTimeoutError::Disconnected) {
            return Ok(());
        }
    }
}
