//! Channel time. A MAP's number and a position have their own types; a length is a plain number.

use std::time::Duration;

/// Which MAP, counted from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct MapNumber(pub u64);

impl MapNumber {
    #[must_use]
    pub fn plus(self, maps: u64) -> Self {
        Self(self.0.saturating_add(maps))
    }

    #[must_use]
    pub fn minus(self, maps: u64) -> Self {
        Self(self.0.saturating_sub(maps))
    }

    /// The MAPs from `earlier` up to this one, or 0 if it is not earlier.
    pub fn since(self, earlier: Self) -> u64 {
        self.0.saturating_sub(earlier.0)
    }
}

/// Which minislot, counted from the start of MAP 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position(pub u64);

impl Position {
    #[must_use]
    pub fn plus(self, minislots: u32) -> Self {
        Self(self.0 + u64::from(minislots))
    }

    /// The minislots from `earlier` up to this one, or 0 if it is not earlier.
    pub fn since(self, earlier: Self) -> u64 {
        self.0.saturating_sub(earlier.0)
    }
}

/// How MAPs, minislots and seconds convert into each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tempo {
    pub map_minislots: u32,
    pub map_interval: Duration,
}

impl Tempo {
    pub fn start_of(self, map: MapNumber) -> Position {
        Position(map.0.saturating_mul(self.map_minislots.into()))
    }

    pub fn map_of(self, position: Position) -> MapNumber {
        MapNumber(position.0 / u64::from(self.map_minislots))
    }

    /// The MAP that is under way at `time` after the start of MAP 0.
    pub fn map_at(self, time: Duration) -> MapNumber {
        MapNumber(saturate(time.as_nanos() / self.map_interval.as_nanos()))
    }

    /// When `map` starts, after the start of MAP 0.
    pub fn time_of(self, map: MapNumber) -> Duration {
        Duration::from_nanos(saturate(u128::from(map.0) * self.map_interval.as_nanos()))
    }

    /// The whole minislots that pass in `time`.
    pub fn minislots_in(self, time: Duration) -> u64 {
        saturate(time.as_nanos() * u128::from(self.map_minislots) / self.map_interval.as_nanos())
    }

    /// How long `minislots` take.
    pub fn nanoseconds_of(self, minislots: u64) -> u64 {
        saturate(
            u128::from(minislots) * self.map_interval.as_nanos() / u128::from(self.map_minislots),
        )
    }

    pub fn minislot_seconds(self) -> f64 {
        self.map_interval.as_secs_f64() / f64::from(self.map_minislots)
    }

    /// The MAP at which a driver must stop, well before positions could overflow. Only a clock
    /// that jumps can get here.
    pub fn end_of_time(self) -> MapNumber {
        self.map_of(Position(1 << 62))
    }
}

pub(super) fn saturate(wide: u128) -> u64 {
    wide.try_into().unwrap_or(u64::MAX)
}
