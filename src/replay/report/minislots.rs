//! Where each policy's minislots went.

use std::fmt::{self, Formatter};

use super::parts::{table, write_heading};
use crate::{
    picture::{Kind, Row, Run, inline, legend},
    replay::{
        Comparison, Outcome,
        summary::tables::{self, Mark, Table},
    },
    text::{grouped, percent},
};

const IN_GAPS: [Kind; 5] = [Kind::Whole, Kind::Fragment, Kind::Overhead, Kind::Wasted, Kind::Idle];

pub fn write(out: &mut Formatter, comparison: &Comparison) -> fmt::Result {
    let outcomes = || comparison.outcomes.iter();
    // A policy that rejects much of the traffic would seem to lose the least.
    let has_choice = outcomes().any(Outcome::carries) && !outcomes().all(Outcome::carries);
    let drawn = || outcomes().filter(|outcome| outcome.carries() || !has_choice);
    let bars = |kinds: &[Kind]| -> Vec<Row> { drawn().map(|it| bar(it, kinds)).collect() };
    let lead = match has_choice {
        true => "The bars leave out fixed ones, and policies that cannot carry the traffic.",
        false => "The bars leave out fixed ones.",
    };
    write_heading(out, "Where the minislots went", lead, legend())?;
    write!(
        out,
        r#"<div class="bars">{}"#,
        inline("Gap minislots under each policy", &bars(&IN_GAPS))
    )?;
    // While there is time to spare, neither overhead nor a hole costs capacity.
    let is_lossy = |it: &Outcome| it.lost_minislots() + it.counts.minislots.overhead > 0;
    if drawn().any(|outcome| outcome.was_ever_full() && is_lossy(outcome)) {
        let lost = bars(&[Kind::Overhead, Kind::Wasted]);
        let picture = inline("Minislots lost by each policy", &lost);
        write!(out, r#"<p class="lead">Overhead and waste, enlarged.</p>{picture}"#)?;
    } else if !comparison.is_saturated() {
        out.write_str(r#"<p class="lead">No hole cost any capacity, so all count as idle.</p>"#)?;
    }

    let row = |outcome: &Outcome| {
        let counts = Kind::ALL.map(|kind| grouped(minislots(outcome, kind)));
        let cells = [outcome.policy.name().into()].into_iter().chain(counts).collect();
        tables::Row { cells, mark: Mark::of(outcome, None) }
    };
    let header = ["policy"].into_iter().chain(Kind::ALL.map(Kind::name)).collect();
    let counts = Table { header, rows: outcomes().map(row).collect() };
    write!(out, "</div>{}</section>", table("Minislots of each kind", &counts))
}

fn bar(outcome: &Outcome, kinds: &[Kind]) -> Row {
    let run = |&kind: &Kind| {
        let length = minislots(outcome, kind);
        let share = percent(length as f64 / outcome.counts.minislots.in_gaps().max(1) as f64, 1);
        Run { kind, length, tooltip: kind.name().into(), label: share }
    };
    Row { label: outcome.policy.name().into(), runs: kinds.iter().map(run).collect() }
}

fn minislots(outcome: &Outcome, kind: Kind) -> u64 {
    let counts = outcome.counts.minislots;
    match kind {
        Kind::Whole => counts.payload - outcome.fragment_minislots(),
        Kind::Fragment => outcome.fragment_minislots(),
        Kind::Overhead => counts.overhead,
        Kind::Wasted => outcome.lost_minislots(),
        Kind::Idle => counts.idle + counts.wasted - outcome.lost_minislots(),
        Kind::Fixed => counts.fixed,
    }
}
