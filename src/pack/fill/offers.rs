//! What each line offers a bin: as many as fit, and one more to cut.

use super::{
    entries::Entries,
    knapsack::{Choice, Knapsack},
    lines::{Lines, NOBODY},
    price::Prices,
    row::Price,
};
use crate::pack::{bins::Bins, item::Item};

/// An entry with its price.
#[derive(Clone, Copy, Debug)]
pub struct Offer {
    pub item: Item,
    /// The item's need, though no more than prices tell apart.
    pub need: u32,
    pub price: Price,
}

/// An offer, as something to cut.
#[derive(Clone, Copy, Debug)]
pub struct Cut {
    /// Its remainder's need, less the total of the subset that goes before it.
    pub excess: i32,
    pub gain: Price,
}

/// One bin's room, and the window that it is filled from.
pub struct GapProblem<'a, E> {
    pub bins: &'a Bins,
    pub room: u32,
    pub entries: &'a E,
    pub lines: &'a Lines,
    pub prices: &'a Prices,
}

impl<E: Entries> GapProblem<'_, E> {
    #[inline(always)]
    pub fn offer(&self, index: u16) -> Offer {
        let item = self.entries.get(index.into()).item;
        let need = item.need.min(self.prices.largest_need());
        Offer {
            item,
            need,
            price: self.prices.of_kind(need, item.form) + self.price_of_place(index),
        }
    }

    /// What cutting `offer` gains, apart from the size of its remainder.
    #[inline(always)]
    pub fn gain(&self, offer: Offer) -> Price {
        offer.price - self.prices.of_cut(offer.item.form)
    }

    #[inline(always)]
    fn cut(&self, offer: Offer) -> Option<Cut> {
        let need = offer.need + self.bins.cost().of_cut(offer.item.form);
        (offer.item.least < offer.item.need)
            .then(|| Cut { excess: need as i32 - self.room as i32, gain: self.gain(offer) })
    }

    #[inline(always)]
    fn price_of_place(&self, index: u16) -> Price {
        let age = self.entries.get(index.into()).age;
        self.prices.of_place(self.lines.younger_twins(index), age)
    }
}

/// The entries of a line that stand before the one at index `next`.
#[derive(Clone, Copy, Debug, Default)]
struct Prefix {
    line: u16,
    next: u16,
}

fn prefix(need: u32, price: Price, line: u16, next: u16) -> Choice<Prefix> {
    Choice { need, price, label: Prefix { line, next } }
}

/// The dearest subset of the window for each total.
#[derive(Debug, Default)]
pub struct Subsets {
    knapsack: Knapsack<Prefix>,
    /// Scratch for the prefixes that take over half the room by their first entry.
    large: Vec<Choice<Prefix>>,
    cuts: Vec<Cut>,
    /// For each line, the index of the entry that leads it once the selected subset has left.
    next: Vec<u16>,
}

impl Subsets {
    #[inline(always)]
    pub fn find(&mut self, problem: &GapProblem<impl Entries>) {
        self.knapsack.clear();
        self.cuts.clear();
        for (&front, line) in problem.lines.fronts().iter().zip(0..) {
            match problem.entries.get(front.into()).sequence {
                None => self.add_twins(problem, line, front),
                Some(_) => self.add_sequence(problem, line, front),
            }
            self.knapsack.end_group();
        }
        // No two of these fit together, so they can share a group, and so a row.
        self.knapsack.extend(self.large.drain(..));
        self.knapsack.end_group();
        self.knapsack.solve(problem.room);
    }

    #[inline(always)]
    fn add_twins(&mut self, problem: &GapProblem<impl Entries>, line: u16, front: u16) {
        let offer = problem.offer(front);
        self.cuts.extend(problem.cut(offer));
        let need = offer.item.need;
        if 2 * need <= problem.room {
            let fitting = (problem.room / need).min(problem.lines.younger_twins(front) + 1);
            let (of_kind, mut price, mut next) =
                (problem.prices.of_kind(need, offer.item.form), 0.0, front);
            self.knapsack.extend((1..fitting + 1).map(move |length| {
                price += of_kind + problem.price_of_place(next);
                next = problem.lines.behind(next);
                prefix(length * need, price, line, next)
            }));
        } else if need <= problem.room {
            self.large.push(prefix(need, offer.price, line, problem.lines.behind(front)));
        }
    }

    #[inline(always)]
    fn add_sequence(&mut self, problem: &GapProblem<impl Entries>, line: u16, front: u16) {
        let is_large = 2 * problem.entries.get(front.into()).item.need > problem.room;
        let (mut need, mut price, mut next) = (0, 0.0, front);
        while next != NOBODY {
            let offer = problem.offer(next);
            self.cuts.extend(problem.cut(offer));
            need += offer.item.need;
            price += offer.price;
            next = problem.lines.behind(next);
            match need <= problem.room {
                true if is_large => self.large.push(prefix(need, price, line, next)),
                true => self.knapsack.extend([prefix(need, price, line, next)]),
                false => break,
            }
        }
    }

    /// Whatever may be cut after some subset, apart from twins that would gain less.
    pub fn cuts(&self) -> &[Cut] {
        &self.cuts
    }

    /// The price of the dearest subset for each total. The row may go on beyond the room.
    #[inline(always)]
    pub fn prices(&self) -> &[Price] {
        self.knapsack.prices()
    }

    /// Selects the dearest subset that needs `total`. Returns, for each line, the index of the first
    /// entry that the subset leaves there, or `NOBODY`.
    #[inline(always)]
    pub fn select(&mut self, total: u32, lines: &Lines) -> &[u16] {
        lines.fronts().clone_into(&mut self.next);
        let take = |prefix: Prefix| self.next[usize::from(prefix.line)] = prefix.next;
        self.knapsack.trace(total, take);
        &self.next
    }
}
