//! What flows still owed their rivals when they emptied. If emptying wiped that out, a client that
//! sent one huge datagram at a time would take nearly the whole channel.
//!
//! A debt is one number: the share that each busy flow will have had when it is paid.

use std::{cmp::Reverse, collections::BinaryHeap};

use foldhash::HashMap;

use crate::channel::MAX_MINISLOTS;

/// Further debts are forgiven, which bounds the memory.
const MOST_DEBTS: usize = 65_536;

/// The minislots that a flow has been dealt if it was busy all along.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Share(u64);

impl Share {
    #[must_use]
    pub fn plus(self, minislots: u32) -> Self {
        Self(self.0 + u64::from(minislots))
    }
}

#[derive(Debug, Default)]
pub struct Debts {
    share: Share,
    paid_at: HashMap<u32, Share>,
    /// An entry for each debt, and for those that their flows have taken back.
    checks: BinaryHeap<Reverse<(Share, u32)>>,
}

impl Debts {
    /// Every busy flow gets `minislots`, and so every debt shrinks by as many.
    #[inline]
    pub fn pay(&mut self, minislots: u32) {
        self.share.0 += u64::from(minislots);
        while let Some(&Reverse((check, sid))) = self.checks.peek()
            && check <= self.share
        {
            self.checks.pop();
            if self.paid_at.get(&sid) == Some(&check) {
                self.paid_at.remove(&sid);
            }
        }
    }

    /// Nobody is left to be owed anything.
    #[inline]
    pub fn forgive_all(&mut self) {
        self.share.0 += u64::from(MAX_MINISLOTS);
        if self.checks.capacity() > 0 {
            (self.paid_at, self.checks) = Default::default();
        }
    }

    pub fn share(&self) -> Share {
        self.share
    }

    /// What is left of a debt, as a flow's credit.
    pub fn credit(&self, paid_at: Share) -> i32 {
        -(paid_at.0.saturating_sub(self.share.0) as i32)
    }

    pub fn keep(&mut self, sid: u32, paid_at: Share) {
        if self.checks.len() < MOST_DEBTS {
            self.paid_at.insert(sid, paid_at);
            self.checks.push(Reverse((paid_at, sid)));
        }
    }

    /// Hands the debt of `sid`, if any, back to its new flow.
    #[inline]
    pub fn take(&mut self, sid: u32) -> Share {
        match self.paid_at.is_empty() {
            true => Share::default(),
            false => self.paid_at.remove(&sid).unwrap_or_default(),
        }
    }
}
