//! What the queue remembers of a flow.

use std::sync::Arc;

use super::{bucket::Bucket, fifo::Fifo, service::Service};
use crate::channel::{datagram::StreamKey, time::Position};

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
#[derive(Debug)]
#[repr(C)]
pub struct Flow {
    pub links: Links,
    pub standing: Standing,
    pub priority: u8,
    pub has_rate: bool,
    pub has_free_seat: bool,
    /// What it may still send in this pass of the round robin, in minislots.
    pub credit: i32,
    pub sid: u32,
    /// Its seats in the window, and their unpublished payload.
    pub seats: u16,
    pub seated_minislots: u32,
    pub fifo: Fifo,
    /// The round robin's share when it last paid for a seat. A debt that outlives its backlog runs
    /// from then.
    pub charged_at: u64,
    pub service: Arc<Service>,
    /// The stream whose SID-0 datagrams it holds.
    pub owner: Option<StreamKey>,
    pub ceiling: Bucket,
    /// When its timer is due, if it has one.
    pub timer: Position,
    /// When it last held a datagram.
    pub emptied_at: Position,
}

/// What a flow's next datagram waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    /// It holds nothing, and may be forgotten.
    Idle,
    /// It holds nothing, but its bucket is not full.
    Refilling,
    /// All that it holds is seated.
    Seated,
    /// Its turn has come.
    Ready,
    /// Credit, from the pass with this parity.
    AwaitingQuantum { pass: bool },
    /// The datagrams before it, which are in the window.
    AwaitingSeat,
    /// Tokens.
    Throttled,
}

impl Flow {
    pub const NO_TIMER: Position = Position(u64::MAX);

    pub fn new(sid: u32, service: Arc<Service>) -> Self {
        Self {
            links: Links { previous: FlowKey(0), next: FlowKey(0) },
            standing: Standing::Seated,
            priority: service.priority,
            has_rate: service.ceiling.is_some(),
            has_free_seat: true,
            credit: 0,
            sid,
            seats: 0,
            seated_minislots: 0,
            fifo: Fifo::default(),
            charged_at: 0,
            service,
            owner: None,
            ceiling: Bucket::default(),
            timer: Self::NO_TIMER,
            emptied_at: Position::default(),
        }
    }
}
