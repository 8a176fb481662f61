//! Choosing how a bin ends: exactly full, with a little waste, or with one cut.

use super::{
    entries::Entries,
    lines::NOBODY,
    offers::{GapProblem, Subsets},
    row::{self, BLOCK, IMPOSSIBLE, Price},
};
use crate::pack::item::{Form, Item};

/// How many subsets are tried for a cut, once there is any ending. Later ones rarely win, and then
/// by little.
const MOST_TRACES: u32 = 3;
/// With profiles, rounding makes some cuts cheaper than foreseen, so more are worth trying.
const MOST_TRACES_WITH_PROFILES: u32 = 5;

/// What becomes of the room that is left in a bin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rest {
    /// Refill the window, and offer it again.
    Open,
    Wasted,
}

/// The dearest subset that needs `total`, and then perhaps a fragment.
#[derive(Clone, Copy, Debug)]
pub struct Ending {
    pub total: u32,
    /// The index of the entry to cut.
    pub cut: Option<usize>,
    pub rest: Rest,
    score: Price,
}

// An ending's score is the price of what leaves the window, less what is lost and what comes back.
impl<E: Entries> GapProblem<'_, E> {
    /// The best ending. Ties go to no cut. `ceilings` is scratch.
    #[inline(always)]
    pub fn best_ending(&self, subsets: &mut Subsets, ceilings: &mut Vec<Price>) -> Ending {
        let mut best = self.best_without_cut(subsets.prices());
        // A cut can be scored only once its subset is known, and tracing a subset is slow. So try
        // the most promising totals first, until none can win.
        self.bound_cuts(subsets, ceilings);
        let (mut traces, (most_traces, luck)) = (
            0,
            match self.bins.cost().bursts() {
                None => (MOST_TRACES, 0.0),
                Some(_) => (MOST_TRACES_WITH_PROFILES, self.prices.of_loss(1.0)),
            },
        );
        while (traces < most_traces || best.score == IMPOSSIBLE)
            && let Some(total) = row::highest_above(ceilings, best.score - luck)
        {
            traces += 1;
            ceilings[total] = IMPOSSIBLE;
            self.try_cuts_after(total as u32, subsets, &mut best);
        }
        if best.score == IMPOSSIBLE {
            // Nothing that is left may be cut, or nothing is left. Fill the bin as far as it goes.
            let subsets = &subsets.prices()[..=self.room as usize];
            best.total = subsets.iter().rposition(|&price| price > IMPOSSIBLE).unwrap_or(0) as u32;
        }
        best
    }

    /// Tries to improve on `best` by cutting what leads a line after the subset for `total`.
    #[inline(always)]
    fn try_cuts_after(&self, total: u32, subsets: &mut Subsets, best: &mut Ending) {
        let (subset, hole, cost) =
            (subsets.prices()[total as usize], self.room - total, self.bins.cost());
        for &index in subsets.select(total, self.lines) {
            if index != NOBODY
                && let offer = self.offer(index)
                && offer.item.can_cut_to(hole)
            {
                let Item { need, form, .. } = offer.item;
                // A cut loses the hole and the remainder's room, less the room of the whole.
                let lost = (hole + cost.remainder(offer.item, hole).need) as i32 - need as i32;
                let unforeseen =
                    self.prices.of_loss(cost.in_overheads(lost - cost.of_cut(form) as i32));
                let left = offer.need.saturating_add_signed(lost - hole as i32);
                let (kept, crowding) =
                    (self.prices.worth_of(left), self.prices.crowding(self.crowd(form, left)));
                // In the order of `bound_cuts`, so that rounding cannot lift it above its ceiling.
                let score = (kept + self.gain(offer)) + subset - crowding - unforeseen;
                if score > best.score {
                    *best = Ending { total, cut: Some(index.into()), rest: Rest::Wasted, score };
                }
            }
        }
    }

    /// Waste may not exceed what a cut would cost. With more, prices could put an entry off for
    /// ever, and a light load could miss its MAP.
    #[inline(always)]
    fn best_without_cut(&self, subsets: &[Price]) -> Ending {
        let most_waste = self.bins.cost().of_cut(Form::Whole);
        // If every gap is that short, some gap must still take something.
        let least = u32::from(self.prices.largest_gap() <= most_waste);
        let mut best = Ending { total: 0, cut: None, rest: Rest::Open, score: IMPOSSIBLE };
        for total in (self.room.saturating_sub(most_waste).max(least)..self.room + 1).rev() {
            let waste = self.bins.cost().in_overheads((self.room - total) as i32);
            let score = subsets[total as usize] - self.prices.of_loss(waste);
            if score > best.score {
                best = Ending { total, cut: None, rest: Rest::Wasted, score };
            }
        }
        best
    }

    /// For each total, a score that no cut after that subset can exceed.
    #[inline(always)]
    fn bound_cuts(&self, subsets: &Subsets, ceilings: &mut Vec<Price>) {
        ceilings.clear();
        for (number, subset_prices) in subsets.prices().as_chunks::<BLOCK>().0.iter().enumerate() {
            let mut block = [IMPOSSIBLE; BLOCK];
            for cut in subsets.cuts() {
                let need = cut.excess + (number * BLOCK) as i32;
                if need > -(BLOCK as i32) {
                    row::raise(&mut block, self.prices.worths_from(need as isize), cut.gain);
                }
            }
            let block: row::Block = std::array::from_fn(|lane| block[lane] + subset_prices[lane]);
            ceilings.extend_from_slice(&block);
        }
        let no_fragment = (self.room + 1).saturating_sub(self.bins.cost().shortest_fragment());
        ceilings[no_fragment as usize..].fill(IMPOSSIBLE);
    }

    /// How many entries make a remainder of `need` less welcome. Whole ones of its need count against a first
    /// cut alone, or a remainder could get stuck at a common size. Nor do they where the window is
    /// one line, since variety is then of no use.
    #[inline(always)]
    fn crowd(&self, cut_from: Form, need: u32) -> u32 {
        let wholes_count = cut_from == Form::Whole && self.lines.fronts().len() > 1;
        self.lines.twins_of(need, Form::Remainder)
            + u32::from(wholes_count) * self.lines.twins_of(need, Form::Whole)
    }
}
