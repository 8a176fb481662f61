//! What the bursts of a replay carried.

use crate::scheduler::Grant;

/// Some bursts together. In the paper's model each grant is one.
#[derive(Clone, Copy, Debug, Default)]
pub struct BurstTally {
    pub bursts: u64,
    /// The datagrams and fragments in them.
    pub pieces: u64,
    pub minislots: u64,
    pub payload_bytes: u64,
    /// The payload of those that held a fragment.
    pub fragment_minislots: u64,
}

impl BurstTally {
    /// `first` has the burst's length, and `others` ride in it.
    #[inline]
    pub(super) fn add(&mut self, first: &Grant, others: &[Grant]) {
        let grants = || [first].into_iter().chain(others);
        self.bursts += 1;
        self.pieces += 1 + others.len() as u64;
        self.minislots += u64::from(first.minislots);
        let bytes = grants().map(|grant| u64::from(grant.payload_bytes)).sum();
        self.payload_bytes = self.payload_bytes.saturating_add(bytes);
        if grants().any(|grant| !grant.last || grant.fragment > 0) {
            self.fragment_minislots += u64::from(first.minislots - first.overhead);
        }
    }
}
