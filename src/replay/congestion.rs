//! The stretches in which a channel is full.
//!
//! Only there does a hole cost capacity. Elsewhere a policy leaves holes on purpose, to save a cut,
//! and idle time soon follows.

use crate::scheduler::Counts;

/// A channel is full once this many MAPs in a row have no idle time.
pub const FULL_MAPS: u64 = 10;

#[derive(Clone, Copy, Debug, Default)]
pub struct Congestion {
    /// The wasted minislots of the stretches in which the channel was full.
    pub lost_minislots: u64,
    /// The most MAPs in a row that had no idle time.
    pub longest_maps: u64,
    maps: u64,
    /// The channel's counts, as of the latest idle time or the latest MAP that was added.
    idle: u64,
    wasted: u64,
}

impl Congestion {
    /// Takes the channel's counts after each published MAP.
    #[inline]
    pub(super) fn add(&mut self, counts: &Counts) {
        let (idle, wasted) = (counts.minislots.idle, counts.minislots.wasted);
        if idle > self.idle {
            (self.maps, self.idle, self.wasted) = (0, idle, wasted);
            return;
        }
        self.maps += 1;
        self.longest_maps = self.longest_maps.max(self.maps);
        if self.maps >= FULL_MAPS {
            self.lost_minislots += wasted - self.wasted;
            self.wasted = wasted;
        }
    }
}
