//! Token buckets, in channel time.

use crate::scheduler::time::{Position, Tempo, saturate};

/// Moments here are positions with this many binary places, since a byte can take far less than a
/// minislot.
const PLACES: u32 = 32;

/// How long a byte and a burst take at some rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rate {
    byte_time: u128,
    burst_time: u128,
}

impl Rate {
    pub fn new(bits_per_second: u64, burst_bytes: u32, tempo: Tempo) -> Self {
        let bit_nanoseconds = (8_000_000_000 * u128::from(tempo.map_minislots)) << PLACES;
        // Rounded up, so that a ceiling is never passed.
        let byte_time =
            bit_nanoseconds.div_ceil(u128::from(bits_per_second) * tempo.map_interval.as_nanos());
        Self { byte_time, burst_time: byte_time * u128::from(burst_bytes) }
    }

    fn burst_bytes(self) -> u128 {
        self.burst_time / self.byte_time
    }
}

/// A bucket is one number: the moment at which it is full. Sending moves that moment later.
#[derive(Clone, Copy, Debug, Default)]
#[repr(Rust, packed(4))]
pub struct Bucket {
    position: u64,
    fraction: u32,
}

impl Bucket {
    pub fn charge(&mut self, rate: Rate, bytes: u32) {
        self.set(self.moment() + rate.byte_time * u128::from(bytes));
    }

    /// Spills the tokens that it would have had beyond its burst by `now`.
    pub fn overflow_until(&mut self, now: Position) {
        self.set(self.moment().max(moment_of(now)));
    }

    /// Makes it hold no less than nothing at `now`.
    pub fn forgive_debt(&mut self, rate: Rate, now: Position) {
        self.set(self.moment().min(moment_of(now) + rate.burst_time));
    }

    /// Keeps its level at `now`, up to the new burst. With no rate before, it starts full.
    pub fn change_rate(&mut self, old: Option<Rate>, new: Option<Rate>, now: Position) {
        let (Some(old), Some(new)) = (old, new) else {
            return self.set(if new.is_some() { moment_of(now) } else { 0 });
        };
        if old != new {
            let lacking = self.moment().saturating_sub(moment_of(now)).div_ceil(old.byte_time);
            let lacking = (lacking + new.burst_bytes()).saturating_sub(old.burst_bytes());
            self.set(moment_of(now).saturating_add(lacking.saturating_mul(new.byte_time)));
        }
    }

    /// From when it is not in debt.
    pub fn solvent_at(self, rate: Rate) -> Position {
        round_up(self.moment().saturating_sub(rate.burst_time))
    }

    pub fn full_at(self) -> Position {
        round_up(self.moment())
    }

    fn moment(self) -> u128 {
        moment_of(Position(self.position)) | u128::from(self.fraction)
    }

    fn set(&mut self, moment: u128) {
        *self = Self { position: saturate(moment >> PLACES), fraction: moment as u32 };
    }
}

fn moment_of(position: Position) -> u128 {
    u128::from(position.0) << PLACES
}

fn round_up(moment: u128) -> Position {
    Position(saturate(moment.div_ceil(1 << PLACES)))
}
