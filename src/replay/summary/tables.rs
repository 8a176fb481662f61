//! The tables of a comparison.

use super::setup;
use crate::{
    replay::{Cause, Comparison, Outcome, Tally},
    scheduler::Policy,
    status::{NOTHING, tiers::sids},
    text::{bit_rate, grouped, percent, time},
    traffic::sids::Senders,
};

pub struct Table {
    pub header: Vec<&'static str>,
    pub rows: Vec<Row>,
}

/// Its first cell names it.
pub struct Row {
    pub cells: Vec<String>,
    pub mark: Option<Mark>,
}

/// What a reader must not miss about a policy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Chosen,
    Unable,
}

impl Mark {
    pub fn of(outcome: &Outcome, chosen: Option<Policy>) -> Option<Self> {
        match outcome.carries() {
            true => (chosen == Some(outcome.policy)).then_some(Self::Chosen),
            false => Some(Self::Unable),
        }
    }

    pub fn text(self) -> &'static str {
        match self {
            Self::Chosen => "recommended",
            Self::Unable => "cannot carry this traffic",
        }
    }
}

impl From<Vec<String>> for Row {
    fn from(cells: Vec<String>) -> Self {
        Self { cells, mark: None }
    }
}

/// A table with a row for each group of datagrams, and a column for each policy.
pub struct Groups {
    pub title: &'static str,
    /// What the cells under a policy hold.
    pub cells: &'static str,
    pub table: Table,
}

/// The name of the figure that [`headline`] gives.
pub fn headline_name(comparison: &Comparison) -> &'static str {
    match (comparison.has_profiles(), comparison.is_saturated()) {
        (true, _) => "goodput",
        (false, true) => "loss",
        (false, false) => "utilisation",
    }
}

pub fn headline(comparison: &Comparison, outcome: &Outcome) -> String {
    match outcome.loss() {
        // Payload minislots are rounded up in each burst, so they would flatter short bursts.
        _ if comparison.has_profiles() => bit_rate(comparison.goodput_bps(outcome)),
        Some(loss) => percent(loss, 2),
        None if comparison.is_saturated() => NOTHING.into(),
        None => percent(outcome.utilization(), 2),
    }
}

/// A row for each policy.
pub fn policies(comparison: &Comparison, chosen: Option<Policy>) -> Table {
    let outcomes = || comparison.outcomes.iter();
    let expired = |outcome: &Outcome| outcome.all.rejected_for(Cause::Expired);
    let mut table = Table {
        header: Vec::new(),
        rows: outcomes().map(|it| Row { cells: Vec::new(), mark: Mark::of(it, chosen) }).collect(),
    };
    let mut column = |name, cell: &dyn Fn(&Outcome) -> String| {
        table.header.push(name);
        table.rows.iter_mut().zip(outcomes()).for_each(|(row, it)| row.cells.push(cell(it)));
    };
    column("policy", &|it| it.policy.name().into());
    column(headline_name(comparison), &|it| headline(comparison, it));
    if comparison.has_profiles() {
        column("bytes/minislot", &|it| format!("{:.2}", it.goodput()));
        column("bursts", &|it| grouped(it.burst_count()));
    }
    column("granted", &|it| grouped(it.counts.granted));
    column("rejected", &|it| grouped(it.all.rejected()));
    if outcomes().any(|it| expired(it) > 0) {
        column("expired", &|it| grouped(expired(it)));
    }
    column("fragmented", &|it| grouped(it.counts.fragmented));
    column("cuts", &|it| grouped(it.counts.cuts));
    for (name, percent) in [("wait p50", 50), ("p99", 99), ("worst", 100)] {
        column(name, &|it| wait(it, &it.all, percent));
    }
    table
}

/// A row for each profile that each policy used, if the channel has profiles.
pub fn bursts(comparison: &Comparison) -> Option<Table> {
    let rows = comparison.outcomes.iter().flat_map(|outcome| {
        comparison.profiles(outcome).map(|(name, tally)| {
            let ratio = |over: u64, under: u64| format!("{:.2}", over as f64 / under as f64);
            let cells = vec![
                format!("{} ({name})", outcome.policy.name()),
                grouped(tally.bursts),
                ratio(tally.pieces, tally.bursts),
                ratio(tally.minislots, tally.bursts),
                grouped(tally.payload_bytes),
                ratio(tally.payload_bytes, tally.minislots),
            ];
            Row::from(cells)
        })
    });
    let header = vec![
        "policy (profile)",
        "bursts",
        "pieces each",
        "minislots each",
        "payload bytes",
        "bytes/minislot",
    ];
    comparison.has_profiles().then(|| Table { header, rows: rows.collect() })
}

/// By priority, by rule and for the `most` busiest flows, as far as each says something new.
pub fn groups(comparison: &Comparison, senders: &Senders, most: usize) -> Vec<Groups> {
    let priorities = by_group(comparison, ("By priority", "priority"), |outcome| {
        let priorities = outcome.tallies.priorities().into_iter();
        priorities.map(|(priority, tally)| (priority.to_string(), tally)).collect()
    });
    let rules = by_group(comparison, ("By rule", "rule"), |outcome| {
        let tiers = outcome.tallies.tiers().into_iter();
        tiers.map(|(tier, tally)| (tier.map_or("no rule".into(), sids), tally)).collect()
    });
    let flows = by_group(comparison, ("The busiest flows", "SID"), |outcome| {
        let flows = outcome.tallies.busiest(most);
        let sids: Vec<u32> = flows.iter().map(|flow| flow.sid).collect();
        let flows = flows.iter().map(|it| (flow(comparison, senders, it.sid), it.tally.clone()));
        let groups = flows.chain([("others".into(), outcome.tallies.except(&sids))]);
        groups.filter(|(_, tally)| tally.datagrams > 0).collect()
    });
    let (priority_rows, rule_rows) = (priorities.table.rows.len(), rules.table.rows.len());
    let shown = [
        (priority_rows > 1).then_some(priorities),
        (rule_rows > priority_rows && rule_rows <= most).then_some(rules),
        comparison.has_sids().then_some(flows),
    ];
    shown.into_iter().flatten().collect()
}

/// A SID, with who is behind it and what it is promised.
fn flow(comparison: &Comparison, senders: &Senders, sid: u32) -> String {
    let rule = comparison.spec.rules.tiers.rule_of(sid);
    let min_rate = rule.and_then(|rule| rule.min_rate_bps).filter(|_| !comparison.is_saturated());
    let details = [
        setup::sender(senders, sid),
        rule.filter(|rule| rule.weight != 1).map(|rule| format!("weight {}", rule.weight)),
        min_rate.map(|rate| format!("at least {}", bit_rate(rate as f64))),
    ];
    match details.into_iter().flatten().collect::<Vec<_>>().join(", ") {
        details if details.is_empty() => sid.to_string(),
        details => format!("{sid} ({details})"),
    }
}

fn by_group(
    comparison: &Comparison,
    (title, name): (&'static str, &'static str),
    groups_of: impl Fn(&Outcome) -> Vec<(String, Tally)>,
) -> Groups {
    let shows_rates = has_min_rates(comparison);
    let (mut header, mut rows) = (vec![name, "datagrams", "bytes"], Vec::<Row>::new());
    for outcome in &comparison.outcomes {
        header.push(outcome.policy.name());
        for (place, (label, tally)) in groups_of(outcome).into_iter().enumerate() {
            if place == rows.len() {
                let offered = [tally.datagrams, tally.offered_bytes].map(grouped);
                rows.push([label].into_iter().chain(offered).collect::<Vec<_>>().into());
            }
            let granted = match shows_rates {
                true => bit_rate(outcome.rate_bps(&tally)),
                false => percent(outcome.share(&tally), 1),
            };
            rows[place].cells.push(format!("{granted:>6} {:>8}", wait(outcome, &tally, 99)));
        }
    }
    let cells = match shows_rates {
        true => "mean granted rate, and wait at p99",
        false => "share of the granted payload, and wait at p99",
    };
    Groups { title, cells, table: Table { header, rows } }
}

/// Whether any of the traffic was promised a rate, which a share could not be held against.
fn has_min_rates(comparison: &Comparison) -> bool {
    let tiers = comparison.outcomes.iter().take(1).flat_map(|outcome| outcome.tallies.tiers());
    let mut rules = tiers.filter_map(|(tier, _)| Some(&tier?.rule));
    !comparison.is_saturated() && rules.any(|rule| rule.min_rate_bps.is_some())
}

fn wait(outcome: &Outcome, tally: &Tally, percent: u8) -> String {
    outcome.wait_seconds(tally, percent).map_or(NOTHING.into(), time)
}
