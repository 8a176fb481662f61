//! Reads a capture one block at a time, within limits.

use std::io::{self, BufRead};

use anyhow::ensure;

use crate::traffic::{input::Input, record::MAX_FILLER_MIB};

/// Far above any packet: tcpdump keeps 256 KiB of one, and BIG TCP sends 512 KiB.
const MAX_BLOCK_MIB: u64 = 16;

/// The capture ends within a block, as it does when its writer is killed.
#[derive(Debug, thiserror::Error)]
#[error("the capture is cut off")]
pub struct CutOff;

pub struct Blocks {
    input: Input,
    /// The latest block, if it did not lie whole in the input's buffer.
    copied: Vec<u8>,
    block_bytes: usize,
    block_offset: u64,
    /// Where the search for the next packet began.
    search_offset: u64,
}

impl Blocks {
    pub fn new(input: Input) -> Self {
        Self { input, copied: Vec::new(), block_bytes: 0, block_offset: 0, search_offset: 0 }
    }

    /// Where the latest block starts, in the decompressed capture.
    pub fn offset(&self) -> u64 {
        self.block_offset
    }

    pub fn start_packet(&mut self) {
        self.search_offset = self.block_offset + self.block_bytes as u64;
    }

    /// The first bytes of the next block, or `None` at a clean end.
    #[inline]
    pub fn start_block(&mut self, prefix_bytes: usize) -> anyhow::Result<Option<&[u8]>> {
        let passed_bytes = std::mem::take(&mut self.block_bytes);
        self.input.consume(passed_bytes - self.copied.len());
        self.copied.clear();
        self.block_offset += passed_bytes as u64;
        ensure!(
            self.block_offset - self.search_offset <= MAX_FILLER_MIB << 20,
            "the blocks before it pass the limit of {MAX_FILLER_MIB} MiB without a packet"
        );
        if fill(&mut self.input)?.is_empty() {
            return Ok(None);
        }
        self.finish_block(prefix_bytes as u64).map(Some)
    }

    /// The block that was started, read on to this length, which is no less than its prefix.
    #[inline]
    pub fn finish_block(&mut self, block_bytes: u64) -> anyhow::Result<&[u8]> {
        ensure!(
            block_bytes <= MAX_BLOCK_MIB << 20,
            "it claims {block_bytes} bytes, over the limit of {MAX_BLOCK_MIB} MiB, so the capture \
             is damaged"
        );
        self.block_bytes = block_bytes as usize;
        if self.copied.is_empty() && self.input.buffered().len() >= self.block_bytes {
            return Ok(&self.input.buffered()[..self.block_bytes]);
        }
        self.copy_block()
    }

    fn copy_block(&mut self) -> anyhow::Result<&[u8]> {
        while let missing @ 1.. = self.block_bytes.saturating_sub(self.copied.len()) {
            let ready = fill(&mut self.input)?;
            ensure!(!ready.is_empty(), CutOff);
            let taken = missing.min(ready.len());
            self.copied.extend_from_slice(&ready[..taken]);
            self.input.consume(taken);
        }
        Ok(&self.copied)
    }
}

fn fill(input: &mut Input) -> anyhow::Result<&[u8]> {
    input.fill_buf().map_err(|error| match error.kind() {
        io::ErrorKind::UnexpectedEof => CutOff.into(),
        _ => error.into(),
    })
}

/// The 32-bit number at `offset` in a block.
pub fn word(block: &[u8], offset: usize, is_big_endian: bool) -> anyhow::Result<u32> {
    let bytes = block.get(offset..).and_then(<[u8]>::first_chunk);
    match bytes {
        Some(&bytes) if is_big_endian => Ok(u32::from_be_bytes(bytes)),
        Some(&bytes) => Ok(u32::from_le_bytes(bytes)),
        None => Err(Damaged.into()),
    }
}

/// A block that does not parse.
#[derive(Debug, thiserror::Error)]
#[error("the block here is malformed, so the capture is damaged")]
pub struct Damaged;
