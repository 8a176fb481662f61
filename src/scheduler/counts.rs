//! What a channel has done so far, and what it holds, as plain integers.

use std::ops::Range;

use super::{
    datagram::{Reason, Rejection},
    map::Map,
    time::MapNumber,
    timeline::Timeline,
};
use crate::histogram::Histogram;

/// `received` is `granted`, `rejected` and `abandoned` together, and the datagrams that wait.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub received: u64,
    pub granted: u64,
    /// In the order of [`Reason::ALL`].
    pub rejected: [u64; Reason::ALL.len()],
    pub abandoned: u64,
    /// Datagrams cut at least once.
    pub fragmented: u64,
    pub cuts: u64,
    pub payload_bytes: u64,
    pub maps: u64,
    pub maps_missed: u64,
    pub minislots: Minislots,
}

impl Counts {
    /// What has been counted after `earlier`.
    #[must_use]
    pub fn since(&self, earlier: &Self) -> Self {
        let (now, then) = (&self.minislots, &earlier.minislots);
        Self {
            received: self.received - earlier.received,
            granted: self.granted - earlier.granted,
            rejected: std::array::from_fn(|index| self.rejected[index] - earlier.rejected[index]),
            abandoned: self.abandoned - earlier.abandoned,
            fragmented: self.fragmented - earlier.fragmented,
            cuts: self.cuts - earlier.cuts,
            payload_bytes: self.payload_bytes.wrapping_sub(earlier.payload_bytes),
            maps: self.maps - earlier.maps,
            maps_missed: self.maps_missed - earlier.maps_missed,
            minislots: Minislots {
                payload: now.payload - then.payload,
                overhead: now.overhead - then.overhead,
                wasted: now.wasted - then.wasted,
                idle: now.idle - then.idle,
                fixed: now.fixed - then.fixed,
            },
        }
    }

    /// `free` is the MAP's gap minislots, and `fixed` its others.
    #[inline]
    pub(super) fn add(&mut self, map: &Map, free: u32, fixed: u32) {
        let (mut granted, mut overhead) = (0, 0);
        for grant in &map.grants {
            granted += grant.minislots;
            overhead += grant.overhead;
            self.granted += u64::from(grant.last);
            self.cuts += u64::from(!grant.last);
            self.fragmented += u64::from(!grant.last && grant.fragment == 0);
            // It wraps as a Prometheus counter resets; only a clock that jumps could get there.
            self.payload_bytes = self.payload_bytes.wrapping_add(grant.payload_bytes.into());
        }
        let idle: u32 = map.idle.iter().map(|span| span.end - span.start).sum();
        self.add_rejections(&map.rejections);
        self.maps += 1;
        self.minislots.payload += u64::from(granted - overhead);
        self.minislots.overhead += u64::from(overhead);
        self.minislots.wasted += u64::from(free - granted - idle);
        self.minislots.idle += u64::from(idle);
        self.minislots.fixed += u64::from(fixed);
    }

    pub(super) fn add_rejections(&mut self, rejections: &[Rejection]) {
        for rejection in rejections {
            self.rejected[rejection.refusal.reason() as usize] += 1;
        }
    }

    /// Returns their gap minislots.
    pub(super) fn add_idle(&mut self, maps: Range<MapNumber>, timeline: &Timeline) -> u64 {
        let free = timeline.free_before(maps.end) - timeline.free_before(maps.start);
        let count = maps.end.since(maps.start);
        self.maps += count;
        self.minislots.idle += free;
        self.minislots.fixed += count * u64::from(timeline.map_minislots()) - free;
        free
    }
}

/// Where the minislots of published MAPs went.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Minislots {
    pub payload: u64,
    pub overhead: u64,
    /// Left empty although a datagram was eligible and waiting.
    pub wasted: u64,
    /// Left empty for want of demand.
    pub idle: u64,
    pub fixed: u64,
}

impl Minislots {
    pub fn in_gaps(&self) -> u64 {
        self.payload + self.overhead + self.wasted + self.idle
    }

    pub fn by_name(&self) -> [(&'static str, u64); 5] {
        [
            ("payload", self.payload),
            ("overhead", self.overhead),
            ("wasted", self.wasted),
            ("idle", self.idle),
            ("fixed", self.fixed),
        ]
    }
}

/// What one priority holds, and how long its datagrams have waited.
#[derive(Clone, Debug)]
pub struct Backlog {
    pub priority: u8,
    pub datagrams: u64,
    /// Payload that is not yet published.
    pub minislots: u64,
    /// How long the oldest datagram has waited, in minislots.
    pub oldest: u64,
    /// From arrival to the end of the last grant, in minislots.
    pub waits: Histogram,
}

/// The upper bounds of the buckets of [`Backlog::waits`]. They are densest around a usual `lead`.
pub const WAIT_BOUNDS_MICROSECONDS: [u64; crate::histogram::BOUNDS] = [
    1_000, 2_000, 3_000, 4_000, 5_000, 7_500, 10_000, 20_000, 50_000, 100_000, 200_000, 500_000,
    1_000_000, 2_000_000, 10_000_000,
];
