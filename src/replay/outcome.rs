//! The results of a replay.

use super::tally::{Tallies, Tally};
use crate::{
    channel::{Allocation, Counts, MapNumber, Policy},
    config::{Clock, Spec},
};

/// What some traffic met under each policy.
#[derive(Debug)]
pub struct Comparison {
    /// The channel, with the clock that drove it. Its policy plays no part.
    pub spec: Spec,
    pub datagrams: u64,
    pub bytes: u64,
    /// From the first arrival to the last.
    pub span_seconds: f64,
    pub outcomes: Vec<Outcome>,
}

/// What it met under one.
#[derive(Debug)]
pub struct Outcome {
    pub policy: Policy,
    pub counts: Counts,
    /// The payload that went in fragments.
    pub fragment_minislots: u64,
    /// Under saturation only, and if anything was granted.
    pub loss: Option<f64>,
    pub all: Tally,
    pub tallies: Tallies,
    /// A few successive MAPs: the busiest, or under saturation some from the steady state.
    pub excerpt: Vec<(MapNumber, Vec<Allocation>)>,
}

impl Comparison {
    pub fn is_saturated(&self) -> bool {
        self.spec.clock == Clock::Demand
    }

    pub fn has_sids(&self) -> bool {
        let flows = self.outcomes.iter().take(1).flat_map(|it| it.tallies.flows());
        flows.map(|flow| flow.sid).any(|sid| sid != 0)
    }

    /// The wait that `percent` of the granted datagrams of `tally` were within.
    pub fn wait_seconds(&self, tally: &Tally, percent: u8) -> Option<f64> {
        let minislots = tally.waits.percentile(percent)?;
        let tempo = self.spec.phy.tempo;
        // One division, so that 5 ms is written 0.005.
        let nanoseconds = minislots as f64 * tempo.map_interval.as_nanos() as f64;
        Some(nanoseconds / (f64::from(tempo.map_minislots) * 1e9))
    }
}

impl Outcome {
    /// Payload ÷ gap minislots, over all published MAPs.
    pub fn utilization(&self) -> f64 {
        let minislots = self.counts.minislots;
        minislots.payload as f64 / minislots.in_gaps().max(1) as f64
    }

    /// The part of all granted payload that went to `tally`.
    pub fn share(&self, tally: &Tally) -> f64 {
        tally.payload_minislots as f64 / self.all.payload_minislots.max(1) as f64
    }
}
