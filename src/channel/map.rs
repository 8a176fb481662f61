//! A published MAP.

use std::ops::Range;

use super::{
    datagram::StreamKey,
    time::{MapNumber, Position},
    timeline::{FixedKind, Timeline},
};

/// The channel's decisions for one MAP. Publishing into an old one reuses its memory.
#[derive(Clone, Debug, Default)]
pub struct Map {
    pub number: MapNumber,
    pub start: Position,
    /// In order of `offset`.
    pub grants: Vec<Grant>,
    /// The offsets during which nothing was eligible, in order.
    pub(super) lulls: Vec<Range<u32>>,
}

/// A run of minislots given to one datagram, or to one fragment of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grant {
    pub stream: StreamKey,
    pub id: u64,
    pub sid: u32,
    pub priority: u8,
    /// From the start of the MAP.
    pub offset: u32,
    /// The length, overhead included.
    pub minislots: u32,
    pub overhead: u32,
    /// The position among the datagram's grants, from 0.
    pub fragment: u32,
    pub last: bool,
    pub payload_bytes: u32,
    /// When the datagram arrived.
    pub arrival: Position,
}

/// A run of minislots within a MAP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Allocation {
    pub offset: u32,
    pub minislots: u32,
    pub sid: u32,
    pub usage: Usage,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Usage {
    Whole,
    Fragment { overhead: u32 },
    Wasted,
    Idle,
    Fixed(FixedKind),
}

impl Map {
    /// Every minislot of the MAP, in order. `timeline` is that of the channel that published it.
    pub fn allocations(&self, timeline: &Timeline) -> Vec<Allocation> {
        let fixed = timeline.layout(self.number).fixed().iter().map(|fixed| Allocation {
            offset: fixed.offset,
            minislots: fixed.minislots,
            sid: fixed.sid,
            usage: Usage::Fixed(fixed.kind),
        });
        let mut allocations: Vec<Allocation> = fixed.collect();
        let (mut grants, mut lulls) = (self.grants.iter().peekable(), self.lulls.iter().peekable());
        for gap in timeline.gaps_in(self.number, 0) {
            let (mut offset, end) = (gap.offset, gap.offset + gap.minislots);
            while offset < end {
                while lulls.next_if(|lull| lull.end <= offset).is_some() {}
                let hole_end = grants.peek().map_or(end, |grant| grant.offset.min(end));
                let (usage, sid, until) =
                    match (grants.next_if(|it| it.offset == offset), lulls.peek()) {
                        (Some(grant), _) => (grant.usage(), grant.sid, offset + grant.minislots),
                        (None, Some(lull)) if lull.start <= offset => {
                            (Usage::Idle, 0, lull.end.min(end))
                        }
                        (None, Some(lull)) => (Usage::Wasted, 0, lull.start.min(hole_end)),
                        (None, None) => (Usage::Wasted, 0, hole_end),
                    };
                allocations.push(Allocation { offset, minislots: until - offset, sid, usage });
                offset = until;
            }
        }
        allocations.sort_by_key(|allocation| allocation.offset);
        allocations
    }
}

impl Grant {
    fn usage(&self) -> Usage {
        if self.last && self.fragment == 0 {
            Usage::Whole
        } else {
            Usage::Fragment { overhead: self.overhead }
        }
    }
}
