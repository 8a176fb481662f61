//! What the flows of one priority hold together.

use super::share::{FIRST_TAG, Tag};
use crate::histogram::Histogram;

#[derive(Debug)]
pub struct Level {
    /// The greatest tag at which one of its flows has been served in its normal turn.
    pub clock: Tag,
    /// The clock at which to look for flows that it has left behind.
    pub review_at: Tag,
    pub datagrams: u64,
    /// Its flows that hold something.
    pub holding: Load,
    /// Those among them that wait for tokens.
    pub throttled: Load,
    /// Its flows that hold nothing, and whose buckets are not full.
    pub refilling: usize,
    pub waits: Histogram,
}

/// Some flows, with their weights and the minislots that they hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Load {
    pub flows: u64,
    pub weight: u64,
    pub minislots: u64,
}

impl Level {
    pub fn new(waits: Histogram) -> Self {
        let (holding, throttled) = Default::default();
        Self {
            clock: FIRST_TAG,
            review_at: 0,
            datagrams: 0,
            holding,
            throttled,
            refilling: 0,
            waits,
        }
    }
}

impl Load {
    #[inline]
    pub fn add_flow(&mut self, weight: u32, minislots: u64) {
        self.flows += 1;
        self.weight += u64::from(weight);
        self.minislots += minislots;
    }

    #[inline]
    pub fn remove_flow(&mut self, weight: u32, minislots: u64) {
        self.flows -= 1;
        self.weight -= u64::from(weight);
        self.minislots -= minislots;
    }
}
