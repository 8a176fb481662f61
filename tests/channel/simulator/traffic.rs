//! Random datagrams, in a mix that suits a channel's gaps.

use fastrand::Rng;
use grantd::internals::scheduler::Size;

use super::draw::{one_in, pick, scaled};
use crate::setup::Setup;

pub struct Traffic {
    /// The sizes in use, in minislots. If there are none, any up to `largest`.
    sizes: Vec<u32>,
    largest: u32,
    largest_gap: u32,
    minislot_bytes: u32,
    /// Each SID keeps to one of the `sizes`, which is what makes equal shares hard.
    size_follows_sid: bool,
    sids: u32,
    sid_zero_percent: u32,
    no_fragment_percent: u32,
    /// How many sizes are given in bytes. Only those are concatenated.
    bytes_percent: u32,
    has_oddities: bool,
    /// Some datagrams can use only the largest gap, and are overtaken while they wait for it.
    has_stragglers: bool,
}

impl Traffic {
    pub fn draw(rng: &mut Rng, setup: &Setup, largest_gap: u32) -> Self {
        let largest = match rng.u32(..10) {
            0 => 4 * setup.map_minislots,
            1..3 => 2 * largest_gap,
            3..6 => largest_gap,
            _ => scaled(rng, largest_gap),
        };
        let kinds = pick(rng, &[0, 0, 1, 2, 3, 5]);
        Self {
            sizes: (0..kinds).map(|_| rng.u32(1..=largest)).collect(),
            largest,
            largest_gap,
            minislot_bytes: setup.minislot_bytes,
            size_follows_sid: rng.bool(),
            sids: pick(
                rng,
                &[1, 2, 4, 8, 16, 40, 300, if setup.is_docsis { 9000 } else { u32::MAX }],
            ),
            sid_zero_percent: if setup.is_docsis { 1 } else { pick(rng, &[0, 0, 10, 50, 100]) },
            no_fragment_percent: pick(rng, &[0, 0, 0, 0, 2, 30, 100]),
            bytes_percent: pick(rng, &[0, 50, 50, 95, 100, 100]),
            has_oddities: one_in(rng, 3),
            has_stragglers: one_in(rng, 5),
        }
    }

    pub fn mean_minislots(&self) -> f64 {
        match self.sizes.len() {
            0 => f64::from(self.largest + 1) / 2.0,
            kinds => f64::from(self.sizes.iter().sum::<u32>()) / kinds as f64,
        }
    }

    pub fn sid(&self, rng: &mut Rng) -> u32 {
        match rng.u32(..100) < self.sid_zero_percent {
            true => 0,
            false => rng.u32(1..=self.sids),
        }
    }

    /// A size, and whether it may not be cut.
    pub fn request(&self, rng: &mut Rng, sid: u32) -> (Size, bool) {
        if self.has_stragglers && one_in(rng, 50) {
            return (Size::Minislots(self.largest_gap), true);
        }
        let no_fragment = rng.u32(..100) < self.no_fragment_percent;
        (self.size(rng, sid), no_fragment)
    }

    fn size(&self, rng: &mut Rng, sid: u32) -> Size {
        let minislots = if self.has_oddities && one_in(rng, 100) {
            return self.odd_size(rng);
        } else if self.sizes.is_empty() {
            rng.u32(1..=self.largest)
        } else if self.size_follows_sid {
            self.sizes[sid as usize % self.sizes.len()]
        } else {
            pick(rng, &self.sizes)
        };
        match minislots.checked_mul(self.minislot_bytes) {
            Some(bytes) if rng.u32(..100) < self.bytes_percent => {
                Size::Bytes(bytes - rng.u32(..self.minislot_bytes))
            }
            _ => Size::Minislots(minislots),
        }
    }

    fn odd_size(&self, rng: &mut Rng) -> Size {
        let most_bytes = 65_535 * self.minislot_bytes;
        match rng.u32(..100) {
            0 => pick(rng, &[Size::Minislots(65_535), Size::Bytes(most_bytes)]),
            1..30 => Size::Minislots(scaled(rng, 20 * self.largest)),
            30..65 => Size::Minislots(pick(rng, &[0, 1, 65_536, u32::MAX])),
            _ => Size::Bytes(pick(rng, &[0, 1, most_bytes + 1, u32::MAX])),
        }
    }
}
