//! A published MAP.

use std::{ops::Range, sync::Arc};

use super::{
    datagram::{Rejection, StreamKey},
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
    /// The datagrams that expired.
    pub rejections: Vec<Rejection>,
    /// The parts of gaps during which nothing was eligible, in order.
    pub(super) idle: Vec<Range<u32>>,
    /// As it was when the MAP was published.
    timeline: Option<Arc<Timeline>>,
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
    /// A MAP during which nothing was eligible.
    pub fn idle(number: MapNumber, timeline: &Arc<Timeline>) -> Self {
        let mut map = Self::default();
        map.begin(number, timeline);
        map.idle.push(0..timeline.map_minislots());
        map
    }

    #[inline]
    pub(super) fn begin(&mut self, number: MapNumber, timeline: &Arc<Timeline>) {
        self.number = number;
        self.start = Position(number.0.saturating_mul(timeline.map_minislots().into()));
        self.grants.clear();
        self.rejections = Vec::new();
        self.idle.clear();
        if !self.timeline.as_ref().is_some_and(|own| Arc::ptr_eq(own, timeline)) {
            self.timeline = Some(Arc::clone(timeline));
        }
    }

    pub(super) fn add_idle(&mut self, offsets: Range<u32>) {
        match self.idle.last_mut() {
            Some(last) if last.end == offsets.start => last.end = offsets.end,
            _ => self.idle.push(offsets),
        }
    }

    /// Every minislot of the MAP, in order.
    pub fn allocations(&self) -> Vec<Allocation> {
        let Some(timeline) = &self.timeline else {
            return Vec::new();
        };
        let layout = timeline.layout(self.number);
        let fixed = timeline.fixed_in(&layout).map(|fixed| Allocation {
            offset: fixed.offset,
            minislots: fixed.minislots,
            sid: fixed.sid,
            usage: Usage::Fixed(fixed.kind),
        });
        let mut allocations: Vec<Allocation> = fixed.collect();
        let (mut grants, mut idle) = (self.grants.iter().peekable(), self.idle.iter().peekable());
        for gap in layout.gaps() {
            let (mut offset, end) = (gap.start, gap.end);
            while offset < end {
                while idle.next_if(|span| span.end <= offset).is_some() {}
                let hole_end = grants.peek().map_or(end, |grant| grant.offset.min(end));
                let (usage, sid, until) =
                    match (grants.next_if(|it| it.offset == offset), idle.peek()) {
                        (Some(grant), _) => (grant.usage(), grant.sid, offset + grant.minislots),
                        (None, Some(span)) if span.start <= offset => {
                            (Usage::Idle, 0, span.end.min(end))
                        }
                        (None, Some(span)) => (Usage::Wasted, 0, span.start.min(hole_end)),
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
