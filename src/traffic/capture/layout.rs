//! What the two formats of capture have in common.

use pcap_parser::Linktype;

/// A packet as a capture describes it.
pub struct Packet<'a> {
    /// Wide enough for any resolution and offset.
    pub time_ns: Option<i128>,
    pub wire_bytes: u32,
    pub link: Linktype,
    pub captured: &'a [u8],
}

/// How one format lays out its blocks.
pub trait Layout: Send {
    /// How much of a block tells its length.
    const PREFIX_BYTES: usize;

    fn block_bytes(&self, prefix: &[u8]) -> anyhow::Result<u64>;

    /// Reads a whole block, which need not hold a packet.
    fn parse<'a>(&mut self, block: &'a [u8]) -> anyhow::Result<Option<Packet<'a>>>;
}
