//! A MAP as a row.

use super::rows::{Kind, MAX_RUNS, Row, Run};
use crate::channel::{Allocation, FixedKind, Usage};
use crate::text::counted;

/// The row of one MAP, pooled if it has more than `max_runs` runs.
pub fn row(label: String, allocations: &[Allocation], max_runs: usize) -> Row {
    let max_runs = max_runs.min(MAX_RUNS);
    let parts = || allocations.iter().flat_map(parts);
    let is_pooled = parts().count() > max_runs;
    let runs = parts().map(|(allocation, kind, length)| {
        let (label, tooltip) = match is_pooled {
            true => Default::default(),
            false => (label_of(allocation, kind), tooltip(allocation, kind, length)),
        };
        Run { kind, length: length.into(), label, tooltip }
    });
    let row = Row { label, runs: runs.collect() };
    if is_pooled { row.pooled(max_runs) } else { row }
}

/// A fragment is drawn as its overhead and then its payload.
fn parts(allocation: &Allocation) -> impl Iterator<Item = (&Allocation, Kind, u32)> {
    let kind = match allocation.usage {
        Usage::Whole => Kind::Whole,
        Usage::Fragment => Kind::Fragment,
        Usage::Wasted => Kind::Wasted,
        Usage::Idle => Kind::Idle,
        Usage::Fixed(_) => Kind::Fixed,
    };
    let overhead = allocation.burst.overhead.into();
    let parts = [
        (allocation, Kind::Overhead, overhead),
        (allocation, kind, allocation.minislots - overhead),
    ];
    parts.into_iter().filter(|&(_, _, length)| length > 0)
}

fn label_of(allocation: &Allocation, kind: Kind) -> String {
    match (kind, allocation.sid) {
        (Kind::Overhead, _) | (_, 0) => String::new(),
        (_, sid) => sid.to_string(),
    }
}

fn tooltip(allocation: &Allocation, kind: Kind, length: u32) -> String {
    let what = match allocation.usage {
        Usage::Fixed(FixedKind::Request) => "request region",
        Usage::Fixed(FixedKind::Ranging) => "ranging region",
        Usage::Fixed(FixedKind::Unsolicited) => "unsolicited grant",
        _ => kind.name(),
    };
    let offset = match kind {
        Kind::Fragment => allocation.offset + allocation.minislots - length,
        _ => allocation.offset,
    };
    let text = format!("{what}: {} at {offset}", counted(length.into(), "minislot"));
    match allocation.sid {
        0 => text,
        sid => format!("SID {sid}, {text}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fragment_shows_its_overhead_and_then_its_payload() {
        let burst = crate::channel::Burst { overhead: 1, ..Default::default() };
        let fragment =
            Allocation { offset: 10, minislots: 9, sid: 7, usage: Usage::Fragment, burst };
        let runs = row(String::new(), &[fragment], 100).runs;
        let tooltips: Vec<&str> = runs.iter().map(|run| run.tooltip.as_str()).collect();
        let expected = ["SID 7, overhead: 1 minislot at 10", "SID 7, fragment: 8 minislots at 11"];
        assert_eq!(tooltips, expected);
    }
}
