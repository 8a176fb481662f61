//! Keeps a warning that clients can provoke from flooding the log.

use std::{
    sync::{Mutex, PoisonError},
    time::{Duration, Instant},
};

const INTERVAL: Duration = Duration::from_secs(10);

/// Allows one line in each interval.
#[derive(Default)]
pub struct LogLimit {
    last_line: Mutex<Option<Instant>>,
}

impl LogLimit {
    pub fn allows_line(&self) -> bool {
        let mut last_line = self.last_line.lock().unwrap_or_else(PoisonError::into_inner);
        let is_allowed = last_line.is_none_or(|last| last.elapsed() >= INTERVAL);
        if is_allowed {
            *last_line = Some(Instant::now());
        }
        is_allowed
    }
}
