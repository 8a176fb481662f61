//! The classic pcap format: one header, then packets.

use pcap_parser::{
    Linktype, PcapHeader, parse_pcap_frame, parse_pcap_frame_be, parse_pcap_frame_modified,
    parse_pcap_header,
};

use super::{
    blocks::{Blocks, CutOff, Damaged, word},
    layout::{Layout, Packet},
};
use crate::traffic::record::NS_PER_SECOND;

const FILE_HEADER_BYTES: usize = 24;
const CAPTURED_LENGTH_OFFSET: usize = 8;

pub struct Pcap(PcapHeader);

impl Pcap {
    pub fn open(blocks: &mut Blocks) -> anyhow::Result<Self> {
        let header = blocks.start_block(FILE_HEADER_BYTES)?.ok_or(CutOff)?;
        let (_, header) = parse_pcap_header(header).or(Err(Damaged))?;
        Ok(Self(header))
    }
}

impl Layout for Pcap {
    const PREFIX_BYTES: usize = 16;

    fn block_bytes(&self, prefix: &[u8]) -> anyhow::Result<u64> {
        let header_bytes = if self.0.is_modified_format() { 24 } else { 16 };
        let captured_bytes = word(prefix, CAPTURED_LENGTH_OFFSET, self.0.is_bigendian())?;
        Ok(header_bytes + u64::from(captured_bytes))
    }

    fn parse<'a>(&mut self, block: &'a [u8]) -> anyhow::Result<Option<Packet<'a>>> {
        let Self(header) = self;
        let frame = if header.is_modified_format() {
            parse_pcap_frame_modified(block)
        } else if header.is_bigendian() {
            parse_pcap_frame_be(block)
        } else {
            parse_pcap_frame(block)
        };
        let (_, frame) = frame.or(Err(Damaged))?;
        let tick_ns = if header.is_nanosecond_precision() { 1 } else { 1000 };
        let time_ns = i64::from(frame.ts_sec) * NS_PER_SECOND + i64::from(frame.ts_usec) * tick_ns;
        Ok(Some(Packet {
            time_ns: Some(time_ns.into()),
            wire_bytes: frame.origlen,
            // The upper 16 bits describe frame check sequences, not the link.
            link: Linktype(header.network.0 & 0xffff),
            captured: frame.data,
        }))
    }
}
