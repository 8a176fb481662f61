//! What a reader must know before trusting the tables.

use crate::{
    config::Spec,
    replay::{Cause, Comparison, MAX_FLOWS, Outcome, congestion::FULL_MAPS},
    scheduler::{MAX_MINISLOTS, Tier},
    status::tiers,
    text::{bit_rate, grouped, percent, round_time, time},
};

/// Goes with every report of an overload.
pub const OPEN_LOOP: &str = "A replay is open loop: its senders do not slow down, as TCP would.";

pub fn notes(comparison: &Comparison) -> Vec<String> {
    let Comparison { spec, outcomes, .. } = comparison;
    let mut notes: Vec<String> =
        Cause::ALL.into_iter().filter_map(|cause| rejections(comparison, cause)).collect();
    if outcomes.iter().any(|outcome| outcome.all.rejected() > 0) {
        notes.push("What was rejected counts in none of the other figures.".into());
    }
    if comparison.is_saturated() {
        notes.push("These waits are those of a queue that is kept full; only traffic with times has real ones.".into());
        if spec.rules.needs_time() {
            notes.push("Rates and max_wait were ignored, since the traffic had no times.".into());
        }
    }
    if let Some(outcome) = outcomes.first()
        && let untracked = outcome.tallies.untracked()
        && untracked.datagrams > 0
    {
        notes.push(format!(
            "Only the first {} SIDs to appear are told apart; the rest, with {} of the bytes, count among the others.",
            grouped(MAX_FLOWS as u64),
            percent(untracked.offered_bytes as f64 / comparison.bytes as f64, 1)
        ));
    }
    notes
}

fn rejections(comparison: &Comparison, cause: Cause) -> Option<String> {
    let count = |outcome: &&Outcome| outcome.all.rejected_for(cause);
    let outcomes = || comparison.outcomes.iter().filter(|outcome| count(outcome) > 0);
    let because = explain(&comparison.spec, outcomes().max_by_key(count)?, cause);
    let counts = outcomes().map(|it| format!("{} by {}", grouped(count(&it)), it.policy.name()));
    Some(format!("Rejected because {because}: {}.", counts.collect::<Vec<_>>().join(", ")))
}

/// Why datagrams of `outcome` were rejected for `cause`, to follow "because".
pub fn explain(spec: &Spec, outcome: &Outcome, cause: Cause) -> String {
    let tiers = outcome.tallies.tiers();
    let worst = tiers.iter().max_by_key(|(_, tally)| tally.rejected_for(cause));
    let tier = worst.and_then(|&(tier, _)| tier);
    match cause {
        Cause::NoGapFits => format!(
            "they are too large to go uncut in the largest gap, of {} minislots",
            grouped(spec.rules.timeline.largest_gap().into())
        ),
        Cause::TooLarge => format!(
            "they are too large even to cut, at over {} minislots",
            grouped(spec.backlog_minislots().min(MAX_MINISLOTS.into()))
        ),
        Cause::OwnRate => {
            let limit = tier.and_then(rate_limit).unwrap_or_default();
            format!("their flows send above their own rate ({limit})")
        }
        Cause::BacklogFull => format!(
            "the queue is full (max_backlog is {})",
            round_time(spec.rules.max_backlog.as_secs_f64())
        ),
        Cause::TooManyFlows => format!(
            "too many flows are active at once (limits.flows is {})",
            grouped(spec.rules.max_flows as u64)
        ),
        Cause::Expired => {
            let wait = tier.and_then(|tier| tier.rule.max_wait).or(spec.rules.max_wait);
            let wait = round_time(wait.unwrap_or_default().as_secs_f64());
            format!("they expired before they could start (max_wait is {wait})")
        }
        Cause::NoBurstHolds => "they are too large for the longest burst (max_minislots)".into(),
        Cause::UnnamedSid => {
            "a DOCSIS MAP can name only SIDs 1 to 8,191 (--sids gives them such)".into()
        }
        Cause::TooShort => "no burst of their length holds a byte".into(),
    }
}

fn rate_limit(tier: &Tier) -> Option<String> {
    Some(format!(
        "max_rate_bps is {} for {}",
        bit_rate(tier.rule.max_rate_bps? as f64),
        tiers::sids(tier)
    ))
}

/// Names a rate limit that makes its flows wait far longer than the channel was ever full.
pub(super) fn waits_for_rate(spec: &Spec, outcome: &Outcome) -> Option<String> {
    let maps = 2 * outcome.congestion.longest_maps.max(FULL_MAPS);
    let explained =
        spec.lead.as_secs_f64() + maps as f64 * outcome.tempo.map_interval.as_secs_f64();
    outcome.tallies.tiers().into_iter().find_map(|(tier, tally)| {
        let wait = outcome.wait_seconds(&tally, 99).filter(|&wait| wait > explained)?;
        let limit = rate_limit(tier?)?;
        Some(format!("Flows wait {} at p99 for their own rate ({limit}).", time(wait)))
    })
}
