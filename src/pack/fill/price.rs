//! How much we want to be rid of an entry, in units of one fragment's overhead.
//!
//! Prices use only addition, multiplication and division, which round alike on every CPU.

pub type Price = f32;

/// Large entries are hard to place. One as large as the largest gap is worth this much more.
const SIZE: Price = 1.0;
/// Small entries are filler, worth keeping for a hole that nothing else fits.
const FILLER: Price = -0.45;
/// A varied window has more exact fits, so an entry with a younger twin should go...
const TWIN: Price = 0.16;
/// ...and the more so the more of the window its twins take.
const CROWD: Price = 1.0;
/// An entry should leave before it is forced out. This is its price after one window of entries.
const AGE: Price = 1.0 / 64.0;
/// A remainder fills any hole for one overhead instead of two...
const REMAINDER: Price = -0.55;
/// ...but a few of them are enough.
const OTHER_REMAINDER: Price = 0.047;

#[derive(Debug)]
pub struct Prices {
    largest_gap: u32,
    per_gap: f32,
    per_window: f32,
}

impl Prices {
    pub fn new(window: u32, largest_gap: u32) -> Self {
        Self {
            largest_gap,
            per_gap: 1.0 / largest_gap as f32,
            per_window: 1.0 / window as f32,
        }
    }

    pub fn largest_gap(&self) -> u32 {
        self.largest_gap
    }

    pub fn size(&self, need: u32) -> Price {
        let share = need.min(self.largest_gap) as f32 * self.per_gap;
        FILLER + SIZE * share * share
    }

    pub fn crowding(&self, younger_twins: u32) -> Price {
        match younger_twins {
            0 => 0.0,
            twins => TWIN + CROWD * twins as f32 * self.per_window,
        }
    }

    pub fn age(&self, age: u32) -> Price {
        let windows = age as f32 * self.per_window;
        AGE * windows * windows * windows
    }

    pub fn remainder(&self, other_remainders: u32) -> Price {
        REMAINDER + OTHER_REMAINDER * other_remainders as f32
    }
}
