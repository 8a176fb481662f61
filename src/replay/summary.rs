//! A comparison in plain words and tables, for the terminal and the report alike.

use super::{Comparison, MAX_FLOWS, Outcome, Tally};
use crate::{
    channel::{MAX_MINISLOTS, Reason},
    picture::page::geometry,
    text::{counted, grouped, percent, round_time, time},
};

const NOTHING: &str = "–";

pub struct Table {
    pub header: Vec<&'static str>,
    pub rows: Vec<Vec<String>>,
}

/// What was offered.
pub fn traffic(comparison: &Comparison) -> String {
    let pace = match comparison.is_saturated() {
        true => "as fast as the channel takes them".into(),
        false => format!("over {}", time(comparison.span_seconds)),
    };
    let (datagrams, bytes) = (comparison.datagrams, comparison.bytes);
    format!("{}, {}, {pace}", counted(datagrams, "datagram"), counted(bytes, "byte"))
}

/// What carried it.
pub fn channel(comparison: &Comparison) -> String {
    let spec = &comparison.spec;
    let lead = match comparison.is_saturated() {
        true => String::new(),
        false => format!(", lead {}", round_time(spec.lead.as_secs_f64())),
    };
    format!("Channel {:?}: {}{lead}", spec.name, geometry(spec))
}

/// The name of the figure that [`headline`] gives.
pub fn headline_name(comparison: &Comparison) -> &'static str {
    if comparison.is_saturated() { "loss" } else { "utilisation" }
}

pub fn headline(comparison: &Comparison, outcome: &Outcome) -> String {
    match outcome.loss {
        Some(loss) => percent(loss, 2),
        None if comparison.is_saturated() => NOTHING.into(),
        None => percent(outcome.utilization(), 2),
    }
}

/// A row for each policy.
pub fn policies(comparison: &Comparison) -> Table {
    let row = |outcome: &Outcome| {
        let counts = outcome.counts;
        let numbers = [counts.granted, outcome.all.rejected, counts.fragmented, counts.cuts];
        let mut row = vec![outcome.policy.name().into(), headline(comparison, outcome)];
        row.extend(numbers.map(grouped));
        row.extend([50, 99, 100].map(|percent| wait(comparison, &outcome.all, percent)));
        row
    };
    let mut header = vec!["policy", headline_name(comparison)];
    header.extend(["granted", "rejected", "fragmented", "cuts", "wait p50", "p99", "worst"]);
    Table { header, rows: comparison.outcomes.iter().map(row).collect() }
}

/// A row for each priority and a column for each policy, unless all traffic had one priority.
pub fn priorities(comparison: &Comparison) -> Option<Table> {
    let table = by_group(comparison, "priority", |outcome| {
        let priorities = outcome.tallies.priorities().into_iter();
        priorities.map(|(priority, tally)| (priority.to_string(), tally)).collect()
    });
    (table.rows.len() > 1).then_some(table)
}

/// The same for the `most` busiest flows, and then all others together, if the traffic had SIDs.
pub fn flows(comparison: &Comparison, most: usize) -> Option<Table> {
    let groups = |outcome: &Outcome| {
        let mut flows = outcome.tallies.flows();
        flows.truncate(most);
        let sids: Vec<u32> = flows.iter().map(|flow| flow.sid).collect();
        let flows = flows.iter().map(|flow| (flow.sid.to_string(), flow.tally.clone()));
        let groups = flows.chain([("others".into(), outcome.tallies.except(&sids))]);
        groups.filter(|(_, tally)| tally.datagrams > 0).collect()
    };
    comparison.has_sids().then(|| by_group(comparison, "SID", groups))
}

/// What the cells of [`priorities`] and [`flows`] hold.
pub const GROUP_CELLS: &str = "share of the granted payload, and wait at p99";

fn by_group(
    comparison: &Comparison,
    name: &'static str,
    groups_of: impl Fn(&Outcome) -> Vec<(String, Tally)>,
) -> Table {
    let (mut header, mut rows) = (vec![name, "datagrams"], Vec::new());
    for outcome in &comparison.outcomes {
        header.push(outcome.policy.name());
        for (place, (label, tally)) in groups_of(outcome).into_iter().enumerate() {
            if place == rows.len() {
                rows.push(vec![label, grouped(tally.datagrams)]);
            }
            let share = percent(outcome.share(&tally), 1);
            rows[place].push(format!("{share:>6} {:>8}", wait(comparison, &tally, 99)));
        }
    }
    Table { header, rows }
}

fn wait(comparison: &Comparison, tally: &Tally, percent: u8) -> String {
    comparison.wait_seconds(tally, percent).map_or(NOTHING.into(), time)
}

/// What a reader must know before trusting the tables.
pub fn notes(comparison: &Comparison) -> Vec<String> {
    let mut notes: Vec<String> =
        Reason::ALL.iter().filter_map(|&reason| rejections(comparison, reason)).collect();
    if comparison.is_saturated() {
        notes.push("These waits are those of a queue that is kept full; only traffic with times has real ones.".into());
        if comparison.spec.rules.tiers.iter().any(|it| it.rule.max_rate_bps.is_some()) {
            notes.push("Rate limits were ignored, since the traffic had no times.".into());
        }
    }
    if (comparison.outcomes.iter()).any(|outcome| outcome.tallies.untracked().datagrams > 0) {
        let most = grouped(MAX_FLOWS as u64);
        notes.push(format!(
            "Only the first {most} SIDs to appear are told apart; the rest count among the others."
        ));
    }
    notes
}

fn rejections(comparison: &Comparison, reason: Reason) -> Option<String> {
    let victims = comparison.outcomes.iter().filter_map(|outcome| {
        let count = outcome.counts.rejected[reason as usize];
        (count > 0).then(|| format!("{} by {}", grouped(count), outcome.policy.name()))
    });
    let victims = victims.collect::<Vec<_>>().join(", ");
    let spec = &comparison.spec;
    let why = match reason {
        Reason::TooLarge => format!(
            "as too large (over {} minislots uncut, or {} cut)",
            grouped(spec.rules.timeline.largest_gap().into()),
            grouped(spec.backlog_minislots().min(MAX_MINISLOTS.into()))
        ),
        Reason::QueueFull => "for a full queue (`max_backlog` or `limits.flows`)".into(),
        Reason::Expired => "because they could not start within `max_wait`".into(),
        Reason::Invalid | Reason::ShuttingDown | Reason::Cancelled => {
            format!("as {}", reason.name())
        }
    };
    (!victims.is_empty())
        .then(|| format!("Rejected {why}, and so not in the other figures: {victims}."))
}
