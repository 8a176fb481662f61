//! What the readers of all trace formats have in common.

use ipnet::IpNet;

use super::{columns::Columns, offload::Segments, sources::Sources, warnings::Warnings};
use crate::scheduler::Size;

/// How much of a trace may pass without a datagram. Spreadsheets save a million empty rows at most.
pub const MAX_FILLER_MIB: u64 = 64;

pub const NS_PER_SECOND: i64 = 1_000_000_000;

/// One packet or row.
#[derive(Clone, Copy, Debug)]
pub struct Record {
    /// On the trace's own clock.
    pub time_ns: Option<i64>,
    pub size: Size,
    /// The trace's own, or the number of its source address. 0 if it has neither.
    pub sid: u32,
    pub no_fragment: bool,
    /// False if `--source` leaves it out.
    pub is_kept: bool,
    /// How to cut it, if it is longer than `--mtu` allows.
    pub segments: Option<Segments>,
}

/// What the user says about reading traces.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    pub columns: Columns,
    /// Only packets from these networks are kept. With none, all are.
    pub sources: Vec<IpNet>,
    /// The longest IP packet that stays whole.
    pub mtu: Option<u16>,
}

/// What a reader should extract. It does not judge what is not wanted.
#[derive(Clone, Debug)]
pub struct Wanted {
    pub times: bool,
    pub sid_by_source: bool,
    pub reading: Reading,
}

impl Wanted {
    pub fn addresses(&self) -> bool {
        self.sid_by_source || !self.reading.sources.is_empty()
    }

    /// What becomes of a packet that shows no address, for a warning.
    pub fn effect_of_no_address(&self) -> &'static str {
        match self.reading.sources[..] {
            [] => "it, and any like it, goes to one flow: SID 0, unless SIDs are renumbered",
            _ => "--source leaves it out, and any like it",
        }
    }
}

/// A reader of one format.
pub trait Records: Send {
    /// The next record, kept or not, or `None` at the end. Errors name their place.
    fn read(&mut self, warnings: &mut Warnings) -> anyhow::Result<Option<Record>>;

    /// Where the latest record stands, such as "line 7".
    fn place(&self) -> String;

    fn sources(&self) -> &Sources;

    /// How to read the times as pauses between packets, if they could be that.
    fn delta_advice(&self) -> Option<String> {
        None
    }
}
