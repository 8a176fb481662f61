//! A token bucket in exact integers.

use crate::setup::{SECOND, Setup};

/// A token is so small that both a byte and a minislot's refill are whole numbers of them.
#[derive(Clone, Copy, Debug)]
pub struct Bucket {
    per_byte: i128,
    per_minislot: i128,
    full: i128,
    tokens: i128,
    /// The position at which it held `tokens`.
    read_at: u64,
}

impl Bucket {
    pub fn full(setup: &Setup, rate_bps: u64, burst_bytes: u32) -> Self {
        let per_byte = 8 * i128::from(SECOND) * i128::from(setup.map_minislots);
        let full = per_byte * i128::from(burst_bytes);
        Self {
            per_byte,
            per_minislot: i128::from(rate_bps) * i128::from(setup.map_interval_ns),
            full,
            tokens: full,
            read_at: 0,
        }
    }

    /// The same, filling a ten-thousandth more slowly: a ceiling may be rounded down.
    pub fn slowed(mut self) -> Self {
        self.per_minislot -= self.per_minislot / 10_000;
        self
    }

    /// This bucket with the level that `old` has at `position`, up to its own burst.
    pub fn at_level_of(self, mut old: Self, position: u64) -> Self {
        old.charge(position, 0);
        Self { tokens: old.tokens.min(self.full), read_at: position, ..self }
    }

    /// Forgives what it owes at `position`.
    pub fn settle(&mut self, position: u64) {
        self.charge(position, 0);
        self.tokens = self.tokens.max(0);
    }

    /// The same, but it keeps what it would have had beyond its burst.
    pub fn forgive(&mut self, position: u64) {
        if self.solvent_from() > position {
            (self.tokens, self.read_at) = (0, position);
        }
    }

    /// A position in its past stands for the last one at which it was charged.
    pub fn charge(&mut self, position: u64, bytes: u32) {
        let elapsed = position.saturating_sub(self.read_at);
        let refill = self.per_minislot.saturating_mul(elapsed.into());
        self.tokens = self.tokens.saturating_add(refill).min(self.full);
        self.tokens -= self.per_byte * i128::from(bytes);
        self.read_at += elapsed;
    }

    /// Whether it holds less than `bytes` even when full.
    pub fn is_below(&self, bytes: u32) -> bool {
        self.full < self.per_byte * i128::from(bytes)
    }

    /// The position from which it is not negative.
    pub fn solvent_from(&self) -> u64 {
        self.reaches(0)
    }

    pub fn full_from(&self) -> u64 {
        self.reaches(self.full)
    }

    fn reaches(&self, tokens: i128) -> u64 {
        if self.tokens >= tokens {
            return 0;
        }
        let minislots = ((tokens - self.tokens) as u128).div_ceil(self.per_minislot as u128);
        self.read_at.saturating_add(minislots.try_into().unwrap_or(u64::MAX))
    }
}
