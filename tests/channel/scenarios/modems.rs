//! Clients that ask again as soon as they are granted.

use std::collections::BTreeMap;

use grantd::internals::scheduler::StreamKey;

use super::Placed;
use crate::{
    rig::Rig,
    setup::{MILLISECOND, Setup},
};

/// The sizes of the paper's cable traffic, in their proportions.
pub const CABLE: [u32; 20] = [4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 8, 8, 16, 64, 64, 64, 94, 94, 94, 94];

/// SIDs that each keep some datagrams waiting, on one stream.
pub struct Modems {
    pub rig: Rig,
    pub stream: StreamKey,
    pub placed: Vec<Placed>,
    /// For each SID, its sizes and how many datagrams it keeps waiting.
    sids: BTreeMap<u32, (Vec<u32>, u64)>,
    rng: fastrand::Rng,
}

impl Setup {
    /// One gap of 100 minislots of 32 bytes in each 2 ms, which is 12.8 Mbit/s.
    pub fn cable(self) -> Self {
        let (map_interval_ns, minislot_bytes, window) = (2 * MILLISECOND, 32, 64);
        Self { map_interval_ns, minislot_bytes, window, ..self }.gaps(&[100])
    }
}

impl Modems {
    pub fn new(setup: &Setup) -> Self {
        let (rig, stream) = Rig::with_stream(setup);
        let rng = fastrand::Rng::with_seed(1);
        Self { rig, stream, placed: Vec::new(), sids: BTreeMap::new(), rng }
    }

    pub fn with(mut self, sids: impl IntoIterator<Item = u32>, sizes: &[u32], depth: u64) -> Self {
        self.sids.extend(sids.into_iter().map(|sid| (sid, (sizes.to_vec(), depth))));
        self
    }

    /// Tops up each SID before each MAP, and returns the new grants.
    pub fn advance(&mut self, maps: u64) -> &[Placed] {
        let before = self.placed.len();
        for _ in 0..maps {
            for (&sid, (sizes, depth)) in &self.sids {
                for _ in self.rig.channel.flow(sid).waiting_datagrams..*depth {
                    self.rig.send(self.stream, sid, sizes[self.rng.usize(..sizes.len())]);
                }
            }
            self.placed.extend(self.rig.advance(1));
        }
        &self.placed[before..]
    }

    /// Sends one datagram, and says whether it starts in the next MAP.
    pub fn starts_at_once(&mut self, sid: u32, minislots: u32) -> bool {
        let id = self.rig.send(self.stream, sid, minislots);
        self.advance(1).iter().any(|grant| grant.id == id)
    }
}
