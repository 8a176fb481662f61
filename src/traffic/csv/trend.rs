//! Tells times on one clock from times since the row before, by whether they grow.

use std::cmp::Ordering;

use crate::traffic::record::NS_PER_SECOND;

/// Fewer than are held for sorting, so that nothing of a misread trace has been used yet.
const JUDGED_ROWS: usize = 16_000;
/// Fewer rows can go up and down by chance.
const CERTAIN_ROWS: usize = 100;
const COMPARED_ROWS: usize = 200;
/// No packet waits this long for the next, but a clock may well start so late.
const MAX_DELTA_NS: i64 = 3600 * NS_PER_SECOND;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// Up and down with no upward trend, as times since the row before go.
    Level {
        is_certain: bool,
    },
    /// Ever upward, as times on one clock go.
    Rising,
    Unclear,
}

/// The first values of a column of times.
pub struct Trend {
    /// `None` once they are judged.
    values_ns: Option<Vec<i64>>,
    least_ns: i64,
}

impl Trend {
    pub fn new() -> Self {
        Self { values_ns: Some(Vec::new()), least_ns: i64::MAX }
    }

    /// Gives the shape once, when there are enough values.
    pub fn add(&mut self, value_ns: i64) -> Option<Shape> {
        let values_ns = self.values_ns.as_mut()?;
        values_ns.push(value_ns);
        self.least_ns = self.least_ns.min(value_ns);
        if values_ns.len() < JUDGED_ROWS { None } else { self.finish() }
    }

    /// Gives the shape, unless that has been done.
    pub fn finish(&mut self) -> Option<Shape> {
        let values = self.values_ns.take()?;
        let steps = |order| values.windows(2).filter(|pair| pair[1].cmp(&pair[0]) == order).count();
        let (ups, downs) = (steps(Ordering::Greater), steps(Ordering::Less));
        let goes_up_and_down = ups.min(downs) >= 4 && 20 * downs >= ups + downs;
        Some(if downs == 0 && ups >= CERTAIN_ROWS {
            Shape::Rising
        } else if goes_up_and_down && self.may_be_deltas() && !grows(&values, ups + downs) {
            Shape::Level { is_certain: values.len() >= CERTAIN_ROWS }
        } else {
            Shape::Unclear
        })
    }

    pub fn may_be_deltas(&self) -> bool {
        self.least_ns <= MAX_DELTA_NS
    }
}

/// Whether `values`, which change this often, have an upward trend under their noise.
fn grows(values: &[i64], changes: usize) -> bool {
    // Clocks that run side by side, with an offset between them, keep setting new highs.
    let (mut highest, mut new_highs) = (values[0], 0);
    for &value in values {
        new_highs += usize::from(value > highest);
        highest = highest.max(value);
    }

    // Under jitter, later values are still mostly larger. Without a trend, half of them are.
    let stride = values.len().div_ceil(COMPARED_ROWS);
    let sample: Vec<i64> = values.iter().copied().step_by(stride).collect();
    let (mut larger, mut smaller) = (0, 0);
    for (at, earlier) in sample.iter().enumerate() {
        larger += sample[at..].iter().filter(|&later| later > earlier).count();
        smaller += sample[at..].iter().filter(|&later| later < earlier).count();
    }
    4 * new_highs > changes || larger > 5 * smaller
}
