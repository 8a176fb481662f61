//! A replay's MAPs as a capture of DOCSIS frames.

use std::{
    io::{self, Write},
    time::Duration,
};

use crate::{
    docsis::{Framer, pcap},
    scheduler::{Channel, Map, Position},
};

/// Writes the frame of `map`, which `channel` has just published: `lead` early on the paced clock.
pub fn write(
    out: &mut impl Write,
    framer: &Framer,
    lead: Duration,
    channel: &Channel,
    map: &Map,
) -> io::Result<()> {
    let phy = channel.phy();
    let start = phy.tempo.time_of(map.number);
    let decided = match phy.is_timed {
        true => Position(phy.tempo.minislots_in(start.saturating_sub(lead))),
        false => map.start,
    };
    pcap::write_frame(out, start, &framer.frame(channel, map, &map.allocations(), decided))
}
