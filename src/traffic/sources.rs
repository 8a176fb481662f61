//! A SID for each source address.

use anyhow::ensure;
use foldhash::HashMap;

/// A real upstream has at most 16,383 SIDs. This bounds the table when a trace holds a scan.
const MAX_SOURCES: usize = 1_000_000;
/// The longest host name.
const MAX_ADDRESS_BYTES: usize = 255;

/// Numbers addresses from 1, in order of first appearance.
#[derive(Default)]
pub struct Sources(HashMap<Box<[u8]>, u32>);

impl Sources {
    pub fn sid_of(&mut self, address: &[u8]) -> anyhow::Result<u32> {
        if let Some(&sid) = self.0.get(address) {
            return Ok(sid);
        }
        ensure!(
            address.len() <= MAX_ADDRESS_BYTES,
            "its source is longer than the limit of {MAX_ADDRESS_BYTES} bytes"
        );
        ensure!(
            self.0.len() < MAX_SOURCES,
            "there are more than {MAX_SOURCES} source addresses; use --sids instead"
        );
        let sid = self.0.len() as u32 + 1;
        self.0.insert(address.into(), sid);
        Ok(sid)
    }
}
