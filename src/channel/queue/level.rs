//! All that belongs to one priority.

use super::{round_robin::RoundRobin, window::Window};
use crate::histogram::Histogram;

#[derive(Debug)]
pub struct Level {
    pub turns: RoundRobin,
    pub window: Window,
    /// The flows that hold something, and what they hold.
    pub flows: u64,
    pub datagrams: u64,
    pub minislots: u64,
    /// The flows that hold nothing, and whose buckets are not full.
    pub refilling: usize,
    pub waits: Histogram,
}

impl Level {
    #[inline]
    pub fn has_eligible(&self) -> bool {
        !self.window.is_empty() || self.turns.has_eligible()
    }
}
