//! The revised simplex method for max c·x with Ax ≤ b and x ≥ 0, given one column at a time.
//!
//! It uses only the four IEEE operations, in a fixed order, so every machine pivots alike.

/// Smaller numbers are rounding errors.
const EPSILON: f64 = 1e-9;

/// A variable: its profit, and its non-zero coefficients by row.
#[derive(Clone, Debug)]
pub struct Column {
    pub profit: f64,
    pub uses: Vec<(usize, u32)>,
}

/// A feasible solution, and what is needed to improve it.
pub struct Simplex {
    /// The basic variable of each row, `None` for a slack.
    basis: Vec<Option<Column>>,
    amounts: Vec<f64>,
    /// The basis's inverse, row after row.
    inverse: Vec<f64>,
    prices: Vec<f64>,
}

impl Simplex {
    /// The solution x = 0.
    pub fn new(supplies: &[u64]) -> Self {
        let rows = supplies.len();
        let mut inverse = vec![0.0; rows * rows];
        inverse.iter_mut().step_by(rows + 1).for_each(|one| *one = 1.0);
        // Unequal crumbs on top break the ties that could make pivots go round in circles.
        let crumb = |row: usize| 1e-6 * (1.0 + (row as f64 * 0.618_034).fract());
        let amounts = (0..rows).map(|row| supplies[row] as f64 + crumb(row));
        Self {
            basis: vec![None; rows],
            amounts: amounts.collect(),
            inverse,
            prices: vec![0.0; rows],
        }
    }

    /// The dual values: a column improves the solution if its profit exceeds its uses' prices.
    pub fn prices(&self) -> &[f64] {
        &self.prices
    }

    /// The columns in use, with their amounts.
    pub fn solution(self) -> impl Iterator<Item = (Column, f64)> {
        let basic = self.basis.into_iter().zip(self.amounts);
        basic.filter_map(|(column, amount)| Some((column?, amount)))
    }

    /// Brings in the slack of the row with the most negative price, if there is one.
    pub fn release_a_row(&mut self) -> bool {
        let negative = (0..self.prices.len()).filter(|&row| self.prices[row] < -1e3 * EPSILON);
        let lowest = negative.min_by(|&a, &b| self.prices[a].total_cmp(&self.prices[b]));
        let left = lowest.and_then(|row| self.pivot(0.0, &[(row, 1)]));
        left.map(|row| self.basis[row] = None).is_some()
    }

    /// Brings in an improving `column`.
    pub fn enter(&mut self, column: Column) {
        if let Some(row) = self.pivot(column.profit, &column.uses) {
            self.basis[row] = Some(column);
        }
    }

    /// Raises a variable until a basic one reaches zero, and returns that one's row.
    fn pivot(&mut self, profit: f64, uses: &[(usize, u32)]) -> Option<usize> {
        let rows = self.amounts.len();
        let times_uses = |values: &[f64]| -> f64 {
            let terms = uses.iter().map(|&(row, n)| values[row] * f64::from(n));
            terms.sum()
        };
        let gain = profit - times_uses(&self.prices);
        let rates: Vec<f64> = self.inverse.chunks(rows).map(times_uses).collect();
        let reach = |row: usize| self.amounts[row] / rates[row];
        let falling = (0..rows).filter(|&row| rates[row] > 1e2 * EPSILON);
        let leaving = falling.min_by(|&a, &b| reach(a).total_cmp(&reach(b)))?;

        let amount = reach(leaving);
        let scaled = self.inverse[leaving * rows..][..rows].iter();
        let scaled: Vec<f64> = scaled.map(|value| value / rates[leaving]).collect();
        for (row, values) in self.inverse.chunks_mut(rows).enumerate() {
            if row == leaving {
                values.copy_from_slice(&scaled);
                self.amounts[row] = amount;
            } else if rates[row].abs() > EPSILON {
                add_multiple(values, -rates[row], &scaled);
                self.amounts[row] = (self.amounts[row] - rates[row] * amount).max(0.0);
            }
        }
        add_multiple(&mut self.prices, gain, &scaled);
        Some(leaving)
    }
}

fn add_multiple(values: &mut [f64], factor: f64, others: &[f64]) {
    for (value, other) in values.iter_mut().zip(others) {
        *value += factor * other;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_reaches_the_optimum_of_a_textbook_program() {
        // max 3x + 5y with x ≤ 4, 2y ≤ 12 and 3x + 2y ≤ 18 is at x = 2, y = 6.
        let column = |profit, uses: &[_]| Column { profit, uses: uses.to_vec() };
        let mut simplex = Simplex::new(&[4, 12, 18]);
        simplex.enter(column(3.0, &[(0, 1), (2, 3)]));
        simplex.enter(column(5.0, &[(1, 2), (2, 2)]));
        assert!(simplex.release_a_row());
        assert!(!simplex.release_a_row());
        let rounded = |value: f64| (value * 1e3).round() / 1e3;
        let prices: Vec<f64> = simplex.prices().iter().copied().map(rounded).collect();
        assert_eq!(prices, [0.0, 1.5, 1.0]);
        let solution = simplex.solution().map(|(x, n)| (x.profit, rounded(n)));
        assert_eq!(solution.collect::<Vec<_>>(), [(3.0, 2.0), (5.0, 6.0)]);
    }
}
