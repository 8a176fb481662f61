//! What the queue remembers of a datagram and of a flow.

use super::{
    debts::Share,
    list::{Links, List, Thread},
    pool::Key,
};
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
    /// How many of its fragments are published.
    pub fragments: u16,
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
    /// How many of a SID's datagrams are in the window, and their unpublished payload. SID 0 may
    /// take any number of seats, so it counts none.
    pub seats: u16,
    pub seated_minislots: u32,
    pub has_free_seat: bool,
    /// Whether its service has a tariff.
    pub has_rate: bool,
    /// All unpublished payload, in the window too.
    pub minislots: u64,
    pub bytes: u64,
    /// What it may still send in this deal, in minislots.
    pub credit: i32,
    /// When it last paid for a seat. A debt that outlives it runs from then.
    pub charged_at: Share,
    pub standing: Standing,
    /// When it has tokens again, while it is throttled.
    pub release: Position,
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
    /// The datagrams before it, which are in the window.
    Behind,
    /// Tokens.
    Throttled,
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
