//! What `--json` prints. `docs/replay.md` and `docs/planning.md` list the keys, and they are kept
//! for ever.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::{
    replay::{
        BurstTally, Cause, Comparison, Outcome, Tally,
        plan::{self, Answer, Limit, Plan},
        summary::Conclusion,
    },
    scheduler::{FlowRule, Reason},
    traffic::sids::Senders,
};

#[derive(Serialize)]
pub struct Summary<'a> {
    channel: &'a str,
    clock: &'static str,
    capacity_bps: u64,
    datagrams: u64,
    bytes: u64,
    results: Vec<PolicyResult<'a>>,
    conclusion: String,
}

#[derive(Serialize)]
struct PolicyResult<'a> {
    policy: &'static str,
    granted: u64,
    rejected: u64,
    rejected_by_reason: BTreeMap<&'static str, u64>,
    expired: u64,
    fragmented: u64,
    cuts: u64,
    bursts: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    profiles: Option<Vec<Profile<'a>>>,
    minislots: BTreeMap<&'static str, u64>,
    loss: Option<f64>,
    utilization: f64,
    goodput: f64,
    wait_seconds: WaitSeconds,
    priorities: Vec<Priority>,
    flows: Vec<Flow<'a>>,
    other_flows: Option<Group>,
}

#[derive(Serialize)]
struct Profile<'a> {
    profile: &'a str,
    bursts: u64,
    pieces: u64,
    minislots: u64,
    payload_bytes: u64,
}

#[derive(Serialize)]
struct Priority {
    priority: u8,
    #[serde(flatten)]
    group: Group,
}

#[derive(Serialize)]
struct Flow<'a> {
    sid: u32,
    priority: u8,
    weight: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    min_rate_bps: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_rate_bps: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    source: Option<&'a str>,
    #[serde(flatten)]
    group: Group,
}

#[derive(Serialize)]
struct Group {
    granted: u64,
    rejected: u64,
    expired: u64,
    payload_bytes: u64,
    share: f64,
    wait_seconds: WaitSeconds,
}

#[derive(Serialize)]
struct WaitSeconds {
    p50: Option<f64>,
    p99: Option<f64>,
    max: Option<f64>,
}

#[derive(Serialize)]
pub struct PlanSummary<'a> {
    channel: &'a str,
    capacity_bps: u64,
    p99_seconds: f64,
    max_rejected: f64,
    results: Vec<PlanResult>,
    conclusion: String,
}

#[derive(Serialize)]
struct PlanResult {
    policy: &'static str,
    copies: u32,
    wait_seconds: Option<WaitSeconds>,
    limit: &'static str,
}

impl<'a> Summary<'a> {
    pub fn of(comparison: &'a Comparison, senders: &'a Senders) -> Self {
        let Comparison { spec, outcomes, .. } = comparison;
        Self {
            channel: &spec.name,
            clock: spec.clock.name(),
            capacity_bps: spec.rules.capacity_bps(&spec.phy),
            datagrams: comparison.datagrams,
            bytes: comparison.bytes,
            results: outcomes.iter().map(|it| PolicyResult::of(comparison, it, senders)).collect(),
            conclusion: Conclusion::of(comparison).text,
        }
    }
}

impl<'a> PolicyResult<'a> {
    fn of(comparison: &'a Comparison, outcome: &'a Outcome, senders: &'a Senders) -> Self {
        let (counts, tallies, default) = (outcome.counts, &outcome.tallies, FlowRule::default());
        let rejections = Reason::ALL.map(Reason::name).into_iter().zip(counts.rejected);
        let priorities = tallies.priorities().into_iter();
        let priorities =
            priorities.map(|(priority, it)| Priority { priority, group: Group::of(outcome, &it) });
        let flows = tallies.flows().into_iter().map(|flow| {
            let rule = comparison.spec.rules.tiers.rule_of(flow.sid).unwrap_or(&default);
            Flow {
                sid: flow.sid,
                priority: rule.priority,
                weight: rule.weight,
                min_rate_bps: rule.min_rate_bps,
                max_rate_bps: rule.max_rate_bps,
                source: senders.of(flow.sid).and_then(|(_, sender)| sender.address.as_deref()),
                group: Group::of(outcome, &flow.tally),
            }
        });
        let profiles = comparison.profiles(outcome).map(|(profile, tally)| {
            let BurstTally { bursts, pieces, minislots, payload_bytes, .. } = tally;
            Profile { profile, bursts, pieces, minislots, payload_bytes }
        });
        let untracked = tallies.untracked();
        Self {
            policy: outcome.policy.name(),
            granted: counts.granted,
            rejected: outcome.all.rejected(),
            rejected_by_reason: rejections.filter(|&(_, count)| count > 0).collect(),
            expired: outcome.all.rejected_for(Cause::Expired),
            fragmented: counts.fragmented,
            cuts: counts.cuts,
            bursts: outcome.burst_count(),
            profiles: comparison.has_profiles().then(|| profiles.collect()),
            minislots: counts.minislots.by_name().into(),
            loss: outcome.loss(),
            utilization: outcome.utilization(),
            goodput: outcome.goodput(),
            wait_seconds: WaitSeconds::of(outcome, &outcome.all),
            priorities: priorities.collect(),
            flows: flows.collect(),
            other_flows: (untracked.datagrams > 0).then(|| Group::of(outcome, &untracked)),
        }
    }
}

impl Group {
    fn of(outcome: &Outcome, tally: &Tally) -> Self {
        Self {
            granted: tally.waits.count(),
            rejected: tally.rejected(),
            expired: tally.rejected_for(Cause::Expired),
            payload_bytes: tally.payload_bytes,
            share: outcome.share(tally),
            wait_seconds: WaitSeconds::of(outcome, tally),
        }
    }
}

impl WaitSeconds {
    fn of(outcome: &Outcome, tally: &Tally) -> Self {
        let [p50, p99, max] = [50, 99, 100].map(|percent| outcome.wait_seconds(tally, percent));
        Self { p50, p99, max }
    }
}

impl<'a> PlanSummary<'a> {
    pub fn of(plan: &'a Plan) -> Self {
        let result = |answer: &Answer| PlanResult {
            policy: answer.policy.name(),
            copies: answer.copies,
            wait_seconds: answer.outcome().map(|outcome| WaitSeconds::of(outcome, &outcome.all)),
            limit: match answer.limit {
                Limit::Wait => "wait",
                Limit::Rejections => "rejections",
                Limit::OwnRate => "rate",
                Limit::MaxCopies => "copies",
            },
        };
        Self {
            channel: &plan.spec.name,
            capacity_bps: plan.spec.rules.capacity_bps(&plan.spec.phy),
            p99_seconds: plan.target.p99_seconds(),
            max_rejected: plan.target.max_rejected,
            results: plan.answers.iter().map(result).collect(),
            conclusion: plan::summary::conclusion(plan).text,
        }
    }
}
