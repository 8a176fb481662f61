//! Choosing how a bin ends: exactly full, with a little waste, or with one cut.

use super::{
    Entries, Rest,
    knapsack::{IMPOSSIBLE, Knapsack, Prefix},
    lines::Lines,
    price::{Price, Prices},
};
use crate::pack::bins::{Bins, Form, Item};

/// The knapsack's subset for `total`, and then perhaps a fragment.
#[derive(Clone, Copy, Debug)]
pub struct Ending {
    pub total: u32,
    pub cut: Option<Item>,
    pub rest: Rest,
}

/// What each line offers a bin: as many as fit, and one more to cut.
#[derive(Debug, Default)]
pub struct Offers {
    room: u32,
    offers: Vec<(Item, Price)>,
    lines: Vec<std::ops::Range<usize>>,
    knapsack: Knapsack,
}

impl Offers {
    pub fn collect(
        &mut self,
        bins: &Bins,
        room: u32,
        entries: &impl Entries,
        lines: &Lines,
        prices: &Prices,
    ) {
        self.room = room;
        self.offers.clear();
        self.lines.clear();
        self.knapsack.start(room);
        for line in lines.iter() {
            let (start, mut prefix) = (
                self.offers.len(),
                Prefix {
                    need: 0,
                    price: 0.0,
                },
            );
            for index in line {
                let entry = entries.get(index);
                let need = bins.need(entry.item);
                let mut price = prices.size(need)
                    + prices.crowding(lines.younger_twins(index))
                    + prices.age(entry.age);
                if entry.item.form == Form::Remainder {
                    price += prices.remainder(lines.remainders() - 1);
                }
                self.offers.push((entry.item, price));
                prefix.need += need;
                prefix.price += price;
                if prefix.need > room {
                    break;
                }
                self.knapsack.push(prefix);
            }
            self.knapsack.end_line();
            self.lines.push(start..self.offers.len());
        }
        self.knapsack.solve();
    }

    pub fn for_each_in(&self, total: u32, mut each: impl FnMut(Item)) {
        for (line, taken) in self.lines.iter().rev().zip(self.knapsack.subset(total)) {
            self.offers[line.start..][..taken]
                .iter()
                .for_each(|&(item, _)| each(item));
        }
    }

    pub fn best_ending(&self, bins: &Bins, lines: &Lines, prices: &Prices) -> Ending {
        let (room, subsets) = (self.room, self.knapsack.prices());
        let fullest = subsets
            .iter()
            .rposition(|&price| price > IMPOSSIBLE)
            .unwrap_or(0) as u32;
        // If nothing can end the bin, fill it as far as possible.
        let mut best = (
            IMPOSSIBLE,
            Ending {
                total: fullest,
                cut: None,
                rest: Rest::Open,
            },
        );
        // Where every gap is that short, wasting whole gaps would never end.
        let least = u32::from(prices.largest_gap() <= bins.cost_of_cut(Form::Whole));
        for total in (room
            .saturating_sub(bins.cost_of_cut(Form::Whole))
            .max(least)..=room)
            .rev()
        {
            let score = subsets[total as usize] - bins.in_overheads(room - total);
            if score > best.0 {
                best = (
                    score,
                    Ending {
                        total,
                        cut: None,
                        rest: Rest::Wasted,
                    },
                );
            }
        }
        for total in (0..=fullest)
            .rev()
            .filter(|&total| subsets[total as usize] > IMPOSSIBLE)
        {
            for (line, taken) in self.lines.iter().rev().zip(self.knapsack.subset(total)) {
                let Some(&(item, price)) = self.offers[line.clone()].get(taken) else {
                    continue;
                };
                let Some(need) = bins.need_after_cut(room - total, item) else {
                    continue;
                };
                let again = u32::from(item.form == Form::Remainder);
                let kept = prices.size(need)
                    + prices.crowding(lines.twins(need))
                    + prices.remainder(lines.remainders() - again);
                let score = subsets[total as usize] + price - (2 - again) as f32 - kept;
                if score > best.0 {
                    best = (
                        score,
                        Ending {
                            total,
                            cut: Some(item),
                            rest: Rest::Wasted,
                        },
                    );
                }
            }
        }
        best.1
    }
}
