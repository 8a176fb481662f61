//! What a packet's headers mean for its datagram: its source, and how it is cut.

use pcap_parser::Linktype;

use super::link::{self, Frame};
use crate::traffic::{
    offload::{self, Headers, Segments},
    record::{Record, Wanted},
    sources::{Address, Sources},
    warnings::Warnings,
};

/// A frame as it was captured.
pub struct Captured<'a> {
    /// From 1, as in Wireshark.
    pub number: u64,
    pub link: Linktype,
    pub wire_bytes: u32,
    pub start: &'a [u8],
}

pub struct Inspector {
    pub wanted: Wanted,
    pub sources: Sources,
}

impl Inspector {
    pub fn new(wanted: Wanted) -> Self {
        Self { sources: Sources::keeping(&wanted.reading.sources), wanted }
    }

    /// Completes `record`. It reads headers only where a flag needs them.
    #[inline]
    pub fn inspect(
        &mut self,
        captured: &Captured,
        record: &mut Record,
        warnings: &mut Warnings,
    ) -> anyhow::Result<()> {
        if let Some(header) = link::radio_header(captured.link) {
            warnings.once("radio header", || {
                format!("each packet's {header} header counts as traffic, though it was never sent")
            });
        }
        if self.wanted.addresses() {
            (record.is_kept, record.sid) = self.identify(captured, warnings)?;
        }
        let place = || format!("packet {}", captured.number);
        match self.wanted.reading.mtu {
            _ if !record.is_kept => {}
            None => offload::warn_if_long(captured.wire_bytes, place, warnings),
            Some(mtu) if captured.wire_bytes > mtu.into() => {
                record.segments = segments_of(captured, mtu, warnings)?;
            }
            Some(_) => {}
        }
        Ok(())
    }

    /// Whether the packet is kept, and the number of its source if SIDs go by that.
    fn identify(
        &mut self,
        &Captured { number, link, start, .. }: &Captured,
        warnings: &mut Warnings,
    ) -> anyhow::Result<(bool, u32)> {
        let source = Frame::parse(link, start).source().map(Address::Octets);
        if source.is_none() {
            warnings.once("no source", || {
                let effect = self.wanted.effect_of_no_address();
                format!("packet {number} (link type {}) shows no source address; {effect}", link.0)
            });
        }
        let is_kept = self.sources.keep(source);
        let source = source.filter(|_| is_kept && self.wanted.sid_by_source);
        Ok((is_kept, source.map_or(Ok(0), |source| self.sources.number_of(source))?))
    }
}

/// How to cut a frame, if the IP packet in it is longer than `mtu`.
fn segments_of(
    &Captured { number, link, wire_bytes, start }: &Captured,
    mtu: u16,
    warnings: &mut Warnings,
) -> anyhow::Result<Option<Segments>> {
    let Frame { ip, link_bytes, .. } = Frame::parse(link, start);
    let Some(ip) = ip else {
        if wire_bytes as usize > link_bytes + usize::from(mtu) {
            warnings.once("not cut", || {
                let effect = "it, and any like it, stays whole";
                format!("packet {number} shows no IP header for --mtu to repeat; {effect}")
            });
        }
        return Ok(None);
    };
    // A checksum or padding after the packet does not count against the MTU.
    if ip.stated_bytes().is_some_and(|stated| stated <= mtu.into()) {
        return Ok(None);
    }
    Segments::of(wire_bytes, Headers { link_bytes, packet_bytes: ip.header_bytes() }, mtu)
}
