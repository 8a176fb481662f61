//! A comparison as one self-contained page.

mod waits;

use std::fmt::{self, Display, Formatter};

use super::{
    Comparison, Outcome,
    summary::{self, Table},
};
use crate::{
    picture::{
        Kind, Row, Run, escaped, inline, legend,
        page::{document, table},
        timeline,
    },
    text::{counted, grouped, percent},
};

const FLOWS_SHOWN: usize = 32;
const RUNS_IN_A_MAP: usize = 600;

/// `name` is that of the traffic.
pub fn page(name: &str, comparison: &Comparison) -> String {
    let body = fmt::from_fn(|out| {
        write!(
            out,
            "<header><h1><span>grantd replay</span> {}</h1><p>{}</p><p>{}</p></header><main>",
            escaped(name),
            summary::traffic(comparison),
            escaped(&summary::channel(comparison))
        )?;
        write_policies(out, comparison)?;
        write_timelines(out, comparison)?;
        write_minislots(out, comparison)?;
        let lead = "From arrival to the end of the last grant, on a logarithmic axis.";
        write_heading(out, "Waits", lead, waits::LEGEND)?;
        write!(out, "{}</section>", waits::chart(comparison))?;
        write_groups(out, "Priorities", summary::priorities(comparison))?;
        write_groups(out, "Busiest flows", summary::flows(comparison, FLOWS_SHOWN))?;
        out.write_str("</main>")
    });
    document(&format!("grantd replay {name}"), include_str!("report.css"), body)
}

/// Opens a section.
fn write_heading(
    out: &mut Formatter,
    title: &str,
    lead: &str,
    legend: impl Display,
) -> fmt::Result {
    write!(out, r#"<section><div class="spread head"><h2>{title}</h2><p>{lead}</p>{legend}</div>"#)
}

fn write_policies(out: &mut Formatter, comparison: &Comparison) -> fmt::Result {
    let Table { header, rows } = summary::policies(comparison);
    write!(out, r#"<section id="policies">{}"#, table(&header, &rows))?;
    for note in summary::notes(comparison) {
        write!(out, r#"<p class="note">{}</p>"#, escaped(&note))?;
    }
    out.write_str("</section>")
}

fn write_timelines(out: &mut Formatter, comparison: &Comparison) -> fmt::Result {
    let which = match comparison.is_saturated() {
        true => "Successive MAPs",
        false => "The MAPs in which most traffic arrived",
    };
    let numbers = if comparison.has_sids() { "; numbers are SIDs" } else { "" };
    let lead = format!("{which}, one a row. Minislots run across{numbers}.");
    write_heading(out, "MAPs", &lead, legend())?;
    for outcome in &comparison.outcomes {
        let maps = outcome.excerpt.iter();
        let rows =
            maps.map(|(number, map)| timeline::row(number.0.to_string(), map, RUNS_IN_A_MAP));
        let policy = outcome.policy.name();
        write!(
            out,
            r#"<div class="policy"><div><h3>{policy}</h3><p>{} {}</p></div>{}</div>"#,
            summary::headline(comparison, outcome),
            summary::headline_name(comparison),
            inline(&format!("MAPs under {policy}"), &rows.collect::<Vec<_>>())
        )?;
    }
    out.write_str("</section>")
}

fn write_minislots(out: &mut Formatter, comparison: &Comparison) -> fmt::Result {
    let bars = |kinds: &[Kind]| -> Vec<Row> {
        let outcomes = comparison.outcomes.iter();
        outcomes.map(|outcome| bar(outcome, kinds)).collect()
    };
    let lead = "The bars leave out idle and fixed ones.";
    write_heading(out, "Where the minislots went", lead, legend())?;
    let taken = bars(&[Kind::Whole, Kind::Fragment, Kind::Overhead, Kind::Wasted]);
    write!(out, "{}", inline("Minislots taken by each policy", &taken))?;
    let lost = bars(&[Kind::Overhead, Kind::Wasted]);
    if lost.iter().flat_map(|row| &row.runs).any(|run| run.length > 0) {
        let picture = inline("Minislots lost by each policy", &lost);
        write!(out, r#"<p class="lead">Those that carried nothing, enlarged.</p>{picture}"#)?;
    }

    let row = |outcome: &Outcome| {
        let counts = Kind::ALL.map(|kind| grouped(minislots(outcome, kind)));
        [outcome.policy.name().into()].into_iter().chain(counts).collect()
    };
    let header: Vec<&str> = ["policy"].into_iter().chain(Kind::ALL.map(Kind::name)).collect();
    let rows: Vec<Vec<String>> = comparison.outcomes.iter().map(row).collect();
    write!(out, "{}</section>", table(&header, &rows))
}

fn bar(outcome: &Outcome, kinds: &[Kind]) -> Row {
    let counts = outcome.counts.minislots;
    let taken = (counts.in_gaps() - counts.idle).max(1);
    let run = |&kind: &Kind| {
        let length = minislots(outcome, kind);
        let share = percent(length as f64 / taken as f64, 1);
        Run {
            kind,
            length,
            tooltip: format!(
                "{}: {}, {share} of those taken",
                kind.name(),
                counted(length, "minislot")
            ),
            label: share,
        }
    };
    Row { label: outcome.policy.name().into(), runs: kinds.iter().map(run).collect() }
}

fn minislots(outcome: &Outcome, kind: Kind) -> u64 {
    let counts = outcome.counts.minislots;
    match kind {
        Kind::Whole => counts.payload - outcome.fragment_minislots,
        Kind::Fragment => outcome.fragment_minislots,
        Kind::Overhead => counts.overhead,
        Kind::Wasted => counts.wasted,
        Kind::Idle => counts.idle,
        Kind::Fixed => counts.fixed,
    }
}

fn write_groups(out: &mut Formatter, title: &str, groups: Option<Table>) -> fmt::Result {
    let Some(Table { header, rows }) = groups else {
        return Ok(());
    };
    write_heading(out, title, &format!("For each policy: {}.", summary::GROUP_CELLS), "")?;
    write!(out, r#"<div class="pairs">{}</div></section>"#, table(&header, &rows))
}
