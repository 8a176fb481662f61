//! The results of a replay.

use super::{
    bursts::BurstTally,
    congestion::{Congestion, FULL_MAPS},
    tally::{Tallies, Tally},
};
use crate::{
    config::{Clock, Spec},
    scheduler::{Allocation, Counts, MapNumber, Policy, Tempo},
};

/// A policy that rejects more than this share of the datagrams or of their bytes has not carried
/// the traffic.
const NOTICEABLE_SHARE: f64 = 0.001;

/// Traffic that lasts fewer MAPs than this has no meaningful mean rate.
const LEAST_MAPS_FOR_RATE: f64 = 50.0;

/// What some traffic met under each policy.
#[derive(Debug)]
pub struct Comparison {
    /// The channel, with the clock that drove it. Its policy is only the one to beat.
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
    pub tempo: Tempo,
    pub counts: Counts,
    /// By profile. A channel without profiles has one.
    pub bursts: Vec<BurstTally>,
    /// The gap minislots up to the end of the last grant. Under saturation only, and if anything
    /// was granted.
    pub used_minislots: Option<u64>,
    pub congestion: Congestion,
    pub all: Tally,
    pub tallies: Tallies,
    /// A few successive MAPs: the busiest, or under saturation some from the steady state.
    pub excerpt: Vec<(MapNumber, Vec<Allocation>)>,
}

impl Comparison {
    pub fn is_saturated(&self) -> bool {
        self.spec.clock == Clock::Demand
    }

    pub fn has_profiles(&self) -> bool {
        self.spec.phy.cost.bursts().is_some()
    }

    /// [`Outcome::goodput`] as a rate.
    pub fn goodput_bps(&self, outcome: &Outcome) -> f64 {
        let minislots_a_second = self.spec.rules.capacity_bps(&self.spec.phy) as f64
            / (8.0 * f64::from(self.spec.phy.cost.minislot_bytes));
        8.0 * outcome.goodput() * minislots_a_second
    }

    /// Each profile that `outcome` used, by name.
    pub fn profiles<'a>(
        &'a self,
        outcome: &'a Outcome,
    ) -> impl Iterator<Item = (&'a str, BurstTally)> {
        let profiles = self.spec.phy.cost.bursts().into_iter().flat_map(|bursts| bursts.profiles());
        let named =
            profiles.map(|(index, it)| (it.name.as_str(), outcome.bursts[usize::from(index)]));
        named.filter(|(_, tally)| tally.bursts > 0)
    }

    pub fn has_sids(&self) -> bool {
        let flows = self.outcomes.iter().take(1).flat_map(|it| it.tallies.flows());
        flows.map(|flow| flow.sid).any(|sid| sid != 0)
    }

    /// The mean rate of the arrivals, if they have times and last long enough.
    pub fn offered_bps(&self) -> Option<f64> {
        let maps = self.span_seconds / self.spec.phy.tempo.map_interval.as_secs_f64();
        (maps >= LEAST_MAPS_FOR_RATE).then(|| 8.0 * self.bytes as f64 / self.span_seconds)
    }

    /// [`offered_bps`](Self::offered_bps) ÷ the channel's capacity. With profiles, no one capacity
    /// holds for all traffic.
    pub fn load(&self) -> Option<f64> {
        let offered_bps = self.offered_bps().filter(|_| !self.has_profiles())?;
        Some(offered_bps / self.spec.rules.capacity_bps(&self.spec.phy).max(1) as f64)
    }
}

impl Outcome {
    /// Whether it rejected next to nothing. If not, its other figures flatter it.
    pub fn carries(&self) -> bool {
        self.all.rejected_share().max(self.all.refused_bytes_share()) <= NOTICEABLE_SHARE
    }

    pub fn was_ever_full(&self) -> bool {
        self.used_minislots.is_some() || self.congestion.longest_maps >= FULL_MAPS
    }

    /// Whether traffic with times kept the channel full for nine tenths of the run, without a pause.
    pub fn never_catches_up(&self) -> bool {
        let longest = self.congestion.longest_maps;
        self.used_minislots.is_none()
            && longest >= FULL_MAPS
            && longest >= self.counts.maps / 10 * 9
    }

    /// The wasted minislots that cost capacity.
    pub fn lost_minislots(&self) -> u64 {
        self.used_minislots.map_or(self.congestion.lost_minislots, |_| self.counts.minislots.wasted)
    }

    /// 1 − payload ÷ gap minislots. It needs the standing backlog of saturation.
    pub fn loss(&self) -> Option<f64> {
        self.used_minislots.map(|used| (used - self.counts.minislots.payload) as f64 / used as f64)
    }

    /// Payload bytes ÷ gap minislots: up to the last grant under saturation, and otherwise over all
    /// published MAPs.
    pub fn goodput(&self) -> f64 {
        let minislots = self.used_minislots.unwrap_or(self.counts.minislots.in_gaps());
        self.all.payload_bytes as f64 / minislots.max(1) as f64
    }

    /// Payload ÷ gap minislots, over all published MAPs.
    pub fn utilization(&self) -> f64 {
        let minislots = self.counts.minislots;
        minislots.payload as f64 / minislots.in_gaps().max(1) as f64
    }

    /// Payload and overhead ÷ gap minislots, over all published MAPs.
    pub fn granted_share(&self) -> f64 {
        let minislots = self.counts.minislots;
        (minislots.payload + minislots.overhead) as f64 / minislots.in_gaps().max(1) as f64
    }

    pub fn burst_count(&self) -> u64 {
        self.bursts.iter().map(|tally| tally.bursts).sum()
    }

    /// The payload of the bursts that held a fragment.
    pub fn fragment_minislots(&self) -> u64 {
        self.bursts.iter().map(|tally| tally.fragment_minislots).sum()
    }

    /// The part of all granted payload that went to `tally`.
    pub fn share(&self, tally: &Tally) -> f64 {
        tally.payload_minislots as f64 / self.all.payload_minislots.max(1) as f64
    }

    /// The payload that `tally` was granted, over the time of all published MAPs.
    pub fn rate_bps(&self, tally: &Tally) -> f64 {
        let seconds = self.counts.maps.max(1) as f64 * self.tempo.map_interval.as_secs_f64();
        8.0 * tally.payload_bytes as f64 / seconds
    }

    /// The wait that `percent` of the granted datagrams of `tally` were within.
    pub fn wait_seconds(&self, tally: &Tally, percent: u8) -> Option<f64> {
        let minislots = tally.waits.percentile(percent)?;
        // One division, so that 5 ms is written 0.005.
        let nanoseconds = minislots as f64 * self.tempo.map_interval.as_nanos() as f64;
        Some(nanoseconds / (f64::from(self.tempo.map_minislots) * 1e9))
    }

    /// Of all granted datagrams: p50, p99 and the worst.
    pub fn waits(&self) -> Option<[f64; 3]> {
        let wait = |percent| self.wait_seconds(&self.all, percent);
        Some([wait(50)?, wait(99)?, wait(100)?])
    }
}
