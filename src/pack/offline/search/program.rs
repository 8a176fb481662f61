//! The most groups, as a linear program: a row for each distinct need, and a column for each
//! possible group. Columns are generated as they are wanted, by a knapsack on the rows' prices, as
//! Gilmore and Gomory did for cutting stock. The work depends on the sizes, not on how many items
//! there are.

use super::{
    group::{Group, Member, Shape},
    knapsack::Knapsack,
    simplex::{Column, Simplex},
};

/// Table cells to spend on any list, about 40 ms, and on top of that for each item.
const WORK: usize = 200_000_000;
const WORK_PER_ITEM: usize = 1000;
/// A program takes about this many pivots for each row. One that cannot have them is not begun.
const PIVOTS_PER_ROW: usize = 8;
/// The largest knapsack, which stays in a core's own cache.
const MOST_CELLS: usize = 1 << 18;
/// A column must gain this much of a group, which is well above the knapsack's rounding.
const LEAST_GAIN: f64 = 1e-4;

/// Sorts `members`, which are by decreasing need, into groups and others. With `spare_room`, the
/// groups waste no more than that in all.
pub fn solve(
    members: Vec<Member>,
    shape: Shape,
    spare_room: Option<u64>,
) -> (Vec<Group>, Vec<Member>) {
    let mut program = Program {
        kinds: members.chunk_by(|a, b| a.need == b.need).collect(),
        shape,
        spare_room,
        work_left: WORK.saturating_add(WORK_PER_ITEM.saturating_mul(members.len())),
    };
    let mut groups = Vec::new();
    // Each round keeps the whole part of a fractional solution, or else rounds its largest
    // fractions up, and the next solves what is left.
    while let Some(mut solution) = program.relax() {
        let before = groups.len();
        for (column, amount) in &solution {
            groups.extend((0..(amount + LEAST_GAIN) as usize).map_while(|_| program.take(column)));
        }
        if groups.len() == before {
            solution.retain(|(_, amount)| *amount > LEAST_GAIN);
            solution.sort_by(|(_, a), (_, b)| b.total_cmp(a));
            let largest = solution.iter().take(1 + solution.len() / 16);
            groups.extend(largest.filter_map(|(column, _)| program.take(column)));
        }
        if groups.len() == before {
            break;
        }
        program.kinds.retain(|kind| !kind.is_empty());
    }
    (groups, program.kinds.concat())
}

/// What is still to be grouped. There is a row for each kind, and a last one for the spare room.
struct Program<'a> {
    /// Members of equal need.
    kinds: Vec<&'a [Member]>,
    shape: Shape,
    spare_room: Option<u64>,
    work_left: usize,
}

impl Program<'_> {
    /// The best fractional solution within the work left, if it is worth beginning.
    fn relax(&mut self) -> Option<Vec<(Column, f64)>> {
        let rows = self.kinds.len() + 1;
        let pivot_work = |knapsack: &Knapsack| knapsack.cells() + rows * rows;
        let mut width = 1;
        let mut knapsack = self.knapsack(width)?;
        if pivot_work(&knapsack) > self.work_left / (PIVOTS_PER_ROW * rows) {
            return None;
        }
        let stocks = self.kinds.iter().map(|kind| kind.len() as u64);
        let supplies: Vec<u64> = stocks.chain([self.spare_room.unwrap_or(0)]).collect();
        let mut simplex = Simplex::new(&supplies);
        while let Some(work_left) = self.work_left.checked_sub(pivot_work(&knapsack)) {
            self.work_left = work_left;
            if simplex.release_a_row() {
                continue;
            }
            if let Some(column) = self.best_column(&mut knapsack, simplex.prices()) {
                simplex.enter(column);
                continue;
            }
            // Wider groups cost more to find, so they come when narrower ones no longer help.
            width *= 2;
            match self.knapsack(width) {
                Some(wider) if width / 2 < self.shape.widest() => knapsack = wider,
                _ => break,
            }
        }
        Some(simplex.solution().collect())
    }

    /// For groups of up to `width` bins, unless it would be too large.
    fn knapsack(&self, width: u64) -> Option<Knapsack> {
        let largest = self.shape.holds(width.min(self.shape.widest()));
        if largest.saturating_mul(self.kinds.len() as u64 + 1) > MOST_CELLS as u64 {
            return None;
        }
        let kinds = self.kinds.iter();
        let stocks = kinds.map(|kind| (kind[0].need, kind.len() as u64));
        Some(Knapsack::new(stocks, largest as usize)).filter(|table| table.cells() <= MOST_CELLS)
    }

    /// The group whose profit most exceeds the `prices` of what it uses.
    fn best_column(&self, knapsack: &mut Knapsack, prices: &[f64]) -> Option<Column> {
        let room_row = self.kinds.len();
        let (mut best, mut best_gain, mut bins) = (None, LEAST_GAIN, 1);
        for (total, &cost) in knapsack.solve(prices).iter().enumerate().skip(1) {
            bins += u64::from(total as u64 > self.shape.holds(bins));
            let waste = self.shape.holds(bins) - total as u64;
            let gain = self.profit(waste) - f64::from(cost) - prices[room_row] * waste as f64;
            if gain > best_gain {
                (best, best_gain) = (Some((total, waste)), gain);
            }
        }
        let (total, waste) = best?;
        let mut uses = knapsack.contents(total);
        uses.extend(self.spare_room.map(|_| (room_row, waste as u32)));
        let profit = self.profit(waste);
        Some(Column { profit, uses })
    }

    /// What a group that wastes so much is worth, where a full one is worth 1.
    fn profit(&self, waste: u64) -> f64 {
        match self.spare_room {
            Some(spare_room) => f64::from(waste <= spare_room),
            // Items in no group lose about a cut in each bin, and never above half of it.
            None => {
                let loss_without = self.shape.cut_cost.min(self.shape.capacity / 2).max(1);
                1.0 - waste as f64 / loss_without as f64
            }
        }
    }

    /// One group like `column`, if there is still all that it uses.
    fn take(&mut self, column: &Column) -> Option<Group> {
        let supply = |row: usize| match self.kinds.get(row) {
            Some(kind) => kind.len() as u64,
            None => self.spare_room.unwrap_or(0),
        };
        if (column.uses.iter()).any(|&(row, count)| u64::from(count) > supply(row)) {
            return None;
        }
        let mut group = Vec::new();
        for &(row, count) in column.uses.iter().rev() {
            match self.kinds.get_mut(row) {
                Some(kind) => group.extend(kind.split_off(..count as usize)?),
                None => self.spare_room = self.spare_room.map(|room| room - u64::from(count)),
            }
        }
        Some(group)
    }
}
