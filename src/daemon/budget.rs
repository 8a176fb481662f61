//! The memory that all clients together may take: `limits.memory`.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

/// Leases move in steps this large, so that channels seldom write to the counter that they share.
const STEP_BYTES: usize = 16 << 10;
/// Finer for buffers, since there are thousands and each step that is not reached goes uncounted.
const BUFFER_STEP_BYTES: usize = 4 << 10;
/// How far the buffers of calls and connections may go beyond the limit. A daemon whose queues are
/// full must still read requests, and write the answers that empty them.
const OVERDRAFT_BYTES: usize = 64 << 20;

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

    pub fn used_bytes(&self) -> usize {
        self.used_bytes.load(Relaxed)
    }

    pub fn pressure(&self) -> Pressure {
        match self.used_bytes() {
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
        self.move_to(bytes - bytes % STEP_BYTES);
    }

    /// Covers a buffer of `bytes`, unless that needs more and the overdraft is used up.
    #[must_use]
    pub fn set_buffered(&mut self, bytes: usize) -> bool {
        let bytes = bytes - bytes % BUFFER_STEP_BYTES;
        if bytes > self.bytes {
            return self.grow_within(bytes, self.budget.limit_bytes + OVERDRAFT_BYTES);
        }
        self.move_to(bytes);
        true
    }

    /// Grows to `bytes` if that leaves half of the budget free. Large requests get their memory
    /// this way, so that they can never crowd out ordinary ones.
    #[must_use]
    pub fn grow_if_plenty(&mut self, bytes: usize) -> bool {
        bytes <= self.bytes || self.grow_within(bytes, self.budget.limit_bytes / 2)
    }

    fn grow_within(&mut self, bytes: usize, ceiling: usize) -> bool {
        let grown = |used: usize| Some(used + bytes - self.bytes).filter(|&used| used <= ceiling);
        let has_grown = self.budget.used_bytes.try_update(Relaxed, Relaxed, grown).is_ok();
        if has_grown {
            self.bytes = bytes;
        }
        has_grown
    }

    fn move_to(&mut self, bytes: usize) {
        if bytes != self.bytes {
            self.budget.used_bytes.fetch_add(bytes.wrapping_sub(self.bytes), Relaxed);
            self.bytes = bytes;
        }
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

    #[test]
    fn buffers_may_overdraw_and_can_always_shrink() {
        let budget = Budget::new(8 << 20);
        let (mut queue, mut buffer) = (budget.lease(), budget.lease());
        queue.set(8 << 20);
        assert!(buffer.set_buffered(OVERDRAFT_BYTES));
        assert!(!budget.lease().set_buffered(BUFFER_STEP_BYTES));
        assert!(budget.lease().set_buffered(BUFFER_STEP_BYTES - 1));
        queue.set(200 << 20);
        assert!(buffer.set_buffered(1 << 20) && budget.used_bytes() == 201 << 20);
    }
}
