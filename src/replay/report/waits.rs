//! The distribution of waits: a histogram for each policy, on one logarithmic axis.

use std::fmt::{self, Display, Formatter};

use crate::{
    replay::{Comparison, Outcome},
    text::{percent, round_time, time},
};

const COLUMNS: usize = 120;
const AXIS_PIXELS: usize = 20;
const ROW_PIXELS: usize = 62;
const BAR_PIXELS: f64 = 42.0;

/// What the dots under a histogram mean.
pub const LEGEND: &str = r#"<ul class="legend dots"><li><i class="p50"></i>p50</li><li><i class="p99"></i>p99</li><li><i class="worst"></i>worst</li></ul>"#;

pub fn chart(comparison: &Comparison) -> impl Display {
    fmt::from_fn(|out| {
        let Some(axis) = Axis::around(comparison) else {
            return out.write_str("<p>Nothing was granted.</p>");
        };
        let height = AXIS_PIXELS + comparison.outcomes.len() * ROW_PIXELS;
        write!(
            out,
            r#"<div style="margin-left:43px"><svg class="rows waits" width="100%" height="{height}" role="img" aria-label="Waits under each policy">"#
        )?;
        for &tick in &axis.ticks {
            let x = axis.across(tick);
            let anchor = if x > 98.0 { "end" } else { "middle" };
            write!(
                out,
                r#"<text x="{x:.2}%" y="11" text-anchor="{anchor}">{}</text><line class="grid" x1="{x:.2}%" x2="{x:.2}%" y1="15" y2="{height}"/>"#,
                round_time(tick)
            )?;
        }
        let columns_of = |outcome| axis.columns(comparison, outcome);
        let columns: Vec<_> = comparison.outcomes.iter().map(columns_of).collect();
        for (place, (outcome, columns)) in comparison.outcomes.iter().zip(&columns).enumerate() {
            write!(
                out,
                r#"<g transform="translate(0 {})"><text x="-8" y="{BAR_PIXELS}" text-anchor="end">{}</text>"#,
                AXIS_PIXELS + place * ROW_PIXELS,
                outcome.policy.name()
            )?;
            draw_columns(out, &axis, columns)?;
            draw_percentiles(out, &axis, comparison, outcome)?;
            out.write_str("</g>")?;
        }
        out.write_str("</svg></div>")
    })
}

fn draw_columns(out: &mut Formatter, axis: &Axis, columns: &[f64; COLUMNS]) -> fmt::Result {
    let width = 100.0 / COLUMNS as f64;
    let tallest = columns.iter().copied().fold(0.0, f64::max);
    for (column, &share) in columns.iter().enumerate().filter(|(_, share)| **share > 0.0) {
        // However few datagrams waited this long, it shows.
        let height = (BAR_PIXELS * share / tallest).max(1.0);
        write!(
            out,
            r#"<rect class="thin" x="{:.2}%" y="{:.1}" width="{:.2}%" height="{height:.1}"><title>{} waited {} to {}</title></rect>"#,
            column as f64 * width,
            BAR_PIXELS - height,
            0.88 * width,
            percent(share, 3),
            time(axis.edge(column)),
            time(axis.edge(column + 1))
        )?;
    }
    Ok(())
}

fn draw_percentiles(
    out: &mut Formatter,
    axis: &Axis,
    comparison: &Comparison,
    outcome: &Outcome,
) -> fmt::Result {
    let waits = [50, 99, 100].map(|percent| comparison.wait_seconds(&outcome.all, percent));
    let [Some(median), Some(high), Some(worst)] = waits else {
        return Ok(());
    };
    let y = BAR_PIXELS + 7.0;
    let (from, to) = (axis.across(median), axis.across(worst));
    write!(out, r#"<line x1="{from:.2}%" x2="{to:.2}%" y1="{y}" y2="{y}"/>"#)?;
    for (name, wait) in [("worst", worst), ("p99", high), ("p50", median)] {
        let (x, wait) = (axis.across(wait), time(wait));
        write!(
            out,
            r#"<circle class="{name}" cx="{x:.2}%" cy="{y}" r="3.5"><title>{name}: {wait}</title></circle>"#
        )?;
    }
    Ok(())
}

/// In seconds, from one round number to another.
struct Axis {
    low: f64,
    high: f64,
    ticks: Vec<f64>,
}

impl Axis {
    fn around(comparison: &Comparison) -> Option<Self> {
        let waits = |percent| {
            let outcomes = comparison.outcomes.iter();
            outcomes.filter_map(move |outcome| comparison.wait_seconds(&outcome.all, percent))
        };
        // From p1, or the few that find the queue empty would stretch the axis by decades.
        let least = waits(1).reduce(f64::min)? * 0.99;
        let most = waits(100).reduce(f64::max)? * 1.01;
        let digits: &[f64] = if most / least < 1e3 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let powers = least.log10().floor() as i32 - 1..=most.log10().ceil() as i32 + 1;
        let round =
            powers.flat_map(|power| digits.iter().map(move |digit| digit * 10_f64.powi(power)));
        let low = round.clone().rfind(|&tick| tick <= least)?;
        let high = round.clone().find(|&tick| tick >= most)?;
        let ticks = round.filter(|tick| (low..=high).contains(tick)).collect();
        Some(Self { low, high, ticks })
    }

    /// In percent of the width.
    fn across(&self, seconds: f64) -> f64 {
        100.0 * (seconds / self.low).log(self.high / self.low)
    }

    /// Where `column` starts.
    fn edge(&self, column: usize) -> f64 {
        self.low * (self.high / self.low).powf(column as f64 / COLUMNS as f64)
    }

    /// The share of the waits in each column. A bucket is spread over those that it overlaps.
    fn columns(&self, comparison: &Comparison, outcome: &Outcome) -> [f64; COLUMNS] {
        let edges: [f64; COLUMNS + 1] = std::array::from_fn(|column| self.edge(column));
        let mut columns = [0.0; COLUMNS];
        for (low, high, share) in spans(comparison, outcome) {
            for (column, &[start, end]) in columns.iter_mut().zip(edges.array_windows()) {
                *column += share * ((high.min(end) - low.max(start)) / (high - low)).max(0.0);
            }
        }
        columns
    }
}

/// Each bucket's ends in seconds, and its share. A wait of n minislots spans n ± ½, and is never 0.
fn spans(comparison: &Comparison, outcome: &Outcome) -> impl Iterator<Item = (f64, f64, f64)> {
    let (minislot, waits) = (comparison.spec.phy.tempo.minislot_seconds(), &outcome.all.waits);
    waits.buckets().map(move |(minislots, count)| {
        let (low, high) = (*minislots.start() as f64 - 0.5, *minislots.end() as f64 + 0.5);
        (low * minislot, high * minislot, count as f64 / waits.count() as f64)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        channel::Policy,
        config,
        replay::compare,
        traffic::{Options, Traffic, workload::Workload},
    };

    #[test]
    fn the_columns_hold_all_but_the_shortest_percent_and_the_axis_holds_the_worst() {
        let spec = config::parse("").unwrap().channels.remove(0);
        let traffic =
            Traffic::from_workload(Workload::named("imix").unwrap(), 5000, Options::default());
        let comparison = compare(&spec, &Policy::ALL, traffic, |_, _| Ok(())).unwrap();
        let axis = Axis::around(&comparison).unwrap();
        for outcome in &comparison.outcomes {
            let shown: f64 = axis.columns(&comparison, outcome).iter().sum();
            assert!((0.99..1.000_001).contains(&shown), "{shown}");
            let worst = comparison.wait_seconds(&outcome.all, 100).unwrap();
            assert!((0.0..=100.0).contains(&axis.across(worst)));
        }
    }
}
