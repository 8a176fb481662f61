//! The pcapng format: sections, each with its own byte order and interfaces.

use anyhow::{Context, ensure};
use pcap_parser::{
    BOM_MAGIC, Block, EPB_MAGIC, IDB_MAGIC, InterfaceDescriptionBlock, Linktype, OptionCode,
    SHB_MAGIC, SPB_MAGIC, parse_block_be, parse_block_le, traits::PcapNGPacketBlock,
};

use super::{
    blocks::{Damaged, word},
    layout::{Layout, Packet},
};
use crate::traffic::record::NS_PER_SECOND;

const MAX_INTERFACES: usize = 65_536;
/// The forerunner of the Enhanced Packet Block, which pcap-parser does not know.
const OBSOLETE_PACKET_MAGIC: u32 = 2;

#[derive(Default)]
pub struct Pcapng {
    is_big_endian: bool,
    interfaces: Vec<Interface>,
}

impl Layout for Pcapng {
    /// A block's type and length, and the next word, which in a section header is its byte order.
    const PREFIX_BYTES: usize = 12;

    fn block_bytes(&self, prefix: &[u8]) -> anyhow::Result<u64> {
        let bytes = word(prefix, 4, self.is_block_big_endian(prefix)?)?;
        ensure!(bytes as usize >= Self::PREFIX_BYTES, Damaged);
        Ok(bytes.into())
    }

    fn parse<'a>(&mut self, block: &'a [u8]) -> anyhow::Result<Option<Packet<'a>>> {
        self.is_big_endian = self.is_block_big_endian(block)?;
        let trailing_length = word(block, block.len() - 4, self.is_big_endian)?;
        ensure!(trailing_length as usize == block.len(), Damaged);

        let parsed = match word(block, 0, self.is_big_endian)? {
            OBSOLETE_PACKET_MAGIC => return self.obsolete_packet(block).map(Some),
            SHB_MAGIC | IDB_MAGIC | EPB_MAGIC | SPB_MAGIC if self.is_big_endian => {
                parse_block_be(block)
            }
            SHB_MAGIC | IDB_MAGIC | EPB_MAGIC | SPB_MAGIC => parse_block_le(block),
            // Names, statistics and secrets say nothing of the traffic.
            _ => return Ok(None),
        };
        match parsed.or(Err(Damaged))?.1 {
            Block::SectionHeader(_) => self.interfaces.clear(),
            Block::InterfaceDescription(description) => {
                ensure!(
                    self.interfaces.len() < MAX_INTERFACES,
                    "its section passes the limit of {MAX_INTERFACES} interfaces"
                );
                let interface = Interface::new(&description, self.is_big_endian)?;
                self.interfaces.push(interface);
            }
            Block::EnhancedPacket(packet) => {
                let captured = &packet.data[..packet.packet_data().len()];
                let ticks = Some([packet.ts_high, packet.ts_low]);
                let interface = self.interface(packet.if_id)?;
                return Ok(Some(interface.packet(ticks, packet.origlen, captured)));
            }
            Block::SimplePacket(packet) => {
                let captured = &packet.data[..packet.packet_data().len()];
                return Ok(Some(self.interface(0)?.packet(None, packet.origlen, captured)));
            }
            _ => {}
        }
        Ok(None)
    }
}

impl Pcapng {
    fn is_block_big_endian(&self, block: &[u8]) -> anyhow::Result<bool> {
        if word(block, 0, false)? != SHB_MAGIC {
            return Ok(self.is_big_endian);
        }
        let mark = word(block, 8, true)?;
        ensure!(mark == BOM_MAGIC || mark.swap_bytes() == BOM_MAGIC, Damaged);
        Ok(mark == BOM_MAGIC)
    }

    fn interface(&self, id: u32) -> anyhow::Result<&Interface> {
        let interface = self.interfaces.get(id as usize);
        interface.with_context(|| format!("its interface {id} is not described before it"))
    }

    fn obsolete_packet<'a>(&self, block: &'a [u8]) -> anyhow::Result<Packet<'a>> {
        let body = &block[8..block.len() - 4];
        let field = |index: usize| word(body, 4 * index, self.is_big_endian);
        // A 16-bit interface comes first, then a 16-bit count of drops.
        let id = if self.is_big_endian { field(0)? >> 16 } else { field(0)? & 0xffff };
        let (ticks, captured_bytes, wire_bytes) = ([field(1)?, field(2)?], field(3)?, field(4)?);
        let captured = body[20..].get(..captured_bytes as usize).ok_or(Damaged)?;
        Ok(self.interface(id)?.packet(Some(ticks), wire_bytes, captured))
    }
}

struct Interface {
    link: Linktype,
    ticks_per_second: i128,
    offset_seconds: i64,
}

impl Interface {
    /// pcap-parser's own decoding takes every offset as little-endian, and rounds times to 32 bits.
    fn new(description: &InterfaceDescriptionBlock, is_big_endian: bool) -> anyhow::Result<Self> {
        let resolution = description.if_tsresol;
        let base: i128 = if resolution & 0x80 == 0 { 10 } else { 2 };
        let ticks_per_second = base.checked_pow(u32::from(resolution & 0x7f));

        let mut options = description.options.iter();
        let offset_seconds = match options.find(|option| option.code == OptionCode::IfTsoffset) {
            Some(offset) if is_big_endian => offset.as_i64_le().or(Err(Damaged))?.swap_bytes(),
            Some(offset) => offset.as_i64_le().or(Err(Damaged))?,
            None => 0,
        };
        Ok(Self {
            link: description.linktype,
            ticks_per_second: ticks_per_second.ok_or(Damaged)?,
            offset_seconds,
        })
    }

    fn packet<'a>(
        &self,
        ticks: Option<[u32; 2]>,
        wire_bytes: u32,
        captured: &'a [u8],
    ) -> Packet<'a> {
        let second_ns = i128::from(NS_PER_SECOND);
        let time_ns = ticks.map(|[high, low]| {
            let ticks = i128::from(high) << 32 | i128::from(low);
            ticks * second_ns / self.ticks_per_second + i128::from(self.offset_seconds) * second_ns
        });
        Packet { time_ns, wire_bytes, link: self.link, captured }
    }
}
