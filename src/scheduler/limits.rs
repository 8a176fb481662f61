//! The values that a channel's settings may take.

use std::{ops::RangeInclusive, time::Duration};

/// The largest datagram and the longest MAP.
pub const MAX_MINISLOTS: u32 = 65_535;
pub const MAX_PRIORITY: u8 = 7;
/// No thread can be woken more precisely than this.
pub const SHORTEST_TIME: Duration = Duration::from_micros(100);

pub const WINDOW: RangeInclusive<u32> = 1..=4096;
pub const MAP_MINISLOTS: RangeInclusive<u32> = 1..=MAX_MINISLOTS;
/// The bytes of the largest datagram then fit 32 bits.
pub const MINISLOT_BYTES: RangeInclusive<u32> = 1..=65_535;
/// The same holds with 12 bits a symbol.
pub const MINISLOT_SYMBOLS: RangeInclusive<u32> = 1..=32_768;
pub const BITS_PER_SYMBOL: RangeInclusive<u32> = 1..=12;
/// Of a preamble, or a guard time.
pub const IDLE_SYMBOLS: RangeInclusive<u32> = 0..=65_535;
pub const CODEWORD_BYTES: RangeInclusive<u32> = 16..=253;
pub const HEADER_BYTES: RangeInclusive<u32> = 0..=65_535;
pub const MAP_INTERVAL: RangeInclusive<Duration> = SHORTEST_TIME..=Duration::from_secs(60);
pub const MAX_BACKLOG: RangeInclusive<Duration> = SHORTEST_TIME..=Duration::from_hours(30 * 24);
pub const MAX_WAIT: RangeInclusive<Duration> = MAX_BACKLOG;
pub const WEIGHT: RangeInclusive<u32> = 1..=1000;
pub const PRIORITY: RangeInclusive<u8> = 0..=MAX_PRIORITY;
pub const RATE_BPS: RangeInclusive<u64> = 1..=i64::MAX as u64;
