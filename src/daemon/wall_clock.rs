//! Time since the Unix epoch that never steps.

use std::time::{Duration, Instant, SystemTime};

/// The system's clock as it was at start-up, carried on by the monotonic one. Following a later
/// step would grant minislots twice or stall every channel.
#[derive(Clone, Copy, Debug)]
pub struct WallClock {
    started: Instant,
    at_start: Duration,
}

impl WallClock {
    pub fn start() -> Self {
        Self { at_start: system_time(), started: Instant::now() }
    }

    #[cfg(test)]
    pub fn stopped_at(time: Duration) -> Self {
        // No time elapses before `started`.
        Self { at_start: time, started: Instant::now() + Duration::from_hours(24) }
    }

    pub fn now(self) -> Duration {
        self.at_start + self.started.elapsed()
    }

    /// By how many seconds the system's clock is ahead, unless a pause spoilt the reading.
    pub fn system_lead_seconds(self) -> Option<f64> {
        let (before, system, after) = (self.now(), system_time(), self.now());
        (after - before < Duration::from_millis(1))
            .then_some(system.as_secs_f64() - before.as_secs_f64())
    }
}

fn system_time() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}
