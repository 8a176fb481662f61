//! The times of a Poisson process.

use fastrand::Rng;

/// Draws the pauses between arrivals. It takes no logarithm, whose last bit varies by platform.
#[derive(Clone, Debug)]
pub struct Poisson(Rng);

impl Poisson {
    pub fn new(seed: u64) -> Self {
        // A workload's sizes come from the seed itself, and its times must not mirror them.
        Self(Rng::with_seed(seed).fork())
    }

    /// The next pause, exponentially distributed with a mean of 1.
    ///
    /// Von Neumann's method: a falling run of uniform draws that starts at x has odd length with
    /// probability e^-x. That accepts x as the fraction, and each refusal adds one to the whole.
    pub fn pause(&mut self) -> f64 {
        let mut whole = 0.0;
        loop {
            let first = self.0.u32(..);
            let (mut last, mut is_odd) = (first, true);
            loop {
                let next = self.0.u32(..);
                if next >= last {
                    break;
                }
                (last, is_odd) = (next, !is_odd);
            }
            if is_odd {
                return whole + f64::from(first) / f64::from(u32::MAX);
            }
            whole += 1.0;
        }
    }
}
