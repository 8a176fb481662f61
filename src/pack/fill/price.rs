//! How much we want to be rid of an entry, and what a cut or a hole costs, in overheads.
//!
//! Prices use only the four basic operations, which round alike on every CPU. The constants come
//! from a search over many mixes of sizes, gaps, windows, overheads and SIDs.

use super::row::{BLOCK, IMPOSSIBLE, Price};
use crate::pack::item::Form;

/// Small entries are filler, worth keeping for a hole that nothing else fits.
const FILLER: Price = -0.53;
/// Large entries are hard to place. One as long as the largest gap is worth this much more.
const SIZE: Price = 1.3;
/// A varied window has more exact fits, so an entry with a younger twin should go...
const TWIN: Price = 0.16;
/// ...and the more so the more of the window its twins take.
const CROWD: Price = 1.0;
/// An entry should leave by choice before it is overdue. This is its price when it is.
const OVERDUE: Price = 1.0;
/// A remainder is worth keeping: it fills any hole for one overhead instead of two...
const REMAINDER: Price = -0.55;
/// ...but a few of them are enough.
const OTHER_REMAINDER: Price = 0.027;
/// Prices only guess at later losses, so a cut must win by a margin over an ending without one.
const CUT_MARGIN: Price = 0.35;
/// Prices guess worse in a small window. In one of this many entries they count half, against what
/// is certainly lost now.
const HALF_TRUSTED_ENTRIES: f32 = 8.0;

#[derive(Debug)]
pub struct Prices {
    largest_gap: u32,
    /// After a block of impossible needs, what having one more entry of each need is worth: its
    /// price for size, negated.
    worths: Vec<Price>,
    per_twin: Price,
    per_age: f32,
    remainder: Price,
    overhead: Price,
}

impl Prices {
    pub fn new(largest_gap: u32) -> Self {
        let worth = |need: usize| {
            // A parabola, which goes on straight where no gap could take the entry whole.
            let gaps = need as f32 / largest_gap as f32;
            let within = gaps.min(1.0);
            -(FILLER + SIZE * within * (2.0 * gaps - within))
        };
        // An offer needs at most two gaps, and a cut adds less than two overheads to that.
        let needs = 1..4 * largest_gap as usize + 2 * BLOCK;
        Self {
            largest_gap,
            worths: [IMPOSSIBLE; BLOCK + 1].into_iter().chain(needs.map(worth)).collect(),
            per_twin: 0.0,
            per_age: 0.0,
            remainder: 0.0,
            overhead: 0.0,
        }
    }

    /// Sets the prices for a window of `entries`, of which some are `remainders`.
    pub fn adapt(&mut self, entries: usize, remainders: u32, patience: u32) {
        let entries = entries as f32;
        self.per_twin = CROWD / (entries + HALF_TRUSTED_ENTRIES);
        self.per_age = 1.0 / patience as f32;
        self.remainder = REMAINDER + OTHER_REMAINDER * (remainders as f32 - 1.0);
        self.overhead = 1.0 + HALF_TRUSTED_ENTRIES / entries;
    }

    pub fn largest_gap(&self) -> u32 {
        self.largest_gap
    }

    /// Beyond this need, cutting gains the same whatever an entry's size.
    pub fn largest_need(&self) -> u32 {
        2 * self.largest_gap
    }

    #[inline(always)]
    pub fn of_kind(&self, need: u32, form: Form) -> Price {
        let remainder = if form == Form::Remainder { self.remainder } else { 0.0 };
        remainder - self.worths[BLOCK + need as usize]
    }

    /// What sets an entry apart from its twins.
    #[inline(always)]
    pub fn of_place(&self, younger_twins: u32, age: u32) -> Price {
        let lateness = age as f32 * self.per_age;
        self.crowding(younger_twins) + OVERDUE * lateness * lateness * lateness
    }

    #[inline(always)]
    pub fn crowding(&self, twins: u32) -> Price {
        let twin = if twins > 0 { TWIN } else { 0.0 };
        twin + self.per_twin * twins as f32
    }

    /// What is gained by keeping an entry of each need from `need` on, crowding apart. `need` may
    /// be up to a block below 0.
    #[inline(always)]
    pub fn worths_from(&self, need: isize) -> &[Price] {
        &self.worths[BLOCK.wrapping_add_signed(need)..]
    }

    /// What is gained by keeping a remainder of `need`, crowding apart.
    #[inline(always)]
    pub fn worth_of(&self, need: u32) -> Price {
        self.worths[BLOCK + need.clamp(1, 4 * self.largest_gap) as usize]
    }

    /// What cutting an entry of `form` costs, apart from the size of its remainder.
    #[inline(always)]
    pub fn of_cut(&self, form: Form) -> Price {
        let one_more = if form == Form::Remainder { 0.0 } else { OTHER_REMAINDER };
        self.of_loss(form.overheads_of_cut() as f32) + CUT_MARGIN + self.remainder + one_more
    }

    #[inline(always)]
    pub fn of_loss(&self, overheads: f32) -> Price {
        self.overhead * overheads
    }
}
