//! Packet captures: pcap and pcapng.

mod blocks;
mod inspector;
mod ip;
mod layout;
mod link;
mod pcap;
mod pcapng;

use anyhow::{Context, ensure};

use super::{
    input::Input,
    record::{Record, Records, Wanted},
    sources::Sources,
    warnings::Warnings,
};
use crate::scheduler::Size;
use blocks::{Blocks, CutOff};
use inspector::{Captured, Inspector};
use layout::Layout;

/// The kinds of capture file.
#[derive(Clone, Copy)]
pub enum Format {
    Pcap,
    Pcapng,
}

impl Format {
    pub fn of(magic: &[u8]) -> Option<Self> {
        match u32::from_le_bytes(magic.try_into().ok()?) {
            // Microseconds and nanoseconds in either byte order, and Kuznetzov's variant.
            0xa1b2_c3d4 | 0xd4c3_b2a1 | 0xa1b2_3c4d | 0x4d3c_b2a1 | 0xa1b2_cd34 => Some(Self::Pcap),
            pcap_parser::SHB_MAGIC => Some(Self::Pcapng),
            _ => None,
        }
    }

    pub fn open(self, input: Input, wanted: Wanted) -> anyhow::Result<Box<dyn Records>> {
        let mut blocks = Blocks::new(input);
        Ok(match self {
            Self::Pcap => {
                let layout = pcap::Pcap::open(&mut blocks).context("its header")?;
                Box::new(Capture::new(blocks, layout, wanted))
            }
            Self::Pcapng => Box::new(Capture::new(blocks, pcapng::Pcapng::default(), wanted)),
        })
    }
}

struct Capture<L> {
    blocks: Blocks,
    layout: L,
    inspector: Inspector,
    /// Of the packet being read, from 1 as in Wireshark.
    number: u64,
}

impl<L: Layout> Capture<L> {
    fn new(blocks: Blocks, layout: L, wanted: Wanted) -> Self {
        Self { blocks, layout, inspector: Inspector::new(wanted), number: 0 }
    }

    fn read_packet(&mut self, warnings: &mut Warnings) -> anyhow::Result<Option<Record>> {
        self.blocks.start_packet();
        let packet = loop {
            let Some(prefix) = self.blocks.start_block(L::PREFIX_BYTES)? else {
                return Ok(None);
            };
            let block_bytes = self.layout.block_bytes(prefix)?;
            if let Some(packet) = self.layout.parse(self.blocks.finish_block(block_bytes)?)? {
                break packet;
            }
        };

        // Some writers leave the length on the wire at 0.
        let bytes = match packet.wire_bytes {
            0 => packet.captured.len() as u32,
            bytes => bytes,
        };
        ensure!(bytes > 0, "its length is 0, so the capture is damaged");
        let time_ns = packet.time_ns.filter(|_| self.inspector.wanted.times);
        let time_ns = time_ns.map(i64::try_from).transpose().ok();
        let time_ns = time_ns.context("its time is past 2262; ignore times with --saturate")?;

        let size = Size::Bytes(bytes);
        let mut record =
            Record { time_ns, size, sid: 0, no_fragment: false, is_kept: true, segments: None };
        let (number, link) = (self.number, packet.link);
        let captured = Captured { number, link, wire_bytes: bytes, start: packet.captured };
        self.inspector.inspect(&captured, &mut record, warnings)?;
        Ok(Some(record))
    }
}

impl<L: Layout> Records for Capture<L> {
    fn read(&mut self, warnings: &mut Warnings) -> anyhow::Result<Option<Record>> {
        self.number += 1;
        match self.read_packet(warnings) {
            Err(error) if error.is::<CutOff>() && self.number > 1 => {
                warnings.once("cut off", || {
                    let (place, whole) = (self.place(), self.number - 1);
                    format!("the capture is cut off at {place}; using the {whole} before it")
                });
                Ok(None)
            }
            outcome => outcome.with_context(|| self.place()),
        }
    }

    fn place(&self) -> String {
        format!("packet {} (byte {})", self.number, self.blocks.offset())
    }

    fn sources(&self) -> &Sources {
        &self.inspector.sources
    }
}
