//! A knapsack that takes a prefix of each line, solved for every total at once.

use super::price::Price;

/// The price of a total that no subset has.
pub const IMPOSSIBLE: Price = Price::NEG_INFINITY;
/// Rows are worked on in blocks of this many totals, which the compiler keeps in vector registers.
const BLOCK: usize = 16;

/// The first few of a line, taken together.
#[derive(Clone, Copy, Debug)]
pub struct Prefix {
    pub need: u32,
    pub price: Price,
}

#[derive(Debug, Default)]
pub struct Knapsack {
    room: usize,
    /// Of all lines, each from its shortest.
    prefixes: Vec<Prefix>,
    /// Where each line's prefixes end.
    ends: Vec<usize>,
    /// Row `n` has the highest price for each total from the first `n` lines. Each row follows a
    /// block of impossible totals, so that looking back from its first blocks needs no care.
    rows: Vec<Price>,
}

impl Knapsack {
    pub fn start(&mut self, room: u32) {
        self.room = room as usize;
        self.prefixes.clear();
        self.ends.clear();
    }

    /// Adds the current line's next prefix, which fits the room.
    pub fn push(&mut self, prefix: Prefix) {
        self.prefixes.push(prefix);
    }

    pub fn end_line(&mut self) {
        self.ends.push(self.prefixes.len());
    }

    fn stride(&self) -> usize {
        BLOCK + (self.room + 1).next_multiple_of(BLOCK)
    }

    pub fn solve(&mut self) {
        let stride = self.stride();
        self.rows.clear();
        self.rows.resize(stride, IMPOSSIBLE);
        self.rows[BLOCK] = 0.0;
        let mut start = 0;
        for &end in &self.ends {
            let length = self.rows.len();
            self.rows.extend_from_within(length - stride..);
            let (before, after) = self.rows[length - stride..].split_at_mut(stride);
            for prefix in &self.prefixes[start..end] {
                let need = prefix.need as usize;
                let (from, _) = before[BLOCK - need % BLOCK..].as_chunks::<BLOCK>();
                let (to, _) = after[BLOCK + need / BLOCK * BLOCK..].as_chunks_mut::<BLOCK>();
                for (to, from) in to.iter_mut().zip(from) {
                    *to = std::array::from_fn(|lane| higher(from[lane] + prefix.price, to[lane]));
                }
            }
            start = end;
        }
    }

    /// The highest price for each total up to the room.
    pub fn prices(&self) -> &[Price] {
        self.row(self.ends.len())
    }

    fn row(&self, lines: usize) -> &[Price] {
        &self.rows[lines * self.stride() + BLOCK..][..=self.room]
    }

    /// For each line, how many of it are in the dearest subset that needs `total`. The last is first.
    pub fn subset(&self, total: u32) -> impl Iterator<Item = usize> {
        let mut total = total as usize;
        (0..self.ends.len()).rev().map(move |line| {
            let (before, price) = (self.row(line), self.row(line + 1)[total]);
            if before[total] == price {
                return 0;
            }
            let start = line.checked_sub(1).map_or(0, |line| self.ends[line]);
            let prefixes = &self.prefixes[start..];
            let gives_price = |it: &Prefix| before[total - it.need as usize] + it.price == price;
            let longest = prefixes.iter().position(gives_price).unwrap_or_default();
            total -= prefixes[longest].need as usize;
            longest + 1
        })
    }
}

/// Unlike `max`, this is one instruction. No price is NaN.
pub fn higher(one: Price, other: Price) -> Price {
    if one > other { one } else { other }
}
