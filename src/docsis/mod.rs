//! A published MAP as the DOCSIS MAP message that modems read. `docs/docsis.md` has the format.
//!
//! A [`Framer`] turns the MAP's allocations into `elements`, adds `pending` grants for what still
//! waits, and writes the `frame`. It keeps no state, and runs only for a MAP that someone asks for.

mod elements;
mod frame;
pub mod pcap;
mod pending;
#[cfg(test)]
mod tests;

use std::time::Duration;

use self::elements::Element;
use crate::scheduler::{
    Allocation, Channel, Cursor, Map, Position, Tempo, elements::MOST_ELEMENTS,
};

/// DOCSIS's unit of time.
const TICK: Duration = Duration::from_nanos(6250);
/// The head end's 32-bit timestamp counts 64 to a tick, and minislot numbers wrap when it does.
const TICKS_BEFORE_WRAP: u64 = 1 << 26;
/// How far ahead of the present a MAP may reach, in minislots.
pub const MOST_MINISLOTS_AHEAD: u64 = 4096;
/// The interval usage codes under which data is sent.
pub const DATA_IUCS: [u8; 5] = [5, 6, 9, 10, 11];

/// What every MAP message of a channel says alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub channel_id: u8,
    /// The head end's MAC address.
    pub source: [u8; 6],
    pub ucd_count: u8,
    /// The start and the end of a window, as powers of two.
    pub ranging_backoff: [u8; 2],
    pub data_backoff: [u8; 2],
}

/// Makes the MAP messages of one channel.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Framer {
    pub header: Header,
    /// How long a request takes from the wire to the scheduler, in minislots.
    ack_delay: u64,
    minislots_before_wrap: u64,
    /// By the index of their profiles.
    iucs: Vec<u8>,
}

/// The ticks in a minislot, if DOCSIS has such a minislot.
pub fn minislot_ticks(tempo: Tempo) -> Option<u32> {
    let mut allowed = (0..8).map(|power| 1 << power);
    allowed.find(|&ticks| TICK * ticks * tempo.map_minislots == tempo.map_interval)
}

impl Framer {
    /// `iucs` has that of each of the channel's profiles, by index. `ticks` is a [`minislot_ticks`].
    pub fn new(header: Header, ack_delay: Duration, ticks: u32, iucs: Vec<u8>) -> Self {
        Self {
            header,
            // Rounded up, so that no request is acknowledged before it can have come.
            ack_delay: ack_delay.as_nanos().div_ceil((TICK * ticks).as_nanos()) as u64,
            minislots_before_wrap: TICKS_BEFORE_WRAP / u64::from(ticks),
            iucs,
        }
    }

    /// The frame of `map`, which `channel` has just published, at the time `decided`.
    pub fn frame(
        &self,
        channel: &Channel,
        map: &Map,
        allocations: &[Allocation],
        decided: Position,
    ) -> Vec<u8> {
        let mut elements = elements::of(allocations, &self.iucs);
        debug_assert!(elements.len() <= MOST_ELEMENTS as usize, "the channel overfilled a MAP");
        let (room, offset) = (
            (MOST_ELEMENTS as usize).saturating_sub(elements.len()),
            channel.phy().tempo.map_minislots,
        );
        let mut cursor = Cursor::default();
        let waiting = channel.oldest(&mut cursor).map(|flow| (flow.arrival, flow.sid));
        let (pending, heard_until) = pending::choose(waiting.collect(), room, decided);
        elements.extend(pending.into_iter().map(|(_, sid)| Element {
            sid,
            iuc: self.iucs[usize::from(channel.last_profile(sid))],
            offset,
        }));
        let wrapped = |minislot: u64| (minislot % self.minislots_before_wrap) as u32;
        let ack = heard_until.0.saturating_sub(self.ack_delay);
        frame::encode(&self.header, wrapped(map.start.0), wrapped(ack), &elements)
    }
}
