//! Token buckets, in channel time.

use crate::channel::time::{Position, Tempo, saturate};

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
}

/// A bucket is one number: the moment at which it is full. Sending moves that moment later.
#[derive(Clone, Copy, Debug, Default)]
#[repr(Rust, packed(4))]
pub struct Bucket {
    position: u64,
    fraction: u32,
}

impl Bucket {
    pub fn charge(&mut self, rate: Rate, bytes: u32, now: Position) {
        self.set(self.moment().max(moment_of(now)) + rate.byte_time * u128::from(bytes));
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
