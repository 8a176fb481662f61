//! A multiple-choice knapsack, solved for every total at once.

use std::ops::Range;

use super::row::{self, BLOCK, IMPOSSIBLE, Price};

/// Something that the knapsack may take. `label` is the caller's name for it.
#[derive(Clone, Copy, Debug)]
pub struct Choice<Label> {
    pub need: u32,
    pub price: Price,
    pub label: Label,
}

/// Finds the dearest subset that takes at most one choice from each group.
#[derive(Debug, Default)]
pub struct Knapsack<Label> {
    choices: Vec<Choice<Label>>,
    groups: Vec<Range<usize>>,
    /// Row `n` has the highest price for each total from the first `n` groups. Each row follows a
    /// block of impossible totals, so that looking back from its first totals needs no care.
    rows: Vec<Price>,
    /// The length of a row, with the block before it.
    stride: usize,
}

impl<Label: Copy> Knapsack<Label> {
    pub fn clear(&mut self) {
        self.choices.clear();
        self.groups.clear();
    }

    /// Adds to the current group choices that fit the room.
    #[inline(always)]
    pub fn extend(&mut self, choices: impl IntoIterator<Item = Choice<Label>>) {
        // `Vec::extend` is not inlined, and costs more than the few choices do.
        for choice in choices {
            self.choices.push(choice);
        }
    }

    #[inline(always)]
    pub fn end_group(&mut self) {
        let group = self.groups.last().map_or(0, |last| last.end)..self.choices.len();
        if !group.is_empty() {
            self.groups.push(group);
        }
    }

    #[inline(always)]
    pub fn solve(&mut self, room: u32) {
        // The first group meets an empty knapsack and costs next to nothing: make it the largest.
        if let Some(largest) = (0..self.groups.len()).max_by_key(|&at| self.groups[at].len()) {
            self.groups.swap(0, largest);
        }
        let stride = BLOCK + row::length(room);
        self.stride = stride;
        let length = stride * (self.groups.len() + 1);
        self.rows.resize(length.max(self.rows.len()), IMPOSSIBLE);
        let mut rows = self.rows.chunks_exact_mut(stride);
        let Some(mut before) = rows.next() else {
            return;
        };
        before.fill(IMPOSSIBLE);
        before[BLOCK] = 0.0;
        for (number, (group, after)) in self.groups.iter().zip(rows).enumerate() {
            let choices = &self.choices[group.clone()];
            if number == 0 {
                after.copy_from_slice(before);
                for choice in choices {
                    let price = &mut after[BLOCK + choice.need as usize];
                    *price = row::higher(*price, choice.price);
                }
            } else {
                add_group(before, after, choices);
            }
            before = after;
        }
    }

    /// The highest price for each total. The row may go on beyond the room.
    #[inline(always)]
    pub fn prices(&self) -> &[Price] {
        &self.rows[self.groups.len() * self.stride..][BLOCK..self.stride]
    }

    /// Names each choice in the dearest subset that needs `total`, which is possible.
    #[inline(always)]
    pub fn trace(&self, total: u32, mut each: impl FnMut(Label)) {
        let (mut total, mut price) = (total as usize, self.prices()[total as usize]);
        for (number, group) in self.groups.iter().enumerate().rev() {
            let before = &self.rows[number * self.stride + BLOCK..][..=total];
            if before[total] == price {
                continue;
            }
            for choice in &self.choices[group.clone()] {
                // The very sum that `solve` made, so equality is exact.
                if let Some(rest) = total.checked_sub(choice.need as usize)
                    && before[rest] + choice.price == price
                {
                    each(choice.label);
                    (total, price) = (rest, before[rest]);
                    break;
                }
            }
        }
    }
}

/// Works out a row from the one before it, a block at a time, so that a block stays in registers
/// while it meets every choice.
#[inline(always)]
fn add_group<Label>(before: &[Price], after: &mut [Price], choices: &[Choice<Label>]) {
    let blocks = after.as_chunks_mut().0.iter_mut().zip(before.as_chunks().0);
    for (number, (after, &(mut block))) in blocks.enumerate() {
        for choice in choices {
            if let Some(start) = (number * BLOCK).checked_sub(choice.need as usize) {
                row::raise(&mut block, &before[start..], choice.price);
            }
        }
        *after = block;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The highest price for `total`, by trying every subset.
    fn brute_force(groups: &[Vec<(u32, Price)>], total: u32) -> Price {
        let Some((group, others)) = groups.split_first() else {
            return if total == 0 { 0.0 } else { IMPOSSIBLE };
        };
        let fitting = group.iter().filter(|&&(need, _)| need <= total);
        let with = fitting.map(|(need, price)| price + brute_force(others, total - need));
        with.fold(brute_force(others, total), Price::max)
    }

    #[test]
    fn every_total_gets_the_subset_that_brute_force_finds() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut knapsack = Knapsack::default();
        for _ in 0..400 {
            let room = random.u32(1..70);
            let largest = random.u32(1..=room);
            // Eighths add up exactly in any order, and tie often.
            let mut groups = vec![Vec::new(); random.usize(..7)];
            knapsack.clear();
            for (number, group) in groups.iter_mut().enumerate() {
                for _ in 0..random.usize(..4) {
                    let (need, price) =
                        (random.u32(1..=largest), Price::from(random.i8(-9..9)) / 8.0);
                    group.push((need, price));
                    knapsack.extend([Choice { need, price, label: (number, need, price) }]);
                }
                knapsack.end_group();
            }
            knapsack.solve(room);

            for total in 0..=room {
                let best = brute_force(&groups, total);
                assert_eq!(knapsack.prices()[total as usize], best, "{total} of {groups:?}");
                if best > IMPOSSIBLE {
                    let (mut is_used, mut sums) = (vec![false; groups.len()], (0, 0.0));
                    knapsack.trace(total, |(group, need, price)| {
                        assert!(!std::mem::replace(&mut is_used[group], true));
                        sums = (sums.0 + need, sums.1 + price);
                    });
                    assert_eq!(sums, (total, best), "{groups:?}");
                }
            }
        }
    }
}
