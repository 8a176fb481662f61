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
    /// On a channel with profiles, that of each fixed allocation that has one, in order.
    pub(super) fixed_profiles: Vec<Option<u8>>,
    pub(super) has_profiles: bool,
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
    /// The offset at which its burst ends.
    pub end: u32,
    /// The length, overhead included.
    pub minislots: u32,
    pub overhead: u32,
    /// The position among the datagram's grants, from 0.
    pub fragment: u32,
    pub last: bool,
    /// It rides in the burst of the grant before it, so its `minislots` and `overhead` are 0.
    pub concatenated: bool,
    /// On a channel with profiles, its burst's, for [`Bursts::profile`](super::Bursts::profile).
    pub profile: u8,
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
    pub burst: Burst,
}

/// What a grant's burst carries. An unsolicited grant has only a profile, and others nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Burst {
    pub payload_bytes: u32,
    pub overhead: u16,
    /// The datagrams and fragments in it.
    pub pieces: u16,
    pub profile: Option<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Usage {
    /// A burst of whole datagrams.
    Whole,
    /// A burst with a fragment in it.
    Fragment,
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
        self.fixed_profiles.clear();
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
        let mut profiles = self.fixed_profiles.iter().copied();
        let fixed = timeline.fixed_in(&layout).map(|fixed| Allocation {
            burst: Burst { profile: profiles.next().flatten(), ..Burst::default() },
            offset: fixed.offset,
            minislots: fixed.minislots,
            sid: fixed.sid,
            usage: Usage::Fixed(fixed.kind),
        });
        let mut allocations: Vec<Allocation> = fixed.collect();
        let (mut bursts, mut idle) = (self.bursts().peekable(), self.idle.iter().peekable());
        for gap in layout.gaps() {
            let (mut offset, end) = (gap.start, gap.end);
            while offset < end {
                while idle.next_if(|span| span.end <= offset).is_some() {}
                let hole_end = bursts.peek().map_or(end, |burst| burst[0].offset.min(end));
                let hole = |usage, until: u32| Allocation {
                    offset,
                    minislots: until - offset,
                    sid: 0,
                    usage,
                    burst: Burst::default(),
                };
                let allocation = match (bursts.next_if(|it| it[0].offset == offset), idle.peek()) {
                    (Some(grants), _) => self.allocation_of(grants),
                    (None, Some(span)) if span.start <= offset => {
                        hole(Usage::Idle, span.end.min(end))
                    }
                    (None, Some(span)) => hole(Usage::Wasted, span.start.min(hole_end)),
                    (None, None) => hole(Usage::Wasted, hole_end),
                };
                allocations.push(allocation);
                offset += allocation.minislots;
            }
        }
        allocations.sort_by_key(|allocation| allocation.offset);
        allocations
    }

    /// The grants of each burst, in order.
    pub fn bursts(&self) -> impl Iterator<Item = &[Grant]> {
        self.grants.chunk_by(|_, next| next.concatenated)
    }

    fn allocation_of(&self, grants: &[Grant]) -> Allocation {
        let Grant { offset, minislots, sid, overhead, profile, .. } = grants[0];
        let is_whole = grants.iter().all(|grant| grant.last && grant.fragment == 0);
        let burst = Burst {
            payload_bytes: grants.iter().map(|grant| grant.payload_bytes).sum(),
            overhead: overhead as u16,
            pieces: grants.len() as u16,
            profile: self.has_profiles.then_some(profile),
        };
        let usage = if is_whole { Usage::Whole } else { Usage::Fragment };
        Allocation { offset, minislots, sid, usage, burst }
    }
}
