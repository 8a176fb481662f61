//! What a channel decides.

use super::Rejection;
use crate::scheduler::{self, Cost, FixedKind};

/// The decisions for one stretch of time.
#[derive(Clone, Debug)]
#[must_use = "its grants and rejections are not given again"]
pub struct Map {
    pub(super) core: scheduler::Map,
    pub(super) cost: Cost,
}

/// Minislots for one datagram, or for one fragment of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Grant {
    /// The datagram's.
    pub id: u64,
    /// The datagram's.
    pub sid: u32,
    /// Its first minislot, counted from the start of MAP 0.
    pub start: u64,
    /// Its length, overhead included.
    pub minislots: u32,
    /// The minislots that carry no payload.
    pub overhead: u32,
    /// How many of the datagram's bytes it carries.
    pub payload_bytes: u32,
    /// Its place among the datagram's grants, from 0.
    pub fragment: u32,
    /// Whether it ends the datagram.
    pub last: bool,
    /// It rides in the burst of the grant before it, so its `minislots` and `overhead` are 0.
    pub concatenated: bool,
}

/// A run of minislots that have one use.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Allocation {
    /// From the start of the MAP.
    pub offset: u32,
    /// Its length.
    pub minislots: u32,
    /// Who may send in it, or 0.
    pub sid: u32,
    /// What it is for.
    pub usage: Usage,
    /// The name of its burst's profile, on a channel that has them.
    pub profile: Option<String>,
}

/// What minislots are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Usage {
    /// A burst of datagrams or fragments.
    Data,
    /// See [`Periodic::request`](super::Periodic::request).
    Request,
    /// See [`Periodic::ranging`](super::Periodic::ranging).
    Ranging,
    /// See [`Periodic::unsolicited`](super::Periodic::unsolicited).
    Unsolicited,
    /// Left empty while something waited.
    Wasted,
    /// Left empty while nothing could be sent.
    Idle,
}

impl Map {
    /// Counted from 0.
    pub fn number(&self) -> u64 {
        self.core.number.0
    }

    /// Its first minislot, counted from the start of MAP 0.
    pub fn start(&self) -> u64 {
        self.core.start.0
    }

    /// In order of time.
    pub fn grants(&self) -> impl Iterator<Item = Grant> {
        self.core.grants.iter().map(|grant| Grant {
            id: grant.id,
            sid: grant.sid,
            start: self.core.start.plus(grant.offset).0,
            minislots: grant.minislots,
            overhead: grant.overhead,
            payload_bytes: grant.payload_bytes,
            fragment: grant.fragment,
            last: grant.last,
            concatenated: grant.concatenated,
        })
    }

    /// The datagrams that expired, and those that a change since the last MAP left no way to carry.
    pub fn rejections(&self) -> impl Iterator<Item = Rejection> {
        self.core.rejections.iter().map(|it| Rejection::new(it.id, it.sid, it.refusal))
    }

    /// Every minislot of the MAP, in order.
    pub fn allocations(&self) -> impl Iterator<Item = Allocation> {
        self.core.allocations().into_iter().map(|allocation| Allocation {
            offset: allocation.offset,
            minislots: allocation.minislots,
            sid: allocation.sid,
            usage: match allocation.usage {
                scheduler::Usage::Whole | scheduler::Usage::Fragment => Usage::Data,
                scheduler::Usage::Fixed(FixedKind::Request) => Usage::Request,
                scheduler::Usage::Fixed(FixedKind::Ranging) => Usage::Ranging,
                scheduler::Usage::Fixed(FixedKind::Unsolicited) => Usage::Unsolicited,
                scheduler::Usage::Wasted => Usage::Wasted,
                scheduler::Usage::Idle => Usage::Idle,
            },
            profile: (self.cost.bursts().zip(allocation.burst.profile))
                .map(|(bursts, index)| bursts.profile(index).name.clone()),
        })
    }
}
