//! What the queue remembers of a flow.

use std::sync::Arc;

use super::{
    bucket::Bucket,
    class::Class,
    fifo::Fifo,
    service::Service,
    share::{Share, Tag},
};
use crate::scheduler::{figures::Figures, time::Position};

/// What a flow's record takes, with its entries in the tables.
pub const FLOW_BYTES: usize = 256;
const _: () = assert!(size_of::<Flow>() + 40 <= FLOW_BYTES);

/// Names a flow until it is forgotten, and is then used again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FlowKey(pub(super) u32);

/// A flow's neighbours in the one list that holds it.
#[derive(Clone, Copy, Debug)]
pub struct Links {
    pub previous: FlowKey,
    pub next: FlowKey,
}

/// The datagrams of one SID, or the SID-0 datagrams of one stream. The record outlives them.
///
/// The fields that seating reads come first, so that they share cache lines.
#[derive(Debug)]
#[repr(C)]
pub struct Flow {
    pub links: Links,
    pub standing: Standing,
    /// While it is eligible.
    pub class: Class,
    /// Whether the window knows that its seats must be kept in order.
    pub in_sequence: bool,
    /// Its seats in its class's window, and the minislots that wait in them.
    pub seats: u16,
    pub seated_minislots: u32,
    pub sid: u32,
    pub service: Arc<Service>,
    pub share: Share,
    /// Its place among the ready or the parked flows.
    pub turn: u64,
    pub fifo: Fifo,
    /// When its timer is due, if it has one.
    pub timer: Position,
    pub ceiling: Bucket,
    pub floor: Bucket,
    /// Those of SID 0 are kept for the channel as a whole.
    pub figures: Figures,
}

/// What a flow waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    /// Nothing, only while the queue is at work on it.
    Unfiled,
    /// It holds nothing, and may be forgotten.
    Idle,
    /// It holds nothing, but a bucket of its own is not full.
    Refilling,
    /// Tokens.
    Throttled,
    /// Its turn.
    Ready,
    /// Grants for its seats, before it may take another.
    AwaitingSeat,
    /// Grants for its seats, and nothing more.
    Seated,
    /// A gap.
    Parked { least_room: u16 },
}

impl Standing {
    pub fn is_eligible(self) -> bool {
        !matches!(self, Self::Unfiled | Self::Idle | Self::Refilling | Self::Throttled)
    }
}

impl Flow {
    pub const NO_TIMER: Position = Position(u64::MAX);

    pub fn new(sid: u32, service: Arc<Service>) -> Self {
        Self {
            links: Links { previous: FlowKey(0), next: FlowKey(0) },
            standing: Standing::Unfiled,
            class: Class::default(),
            in_sequence: false,
            seats: 0,
            seated_minislots: 0,
            sid,
            service,
            share: Share::default(),
            turn: 0,
            fifo: Fifo::default(),
            timer: Self::NO_TIMER,
            ceiling: Bucket::default(),
            floor: Bucket::default(),
            figures: Figures::default(),
        }
    }

    /// The tag at which its next seat would start.
    #[inline]
    pub fn next_tag(&self) -> Tag {
        self.share.tag_after(self.seated_minislots, &self.service.weight)
    }

    /// From when its ceiling lets it start a datagram.
    #[inline]
    pub fn solvent_at(&self) -> Position {
        self.service.ceiling.map_or(Position(0), |rate| self.ceiling.solvent_at(rate))
    }

    /// From when it is behind its minimum rate.
    #[inline]
    pub fn owed_at(&self) -> Position {
        self.service.floor.map_or(Self::NO_TIMER, |rate| self.floor.solvent_at(rate))
    }

    /// The first position at which some datagram can no longer start.
    pub fn expires_at(&self) -> Position {
        let max_wait = self.service.max_wait;
        let first = max_wait.and_then(|_| self.fifo.iter().find(|it| it.fragments == 0));
        first.zip(max_wait).map_or(Self::NO_TIMER, |(first, wait)| first.expires_at(wait))
    }
}
