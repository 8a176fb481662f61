//! The online `fill` policy: a priced knapsack for each gap.
//!
//! The window is sorted into `lines`. Each entry gets a `price`, which says how much we want to be
//! rid of it. The `knapsack` finds the dearest subset for every total, and the best `ending` picks
//! one of them, with some waste or one cut.

mod costs;
mod ending;
mod knapsack;
mod lines;
mod price;

use self::{
    ending::{Ending, Offers},
    lines::Lines,
    price::Prices,
};
use super::{
    bins::{Bins, Item},
    next_fit::nf_f,
};

/// The most room that the knapsack is given, which bounds its time and memory. In a longer gap
/// one cut costs next to nothing.
const LONGEST_KNAPSACK: u32 = 2048;
/// There is little to choose from until the window could fill the room this many times.
const AMPLE_SUPPLY: u64 = 2;
/// Placing in order stops for a refill after one entry in this many, so that the window stays
/// nearly full and yet is not surveyed again for each entry.
const REFILL_AFTER_ONE_IN: usize = 8;

/// Something in the window.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub item: Item,
    /// How many have entered the window since it did, itself included.
    pub age: u32,
    /// Entries with the same number must be placed in order. The numbers should be small.
    pub sequence: Option<u32>,
}

/// What `fill` chooses from, oldest first.
pub trait Entries {
    fn count(&self) -> usize;
    fn get(&self, index: usize) -> Entry;
    /// Whether nothing more may enter until the oldest has left.
    fn is_overdue(&self) -> bool;
}

/// What becomes of the room that is left in a bin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rest {
    /// Refill the window, and offer it again.
    Open,
    Wasted,
}

/// Scratch memory for `fill`. Nothing is remembered from one bin to the next.
#[derive(Debug)]
pub struct Fill {
    prices: Prices,
    lines: Lines,
    offers: Offers,
}

impl Fill {
    pub fn new(window: u32, largest_gap: u32) -> Self {
        Self {
            prices: Prices::new(window, largest_gap),
            lines: Lines::new(largest_gap),
            offers: Offers::default(),
        }
    }

    /// Packs some of `entries` into `bin`.
    pub fn pack(&mut self, bins: &mut Bins, bin: usize, entries: &impl Entries) -> Rest {
        let (room, oldest) = (bins.rooms()[bin], entries.get(0).item);
        if entries.is_overdue() && nf_f(bins, bin, oldest) != Some(oldest) {
            return Rest::Open;
        }
        self.lines.survey(bins, entries);
        if room > LONGEST_KNAPSACK || (self.is_scarce(room) && bins.fits(bin, oldest)) {
            self.place_in_order(bins, bin, entries);
            return Rest::Open;
        }

        let offers = &mut self.offers;
        offers.collect(bins, room, entries, &self.lines, &self.prices);
        let Ending { total, cut, rest } = offers.best_ending(bins, &self.lines, &self.prices);
        offers.for_each_in(total, |item| bins.put(bin, item));
        if let Some(item) = cut {
            // The window works out the remainder when the fragment is published.
            let _ = bins.cut(bin, item);
        }
        rest
    }

    fn is_scarce(&self, room: u32) -> bool {
        self.lines.total_need() < AMPLE_SUPPLY * u64::from(room)
    }

    /// Places the oldest entries, while it is too early in the gap to choose.
    fn place_in_order(&mut self, bins: &mut Bins, bin: usize, entries: &impl Entries) {
        let mut quota = entries.count().div_ceil(REFILL_AFTER_ONE_IN);
        for index in 0..entries.count() {
            let (entry, room) = (entries.get(index), bins.rooms()[bin]);
            let is_long = room > LONGEST_KNAPSACK;
            if quota == 0 || !(is_long || self.is_scarce(room) && bins.fits(bin, entry.item)) {
                break;
            }
            if self.lines.leads(bins, entry, index) && nf_f(bins, bin, entry.item).is_none() {
                self.lines.advance(bins, entry, index);
                quota -= 1;
            }
        }
    }
}
