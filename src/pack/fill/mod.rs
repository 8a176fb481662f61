//! The online `fill` policy: a priced knapsack for each gap.
//!
//! The window is sorted into `lines`, and the front of each line `offers` itself at a `price` that
//! says how much we want to be rid of it. The `knapsack` finds the dearest subset for every total,
//! and the best `ending` is one of those, with a little waste or one cut.

mod ending;
mod entries;
mod knapsack;
mod lines;
mod offers;
mod price;
mod row;

use foldhash::HashSet;

use self::{
    ending::Ending,
    lines::Lines,
    offers::{GapProblem, Subsets},
    price::Prices,
    row::Price,
};
pub use self::{
    ending::Rest,
    entries::{Entries, Entry},
};
use super::{bins::Bins, next_fit::nf_f};

/// The most room that the knapsack is given, which bounds its time and memory. In a longer gap
/// one cut costs next to nothing.
const LONGEST_KNAPSACK: u32 = 2048;
/// The oldest entry is overdue once the window has turned over this many times. That is measured
/// by what the window holds, not by its limit, so that few busy flows hold up a sparse one briefly.
const PATIENCE_TURNOVERS: u32 = 4;
/// Placing in order stops for a refill after one entry in this many, so that the window stays
/// nearly full and yet is not dealt again for each entry.
const REFILL_AFTER_ONE_IN: usize = 8;
/// A window of this many entries seldom gains, by a refill, one for a hole that it could not fill.
/// Trying would take a second round for most gaps.
const VARIED_ENTRIES: usize = 16;

/// How much a wait matters beside a cut. Each is the turnovers after which the oldest goes first.
#[derive(Clone, Copy, Debug)]
#[repr(u32)]
pub enum Haste {
    None = PATIENCE_TURNOVERS,
    Some = PATIENCE_TURNOVERS / 2,
    OldestFirst = 0,
}

/// Scratch memory for `fill`. Nothing is remembered from one bin to the next.
#[derive(Debug)]
pub struct Fill {
    /// What the CPU can do. It changes the speed, and never the result.
    vectors: fearless_simd::Level,
    prices: Prices,
    lines: Lines,
    subsets: Subsets,
    ceilings: Vec<Price>,
    /// The sequences whose front could not be placed.
    held_up: HashSet<u32>,
}

impl Fill {
    /// No bin may be longer than `largest_gap`, and an overhead must be shorter.
    pub fn new(largest_gap: u32) -> Self {
        Self {
            vectors: fearless_simd::Level::new(),
            prices: Prices::new(largest_gap),
            lines: Lines::new(largest_gap),
            subsets: Subsets::default(),
            ceilings: Vec::new(),
            held_up: HashSet::default(),
        }
    }

    /// Packs some of `entries` into `bin`. If it packs none, the bin is of no use to them.
    #[inline(never)]
    pub fn pack(
        &mut self,
        bins: &mut Bins,
        bin: usize,
        entries: &impl Entries,
        haste: Haste,
    ) -> Rest {
        let room = bins.rooms()[bin];
        let Entry { item: oldest, age, .. } = entries.get(0);
        if age > haste as u32 * entries.count() as u32 && nf_f(bins, bin, oldest) != Some(oldest) {
            Rest::Open
        } else if is_early(room, entries.need()) {
            self.place_in_order(bins, bin, entries);
            Rest::Open
        } else {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            if let Some(avx2) = self.vectors.as_avx2() {
                // Only what is inlined here is compiled for AVX2, hence every `inline(always)`.
                return fearless_simd::Simd::vectorize(
                    avx2,
                    #[inline(always)]
                    || self.end_bin(bins, bin, entries),
                );
            }
            self.end_bin(bins, bin, entries)
        }
    }

    #[inline(always)]
    fn end_bin(&mut self, bins: &mut Bins, bin: usize, entries: &impl Entries) -> Rest {
        let Self { prices, lines, subsets, ceilings, .. } = self;
        let room = bins.rooms()[bin];
        lines.survey(entries);
        prices.adapt(entries.count(), lines.remainders(), patience(entries));
        let problem = GapProblem { bins, room, entries, lines, prices };
        subsets.find(&problem);
        let Ending { total, cut, rest, .. } = problem.best_ending(subsets, ceilings);
        for (&(mut index), &next) in lines.fronts().iter().zip(subsets.select(total, lines)) {
            while index != next {
                bins.put(bin, entries.get(index.into()).item);
                index = lines.behind(index);
            }
        }
        if let Some(index) = cut {
            // The window works out the remainder when the fragment is published.
            let _ = bins.cut(bin, entries.get(index).item);
        }
        if entries.count() < VARIED_ENTRIES { Rest::Open } else { rest }
    }

    /// Places the oldest entries as NF_f would, passing over those that it cannot place.
    fn place_in_order(&mut self, bins: &mut Bins, bin: usize, entries: &impl Entries) {
        let (mut need, mut quota) = (entries.need(), entries.count().div_ceil(REFILL_AFTER_ONE_IN));
        self.held_up.clear();
        for Entry { item, sequence, .. } in (0..entries.count()).map(|index| entries.get(index)) {
            if quota == 0 || !is_early(bins.rooms()[bin], need) {
                break;
            } else if sequence.is_some_and(|sequence| self.held_up.contains(&sequence)) {
                continue;
            } else if nf_f(bins, bin, item).is_some() {
                self.held_up.extend(sequence);
            } else {
                need -= u64::from(item.need);
                quota -= 1;
            }
        }
    }
}

/// Whether it is too early in a gap to choose its ending: too much room is left for the knapsack,
/// or more than the window's `need`.
fn is_early(room: u32, need: u64) -> bool {
    room > LONGEST_KNAPSACK || need < room.into()
}

/// The age beyond which an entry is overdue.
fn patience(entries: &impl Entries) -> u32 {
    PATIENCE_TURNOVERS * entries.count() as u32
}

#[cfg(test)]
mod tests;
