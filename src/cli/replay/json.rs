//! What `--json` prints. `docs/replay.md` lists the keys, and they are kept for ever.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::{
    channel::Reason,
    replay::{Comparison, Outcome, Tally},
};

#[derive(Serialize)]
pub struct Summary<'a> {
    channel: &'a str,
    clock: &'static str,
    datagrams: u64,
    bytes: u64,
    results: Vec<PolicyResult>,
}

#[derive(Serialize)]
struct PolicyResult {
    policy: &'static str,
    granted: u64,
    rejected: u64,
    rejected_by_reason: BTreeMap<&'static str, u64>,
    fragmented: u64,
    cuts: u64,
    minislots: BTreeMap<&'static str, u64>,
    loss: Option<f64>,
    utilization: f64,
    wait_seconds: WaitSeconds,
    priorities: Vec<Group>,
    flows: Vec<Group>,
    other_flows: Option<Group>,
}

#[derive(Serialize)]
struct Group {
    #[serde(skip_serializing_if = "Option::is_none")]
    sid: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    priority: Option<u8>,
    granted: u64,
    rejected: u64,
    share: f64,
    wait_seconds: WaitSeconds,
}

#[derive(Serialize)]
struct WaitSeconds {
    p50: Option<f64>,
    p99: Option<f64>,
    max: Option<f64>,
}

impl<'a> Summary<'a> {
    pub fn of(comparison: &'a Comparison) -> Self {
        let results = comparison.outcomes.iter();
        Self {
            channel: &comparison.spec.name,
            clock: comparison.spec.clock.name(),
            datagrams: comparison.datagrams,
            bytes: comparison.bytes,
            results: results.map(|outcome| PolicyResult::of(comparison, outcome)).collect(),
        }
    }
}

impl PolicyResult {
    fn of(comparison: &Comparison, outcome: &Outcome) -> Self {
        let waits = |tally: &Tally| {
            let [p50, p99, max] =
                [50, 99, 100].map(|percent| comparison.wait_seconds(tally, percent));
            WaitSeconds { p50, p99, max }
        };
        let group = |sid, priority, tally: &Tally| Group {
            sid,
            priority,
            granted: tally.waits.count(),
            rejected: tally.rejected,
            share: outcome.share(tally),
            wait_seconds: waits(tally),
        };
        let (counts, tallies) = (outcome.counts, &outcome.tallies);
        let rejections = Reason::ALL.map(Reason::name).into_iter().zip(counts.rejected);
        let (priorities, flows) = (tallies.priorities().into_iter(), tallies.flows().into_iter());
        let untracked = tallies.untracked();
        Self {
            policy: outcome.policy.name(),
            granted: counts.granted,
            rejected: outcome.all.rejected,
            rejected_by_reason: rejections.filter(|&(_, count)| count > 0).collect(),
            fragmented: counts.fragmented,
            cuts: counts.cuts,
            minislots: counts.minislots.by_name().into(),
            loss: outcome.loss,
            utilization: outcome.utilization(),
            wait_seconds: waits(&outcome.all),
            priorities: priorities
                .map(|(priority, tally)| group(None, Some(priority), &tally))
                .collect(),
            flows: flows
                .map(|flow| group(Some(flow.sid), Some(flow.priority), &flow.tally))
                .collect(),
            other_flows: (untracked.datagrams > 0).then(|| group(None, None, &untracked)),
        }
    }
}
