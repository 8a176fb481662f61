//! The paper's FFD_f-I and BFD_f-I: the least m for which FFD_f succeeds.
//!
//! The paper tries each m upwards, which takes quadratic time. This searches for an m that succeeds
//! where m − 1 fails. Since FFD_f can succeed with fewer bins than it fails with, it then tries
//! a stretch of those below as well. On a short list that is all of them, down to the lower bound.

use std::mem;

use super::{error::Error, limits::MAX_BINS, list::List};
use crate::pack::{bins::Bins, cost::Cost, fit::Fit};

/// Items and bins to spend on a stretch: some tens of milliseconds.
const CHECKING_WORK: usize = 4_000_000;
/// Estimates nearly always end the search in fewer attempts. After these, every other one halves.
const TRUSTED_ESTIMATES: usize = 8;

/// FFD_f-I with a first `fit` and BFD_f-I with a best one, on a decreasing `list`.
pub fn ffd_f_i(list: &List, fit: &mut impl Fit) -> Result<Bins, Error> {
    let mut best = search(list, fit)?;
    let mut trial = Bins::new(Cost::of_overhead(list.overhead));
    let lower_bound = list.lower_bound()?;
    let stretch = CHECKING_WORK / (list.items.len() + best.rooms().len()).max(1);
    // Where successes and failures alternate, they can do so for thousands of m. So stretches are
    // tried ever further down, then ever nearer, until the one just below the best has no success.
    let (mut skip, mut is_widening) = (1, true);
    let failed = best.rooms().len().saturating_sub(1);
    while skip > 0 {
        let below = lower_bound..best.rooms().len().saturating_sub(skip - 1);
        let mut counts = below.rev().take(stretch + 1).filter(|&count| count != failed);
        if counts.any(|count| list.attempt(&mut trial, count, fit)) {
            mem::swap(&mut best, &mut trial);
            skip = if is_widening { 2 * skip } else { skip.div_ceil(2) };
        } else {
            (skip, is_widening) = (skip / 2, false);
        }
    }
    Ok(best)
}

/// FFD_f into a number of bins that is enough, where one fewer is not.
pub fn search(list: &List, fit: &mut impl Fit) -> Result<Bins, Error> {
    let mut best = None;
    let mut trial = Bins::new(Cost::of_overhead(list.overhead));
    // The counts between the last failure and the last success.
    let mut untried = list.lower_bound()?..MAX_BINS + 1;
    let mut estimate = Estimate::new(list, untried.start);
    let mut attempts = 0;
    while !untried.is_empty() {
        attempts += 1;
        let count = if attempts > TRUSTED_ESTIMATES && attempts % 2 == 0 {
            untried.start.midpoint(untried.end).min(2 * untried.start)
        } else {
            estimate.enough().clamp(untried.start, untried.end - 1)
        };
        let succeeded = list.attempt(&mut trial, count, fit);
        estimate.learn(list, &trial);
        if succeeded {
            untried.end = count;
            trial = best.replace(trial).unwrap_or(Bins::new(Cost::of_overhead(list.overhead)));
        } else {
            untried.start = count + 1;
        }
    }
    best.ok_or(Error::TooManyBins)
}

/// The secant method, on the payload that an attempt had no room for.
struct Estimate {
    bins: f64,
    /// With that many bins; negative for room to spare. `None` before the first attempt.
    shortfall: Option<f64>,
    payload_per_bin: f64,
}

impl Estimate {
    fn new(list: &List, bins: usize) -> Self {
        Self { bins: bins as f64, shortfall: None, payload_per_bin: list.capacity.into() }
    }

    fn enough(&self) -> usize {
        (self.bins + self.shortfall.unwrap_or(0.0) / self.payload_per_bin).ceil() as usize
    }

    fn learn(&mut self, list: &List, attempt: &Bins) {
        let bins = attempt.rooms().len() as f64;
        let shortfall = list.total() as f64 - attempt.payload_limit() as f64;
        if let Some(before) = self.shortfall {
            // Between close counts the slope is mostly noise, so keep it near what a bin can hold.
            let capacity = f64::from(list.capacity);
            let slope = (before - shortfall) / (bins - self.bins);
            self.payload_per_bin = slope.clamp(capacity / 8.0, capacity * 2.0);
        }
        (self.bins, self.shortfall) = (bins, Some(shortfall));
    }
}
