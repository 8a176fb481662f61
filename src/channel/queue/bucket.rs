//! Token buckets, in channel time.
//!
//! A bucket is one number: the moment at which it will be full again. Sending moves that moment
//! later, and a bucket whose moment has come is forgotten.

use std::{cmp::Reverse, collections::BinaryHeap};

use foldhash::HashMap;

use crate::channel::time::{Position, Tempo, saturate};

/// Moments here are positions with this many binary places, since a byte can cost far less than a
/// minislot.
const PLACES: u32 = 32;

/// A rate, as time for each byte.
#[derive(Clone, Copy, Debug)]
pub struct Tariff {
    byte_cost: u128,
    burst_cost: u128,
}

impl Tariff {
    pub fn new(bits_per_second: u64, burst_bytes: u32, tempo: Tempo) -> Self {
        let bit_nanoseconds = (8_000_000_000 * u128::from(tempo.map_minislots)) << PLACES;
        // Rounded up, since a rate is a ceiling.
        let byte_cost =
            bit_nanoseconds.div_ceil(u128::from(bits_per_second) * tempo.map_interval.as_nanos());
        Self { byte_cost, burst_cost: byte_cost * u128::from(burst_bytes) }
    }
}

/// The buckets that are not full, by SID.
#[derive(Debug, Default)]
pub struct Buckets {
    full_at: HashMap<u32, u128>,
    /// One entry for each bucket: the earliest that it can be full.
    checks: BinaryHeap<Reverse<(Position, u32)>>,
}

impl Buckets {
    pub fn len(&self) -> usize {
        self.full_at.len()
    }

    pub fn has(&self, sid: u32) -> bool {
        self.full_at.contains_key(&sid)
    }

    pub fn charge(&mut self, sid: u32, tariff: Tariff, bytes: u32, now: Position) {
        let (now, cost) = (u128::from(now.0) << PLACES, tariff.byte_cost * u128::from(bytes));
        let full_at = self.full_at.entry(sid).or_insert_with(|| {
            self.checks.push(Reverse((round_up(now + cost), sid)));
            now
        });
        *full_at = now.max(*full_at) + cost;
    }

    /// From when the bucket of `sid` is not negative.
    pub fn solvent_at(&self, sid: u32, tariff: Tariff) -> Position {
        let full_at = self.full_at.get(&sid).copied().unwrap_or(0);
        round_up(full_at.saturating_sub(tariff.burst_cost))
    }

    pub fn forget_full(&mut self, now: Position) {
        while let Some(&Reverse((check, sid))) = self.checks.peek()
            && check <= now
        {
            self.checks.pop();
            match self.full_at.get(&sid).copied().map(round_up) {
                Some(full_at) if full_at > now => self.checks.push(Reverse((full_at, sid))),
                _ => drop(self.full_at.remove(&sid)),
            }
            if self.full_at.is_empty() && self.full_at.capacity() > super::KEPT_WHEN_EMPTY {
                *self = Self::default();
            }
        }
    }
}

fn round_up(moment: u128) -> Position {
    Position(saturate(moment.div_ceil(1 << PLACES)))
}
