//! What a channel keeps for the paced clock, and how well that has kept time.

use std::{task::Waker, time::Duration};

use crate::{
    histogram::{BOUNDS, Histogram},
    scheduler::MapNumber,
};

/// The upper bounds of the buckets of the paced clock's histograms.
pub const CLOCK_BOUNDS_MICROSECONDS: [u64; BOUNDS] =
    [1, 2, 5, 10, 25, 50, 100, 250, 500, 1_000, 2_000, 3_000, 10_000, 100_000, 1_000_000];

#[derive(Debug)]
pub struct Pacing {
    pub lead: Duration,
    /// In nanoseconds, as is `lateness`.
    pub build_times: Histogram,
    pub lateness: Histogram,
    /// Those that their streams took only after they had started.
    pub late_grants: u64,
    pub awake_until: MapNumber,
    /// While the channel sleeps, what asks for visits again.
    pub alarm: Option<Waker>,
}

impl Pacing {
    pub fn new(lead: Duration) -> Self {
        let histogram = Histogram::new(CLOCK_BOUNDS_MICROSECONDS.map(|bound| bound * 1000));
        Self {
            lead,
            build_times: histogram.clone(),
            lateness: histogram,
            late_grants: 0,
            awake_until: MapNumber(0),
            alarm: None,
        }
    }
}
