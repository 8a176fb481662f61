//! How far a job has come, for another thread to show.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::Relaxed},
};

/// A count that one thread advances, and any may read.
#[derive(Clone, Debug, Default)]
pub struct Counter(Arc<AtomicU64>);

impl Counter {
    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }

    /// With a single writer, no locked addition is needed.
    pub(super) fn advance(&self, steps: u64) {
        self.0.store(self.get() + steps, Relaxed);
    }
}

/// The steps done out of a total, over all parts of a job.
#[derive(Clone, Debug)]
pub struct Progress {
    parts: Vec<Counter>,
    total: Option<u64>,
}

impl Progress {
    pub(super) fn new(done: &Counter, total: Option<u64>) -> Self {
        Self { parts: vec![done.clone()], total }
    }

    pub(super) fn of_all(jobs: &[Self]) -> Self {
        let parts = jobs.iter().flat_map(|job| job.parts.clone()).collect();
        Self { parts, total: jobs.iter().map(Self::total).sum() }
    }

    pub fn done(&self) -> u64 {
        self.parts.iter().map(Counter::get).sum()
    }

    /// Unknown for a pipe.
    pub fn total(&self) -> Option<u64> {
        self.total
    }
}
