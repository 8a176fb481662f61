//! The cheapest way to make each total from a limited stock of each size.

/// Several items of one kind, taken together or not at all.
struct Bundle {
    kind: usize,
    count: u32,
    need: usize,
}

/// A table with a column for each total, and a row for each bundle allowed so far.
pub struct Knapsack {
    bundles: Vec<Bundle>,
    columns: usize,
    costs: Vec<f32>,
}

impl Knapsack {
    /// For totals up to `largest`, from kinds given as a need and how many there are.
    pub fn new(kinds: impl Iterator<Item = (u32, u64)>, largest: usize) -> Self {
        let mut bundles = Vec::new();
        for (kind, (need, stock)) in kinds.enumerate() {
            // Bundles of 1, 2, 4 and so on make up every count.
            let mut left = stock.min(largest as u64 / u64::from(need)) as u32;
            let mut count = 1;
            while left > 0 {
                let need = need as usize * count as usize;
                bundles.push(Bundle { kind, count, need });
                left -= count;
                count = left.min(2 * count);
            }
        }
        Self { bundles, columns: largest + 1, costs: Vec::new() }
    }

    /// The size of the table, and so the work of `solve`.
    pub fn cells(&self) -> usize {
        (self.bundles.len() + 1).saturating_mul(self.columns)
    }

    /// The least cost of each total at these `prices` for each kind, infinite if there is no way.
    pub fn solve(&mut self, prices: &[f64]) -> &[f32] {
        self.costs.resize(self.cells(), f32::INFINITY);
        self.costs[0] = 0.0;
        let (mut above, rows) = self.costs.split_at_mut(self.columns);
        for (bundle, row) in self.bundles.iter().zip(rows.chunks_mut(self.columns)) {
            let price = (prices[bundle.kind] * f64::from(bundle.count)) as f32;
            let (too_small, reachable) = row.split_at_mut(bundle.need);
            too_small.copy_from_slice(&above[..bundle.need]);
            let choices = above[bundle.need..].iter().zip(&*above);
            for (cost, (&without, &before)) in reachable.iter_mut().zip(choices) {
                // Not `f32::min`, whose care for NaN costs several vector instructions.
                let with = before + price;
                *cost = if with < without { with } else { without };
            }
            above = row;
        }
        above
    }

    /// How many of which kinds made `total` in the last `solve`.
    pub fn contents(&self, mut total: usize) -> Vec<(usize, u32)> {
        let mut contents: Vec<(usize, u32)> = Vec::new();
        for (row, bundle) in self.bundles.iter().enumerate().rev() {
            let above = row * self.columns + total;
            if self.costs[above + self.columns] < self.costs[above] {
                total -= bundle.need;
                match contents.last_mut() {
                    Some((kind, count)) if *kind == bundle.kind => *count += bundle.count,
                    _ => contents.push((bundle.kind, bundle.count)),
                }
            }
        }
        contents
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_trying_every_count() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let kinds = [(); 3].map(|()| (random.u32(1..12), random.u64(1..6)));
            let prices = [(); 3].map(|()| f64::from(random.u8(..9)));
            let mut least = [f32::INFINITY; 31];
            let weigh = |counts: &[(usize, u32)]| {
                let need = |&(kind, count): &(usize, u32)| (kinds[kind].0 * count) as usize;
                let cost = |&(kind, count): &(usize, u32)| prices[kind] as f32 * count as f32;
                let in_stock = |&(kind, count): &(usize, u32)| u64::from(count) <= kinds[kind].1;
                let sums = (counts.iter().map(need).sum(), counts.iter().map(cost).sum());
                counts.iter().all(in_stock).then_some::<(usize, f32)>(sums)
            };
            for code in 0..216 {
                let counts = [(0, code % 6), (1, code / 6 % 6), (2, code / 36)];
                if let Some((total @ ..=30, cost)) = weigh(&counts) {
                    least[total] = least[total].min(cost);
                }
            }
            let mut knapsack = Knapsack::new(kinds.into_iter(), 30);
            assert_eq!(knapsack.solve(&prices), least);
            for total in (0..=30).filter(|&total| least[total].is_finite()) {
                let contents = knapsack.contents(total);
                assert_eq!(weigh(&contents), Some((total, least[total])));
            }
        }
    }
}
