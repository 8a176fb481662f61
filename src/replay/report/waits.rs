//! The distribution of waits: a histogram for each policy, on one logarithmic axis.

use std::fmt::{self, Formatter};

use super::{
    axis::Axis,
    parts::{class, folded, write_heading},
};
use crate::{
    replay::{
        Comparison, Outcome,
        summary::tables::{Mark, Row, Table},
    },
    status::NOTHING,
    text::{round_time, time},
};

const COLUMNS: usize = 120;
const AXIS_PIXELS: usize = 20;
const ROW_PIXELS: usize = 62;
const BAR_PIXELS: f64 = 42.0;
const PERCENTILES: [(&str, u8); 8] = [
    ("p1", 1),
    ("p25", 25),
    ("p50", 50),
    ("p75", 75),
    ("p90", 90),
    ("p95", 95),
    ("p99", 99),
    ("worst", 100),
];

/// What the dots under a histogram mean.
const LEGEND: &str = r#"<ul class="legend dots"><li><i class="p50"></i>p50</li><li><i class="p99"></i>p99</li><li><i class="worst"></i>worst</li></ul>"#;

pub fn write(out: &mut Formatter, comparison: &Comparison) -> fmt::Result {
    let lead = "How many datagrams waited how long, on a logarithmic axis.";
    write_heading(out, "Waits", lead, LEGEND)?;
    match axis(comparison) {
        Some(axis) => {
            draw(out, comparison, &axis)?;
            write!(out, "{}", folded("The waits in figures", &percentiles(comparison)))?;
        }
        None => out.write_str("<p>Nothing was granted.</p>")?,
    }
    out.write_str("</section>")
}

/// From p1, or the few that find the queue empty would stretch it by decades.
fn axis(comparison: &Comparison) -> Option<Axis> {
    let ends = |it: &Outcome| [1, 100].map(|percent| it.wait_seconds(&it.all, percent));
    Axis::around(comparison.outcomes.iter().flat_map(ends).flatten())
}

fn percentiles(comparison: &Comparison) -> Table {
    let row = |outcome: &Outcome| {
        let waits = PERCENTILES.map(|(_, percent)| outcome.wait_seconds(&outcome.all, percent));
        let waits = waits.map(|wait| wait.map_or(NOTHING.into(), time));
        let cells = [outcome.policy.name().into()].into_iter().chain(waits).collect();
        Row { cells, mark: Mark::of(outcome, None) }
    };
    let header = ["policy"].into_iter().chain(PERCENTILES.map(|(name, _)| name)).collect();
    Table { header, rows: comparison.outcomes.iter().map(row).collect() }
}

fn draw(out: &mut Formatter, comparison: &Comparison, axis: &Axis) -> fmt::Result {
    let height = AXIS_PIXELS + comparison.outcomes.len() * ROW_PIXELS;
    write!(
        out,
        r#"<div class="chart"><svg class="rows waits" width="100%" height="{height}" role="img" aria-label="Waits under each policy">"#
    )?;
    for &tick in &axis.ticks {
        let x = 100.0 * axis.place_of(tick);
        let anchor = if x > 98.0 { "end" } else { "middle" };
        write!(
            out,
            r#"<text class="tick" x="{x:.2}%" y="11" text-anchor="{anchor}">{}</text><line class="grid" x1="{x:.2}%" x2="{x:.2}%" y1="15" y2="{height}"/>"#,
            round_time(tick)
        )?;
    }
    for (place, outcome) in comparison.outcomes.iter().enumerate() {
        let mark = Mark::of(outcome, None);
        write!(
            out,
            r#"<g{} transform="translate(0 {})"><text x="-8" y="{BAR_PIXELS}" text-anchor="end">{}</text>"#,
            class(mark),
            AXIS_PIXELS + place * ROW_PIXELS,
            outcome.policy.name()
        )?;
        draw_columns(out, &columns(axis, outcome))?;
        draw_percentiles(out, axis, outcome)?;
        if let Some(mark) = mark {
            write!(
                out,
                r#"<text class="mark" x="100%" y="12" text-anchor="end">{}</text>"#,
                mark.text()
            )?;
        }
        out.write_str("</g>")?;
    }
    out.write_str("</svg></div>")
}

fn draw_columns(out: &mut Formatter, columns: &[f64; COLUMNS]) -> fmt::Result {
    let width = 100.0 / COLUMNS as f64;
    let tallest = columns.iter().copied().fold(0.0, f64::max);
    for (column, &share) in columns.iter().enumerate().filter(|(_, share)| **share > 0.0) {
        // However few datagrams waited this long, it shows.
        let height = (BAR_PIXELS * share / tallest).max(1.0);
        write!(
            out,
            r#"<rect class="thin" x="{:.2}%" y="{:.1}" width="{:.2}%" height="{height:.1}"/>"#,
            column as f64 * width,
            BAR_PIXELS - height,
            0.88 * width
        )?;
    }
    Ok(())
}

fn draw_percentiles(out: &mut Formatter, axis: &Axis, outcome: &Outcome) -> fmt::Result {
    let Some(waits) = outcome.waits() else {
        return Ok(());
    };
    let [median, high, worst] = waits.map(|wait| 100.0 * axis.place_of(wait));
    let y = BAR_PIXELS + 7.0;
    write!(out, r#"<line x1="{median:.2}%" x2="{worst:.2}%" y1="{y}" y2="{y}"/>"#)?;
    for (name, x) in [("worst", worst), ("p99", high), ("p50", median)] {
        write!(out, r#"<circle class="{name}" cx="{x:.2}%" cy="{y}" r="3.5"/>"#)?;
    }
    Ok(())
}

/// The share of the waits in each column. A bucket is spread over those that it overlaps.
fn columns(axis: &Axis, outcome: &Outcome) -> [f64; COLUMNS] {
    let edges: [f64; COLUMNS + 1] =
        std::array::from_fn(|column| axis.seconds_at(column as f64 / COLUMNS as f64));
    let mut columns = [0.0; COLUMNS];
    for (low, high, share) in spans(outcome) {
        for (column, &[start, end]) in columns.iter_mut().zip(edges.array_windows()) {
            *column += share * ((high.min(end) - low.max(start)) / (high - low)).max(0.0);
        }
    }
    columns
}

/// Each bucket's ends in seconds, and its share. A wait of n minislots spans n ± ½, and is never 0.
fn spans(outcome: &Outcome) -> impl Iterator<Item = (f64, f64, f64)> {
    let (minislot, waits) = (outcome.tempo.minislot_seconds(), &outcome.all.waits);
    waits.buckets().map(move |(minislots, count)| {
        let (low, high) = (*minislots.start() as f64 - 0.5, *minislots.end() as f64 + 0.5);
        (low * minislot, high * minislot, count as f64 / waits.count() as f64)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        config,
        replay::compare,
        scheduler::Policy,
        traffic::{Options, Traffic, workload::Workload},
    };

    #[test]
    fn the_columns_hold_all_but_the_shortest_percent_and_the_axis_holds_the_worst() {
        let spec = config::parse("").unwrap().channels.remove(0);
        let traffic =
            Traffic::from_workload(Workload::named("imix").unwrap(), 5000, Options::default());
        let comparison = compare(&spec, &Policy::ALL, traffic, |_, _| Ok(())).unwrap();
        let axis = axis(&comparison).unwrap();
        for outcome in &comparison.outcomes {
            let shown: f64 = columns(&axis, outcome).iter().sum();
            assert!((0.99..1.000_001).contains(&shown), "{shown}");
            assert!((0.0..=1.0).contains(&axis.place_of(outcome.waits().unwrap()[2])));
        }
    }
}
