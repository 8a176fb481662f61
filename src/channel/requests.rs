//! What a channel is asked for.

use std::time::Duration;

use crate::scheduler::{self, FixedKind, Wanted};

/// A size, in either unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Size {
    /// Bytes of payload.
    Bytes(u32),
    /// A length. With [`Bursts`](super::Bursts) it is a modem's own request, headers included.
    Minislots(u32),
}

impl Size {
    fn into_core(self) -> scheduler::Size {
        match self {
            Self::Bytes(bytes) => scheduler::Size::Bytes(bytes),
            Self::Minislots(minislots) => scheduler::Size::Minislots(minislots),
        }
    }
}

/// A request to transmit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Datagram(pub(super) scheduler::Datagram);

impl Datagram {
    /// One of SID 0 that may be cut. Its grants repeat `id`, which the channel never interprets.
    pub fn new(id: u64, size: Size) -> Self {
        Self(scheduler::Datagram { id, size: size.into_core(), sid: 0, no_fragment: false })
    }

    /// Its flow.
    pub fn sid(mut self, sid: u32) -> Self {
        self.0.sid = sid;
        self
    }

    /// Whether it must be granted whole.
    pub fn no_fragment(mut self, no_fragment: bool) -> Self {
        self.0.no_fragment = no_fragment;
        self
    }
}

/// How one SID is served. The default is priority 0 and weight 1, with no rates.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct FlowRule(pub(super) scheduler::FlowRule);

impl FlowRule {
    /// From 0 to 7. A higher one goes first.
    pub fn priority(mut self, priority: u8) -> Self {
        self.0.priority = priority;
        self
    }

    /// From 1 to 1,000. Busy flows of one priority get minislots in proportion to it.
    pub fn weight(mut self, weight: u32) -> Self {
        self.0.weight = weight;
        self
    }

    /// The most that it gets, in bits of payload a second.
    pub fn max_rate_bps(mut self, rate: u64) -> Self {
        self.0.max_rate_bps = Some(rate);
        self
    }

    /// Up to this rate it goes ahead of every priority.
    pub fn min_rate_bps(mut self, rate: u64) -> Self {
        self.0.min_rate_bps = Some(rate);
        self
    }

    /// How much of either rate it saves up while it is idle. The default is 3,044.
    pub fn max_burst_bytes(mut self, bytes: u32) -> Self {
        self.0.max_burst_bytes = Some(bytes);
        self
    }

    /// A datagram that cannot start within this time is rejected.
    pub fn max_wait(mut self, time: Duration) -> Self {
        self.0.max_wait = Some(time);
        self
    }

    /// The names of its profiles, shortest bursts first, in place of the channel's.
    pub fn profiles(mut self, names: &[&str]) -> Self {
        self.0.profiles = names.iter().map(|&name| name.into()).collect();
        self
    }

    /// Whether several of its datagrams may share a burst, in place of the channel's choice.
    pub fn concatenate(mut self, concatenate: bool) -> Self {
        self.0.concatenate = Some(concatenate);
        self
    }
}

/// Minislots that are taken once in every period. A period is in minislots, and is a divisor or a
/// multiple of a MAP's length.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Periodic(pub(super) Wanted);

impl Periodic {
    /// Time for bandwidth requests: open to all, or with a [`sid`](Self::sid) a poll.
    pub fn request(minislots: u32, period: u32) -> Self {
        Self::new(FixedKind::Request, Size::Minislots(minislots), period)
    }

    /// Time for ranging: open to all, or for one [`sid`](Self::sid).
    pub fn ranging(minislots: u32, period: u32) -> Self {
        Self::new(FixedKind::Ranging, Size::Minislots(minislots), period)
    }

    /// A grant that `sid` gets without asking, such as that of a call.
    pub fn unsolicited(sid: u32, size: Size, period: u32) -> Self {
        Self::new(FixedKind::Unsolicited, size, period).sid(sid)
    }

    fn new(kind: FixedKind, size: Size, period: u32) -> Self {
        Self(Wanted { kind, sid: 0, size: size.into_core(), period, offset: None })
    }

    /// Whose it is.
    pub fn sid(mut self, sid: u32) -> Self {
        self.0.sid = sid;
        self
    }

    /// Where it starts within its period. Without this, the channel chooses.
    pub fn offset(mut self, offset: u32) -> Self {
        self.0.offset = Some(offset);
        self
    }
}
