//! What the queue remembers of a datagram and of a flow.

use super::list::{Key, Links, List, Thread};
use crate::{
    channel::{datagram::StreamKey, time::Position},
    pack::bins::Form,
};

/// An admitted datagram, until it ends.
#[derive(Debug)]
pub struct Waiting {
    pub id: u64,
    pub arrival: Position,
    pub stream: StreamKey,
    pub flow: Key,
    pub minislots: u32,
    pub bytes: u32,
    pub form: Form,
    pub is_seated: bool,
    pub in_flow: Links,
    pub in_stream: Links,
}

impl Waiting {
    /// The bytes in its last `minislots`.
    pub fn bytes_left(&self, minislots: u32, minislot_bytes: u32) -> u32 {
        self.bytes - (self.minislots - minislots) * minislot_bytes
    }
}

/// The datagrams of one SID, or the SID-0 datagrams of one stream. It exists while it holds any.
#[derive(Debug)]
pub struct Flow {
    pub sid: u32,
    /// Which of the queue's services it gets.
    pub service: u32,
    /// Which of the queue's levels holds it.
    pub level: u8,
    /// Its datagrams that have not entered the window.
    pub line: List<InFlow>,
    /// How many more of its datagrams the window may take.
    pub free_seats: u32,
    /// All unpublished payload, in the window too.
    pub minislots: u64,
    pub bytes: u64,
    /// What it may still send in this deal, in minislots.
    pub credit: i32,
    pub standing: Standing,
    pub in_rota: Links,
}

/// What a flow's next datagram waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    /// There is no next datagram.
    Absent,
    /// A seat.
    Ready,
    /// Credit, from the deal with this parity.
    Broke { deal: bool },
    /// The datagram before it, which is in the window.
    Behind,
    /// Tokens.
    Throttled { until: Position },
}

#[derive(Debug)]
pub struct InFlow;
#[derive(Debug)]
pub struct InStream;
#[derive(Debug)]
pub struct InRota;

impl Thread for InFlow {
    type Element = Waiting;
    fn links(datagram: &mut Waiting) -> &mut Links {
        &mut datagram.in_flow
    }
}

impl Thread for InStream {
    type Element = Waiting;
    fn links(datagram: &mut Waiting) -> &mut Links {
        &mut datagram.in_stream
    }
}

impl Thread for InRota {
    type Element = Flow;
    fn links(flow: &mut Flow) -> &mut Links {
        &mut flow.in_rota
    }
}
