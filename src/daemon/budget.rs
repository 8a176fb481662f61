//! The memory that all clients together may take: `limits.memory`.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

/// Leases move in steps this large, so that channels seldom write to the counter that they share.
const STEP_BYTES: usize = 16 << 10;

#[derive(Debug)]
pub struct Budget {
    limit_bytes: usize,
    used_bytes: AtomicUsize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pressure {
    #[default]
    Easy,
    /// Over half is taken. Clients that read slowly may hold less, so that only they suffer.
    Tight,
    /// New calls and datagrams are refused.
    Spent,
}

/// A part of the budget, given back when dropped.
#[derive(Debug)]
pub struct Lease {
    budget: Arc<Budget>,
    bytes: usize,
}

impl Budget {
    pub fn new(limit_bytes: usize) -> Arc<Self> {
        Arc::new(Self { limit_bytes, used_bytes: AtomicUsize::new(0) })
    }

    pub fn lease(self: &Arc<Self>) -> Lease {
        Lease { budget: Arc::clone(self), bytes: 0 }
    }

    pub fn pressure(&self) -> Pressure {
        match self.used_bytes.load(Relaxed) {
            used if used >= self.limit_bytes => Pressure::Spent,
            used if used > self.limit_bytes / 2 => Pressure::Tight,
            _ => Pressure::Easy,
        }
    }
}

impl Lease {
    pub fn budget(&self) -> &Arc<Budget> {
        &self.budget
    }

    /// Records what the holder has taken, even beyond the limit.
    pub fn set(&mut self, bytes: usize) {
        let bytes = bytes - bytes % STEP_BYTES;
        if bytes != self.bytes {
            self.budget.used_bytes.fetch_add(bytes.wrapping_sub(self.bytes), Relaxed);
            self.bytes = bytes;
        }
    }

    /// Grows to `bytes` if that leaves half of the budget free. Large requests get their memory
    /// this way, so that they can never crowd out ordinary ones.
    #[must_use]
    pub fn grow_if_plenty(&mut self, bytes: usize) -> bool {
        let more = bytes.saturating_sub(self.bytes);
        let grown =
            |used: usize| Some(used + more).filter(|&used| used <= self.budget.limit_bytes / 2);
        let has_grown =
            more == 0 || self.budget.used_bytes.try_update(Relaxed, Relaxed, grown).is_ok();
        if has_grown {
            self.bytes += more;
        }
        has_grown
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.set(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn large_requests_get_half_and_all_comes_back() {
        let budget = Budget::new(8 << 20);
        let (mut request, mut queue) = (budget.lease(), budget.lease());
        assert!(request.grow_if_plenty(4 << 20));
        assert!(!budget.lease().grow_if_plenty(1) && budget.pressure() == Pressure::Easy);
        queue.set(1 << 20);
        assert_eq!(budget.pressure(), Pressure::Tight);
        queue.set(4 << 20);
        assert!(budget.pressure() == Pressure::Spent && request.grow_if_plenty(1 << 20));
        drop((request, queue));
        assert!(budget.lease().grow_if_plenty(4 << 20));
    }
}
