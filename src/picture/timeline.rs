//! A MAP as a row.

use super::{
    pooling::pooled,
    rows::MAX_RUNS,
    runs::{Kind, Row, Run},
};
use crate::{
    scheduler::{Allocation, FixedKind, Usage},
    status::is_full,
    text::counted,
};

/// The rows of successive MAPs, each with its label, and pooled if it has more than `max_runs` runs.
/// The runs of the SID `picked` keep their labels even then.
///
/// Holes are drawn as wasted only if the MAPs are full, since otherwise they cost no capacity.
pub fn rows<'a>(
    maps: impl Iterator<Item = (String, &'a [Allocation])> + Clone,
    max_runs: usize,
    picked: Option<u32>,
) -> Vec<Row> {
    let minislots = |is_counted: fn(Usage) -> bool| {
        let allocations = maps.clone().flat_map(|(_, allocations)| allocations);
        allocations.filter(|it| is_counted(it.usage)).map(|it| u64::from(it.minislots)).sum()
    };
    let (idle, in_gaps) =
        (minislots(|it| it == Usage::Idle), minislots(|it| !matches!(it, Usage::Fixed(_))));
    let holes = if is_full(idle, in_gaps) { Kind::Wasted } else { Kind::Idle };
    maps.map(|(label, allocations)| draw(label, allocations, max_runs, holes, picked)).collect()
}

/// The row of one MAP, pooled if it has more than `max_runs` runs.
pub fn row(label: String, allocations: &[Allocation], max_runs: usize) -> Row {
    draw(label, allocations, max_runs, Kind::Wasted, None)
}

fn draw(
    label: String,
    allocations: &[Allocation],
    max_runs: usize,
    holes: Kind,
    picked: Option<u32>,
) -> Row {
    let max_runs = max_runs.min(MAX_RUNS);
    let parts = || allocations.iter().flat_map(|allocation| parts(allocation, holes));
    let is_pooled = parts().count() > max_runs;
    let runs = parts().map(|(allocation, kind, length)| Run {
        kind,
        length: length.into(),
        label: label_of(allocation, kind, picked),
        tooltip: if is_pooled { String::new() } else { tooltip(allocation, kind, length) },
    });
    let row = Row { label, runs: runs.collect() };
    if is_pooled {
        pooled(&row, max_runs, picked.map(|sid| sid.to_string()).as_deref())
    } else {
        row
    }
}

/// A burst is drawn as its overhead and then its payload.
fn parts(allocation: &Allocation, holes: Kind) -> impl Iterator<Item = (&Allocation, Kind, u32)> {
    let kind = match allocation.usage {
        Usage::Whole => Kind::Whole,
        Usage::Fragment => Kind::Fragment,
        Usage::Wasted => holes,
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

/// SID 0 is nobody's, and is written only on the grants of one who looks for it.
fn label_of(allocation: &Allocation, kind: Kind, picked: Option<u32>) -> String {
    match (kind, allocation.sid) {
        (Kind::Whole | Kind::Fragment, 0) if picked == Some(0) => "0".into(),
        (Kind::Overhead, _) | (_, 0) => String::new(),
        (_, sid) => sid.to_string(),
    }
}

fn tooltip(allocation: &Allocation, kind: Kind, length: u32) -> String {
    let burst = allocation.burst;
    let is_burst = burst.profile.is_some() && matches!(kind, Kind::Whole | Kind::Fragment);
    let what = match allocation.usage {
        Usage::Whole if is_burst => "burst",
        Usage::Fragment if is_burst => "burst with a fragment",
        Usage::Fixed(FixedKind::Request) => "request region",
        Usage::Fixed(FixedKind::Ranging) => "ranging region",
        Usage::Fixed(FixedKind::Unsolicited) => "unsolicited grant",
        Usage::Wasted if kind == Kind::Idle => "a hole, with room to spare",
        _ => kind.name(),
    };
    let offset = match kind {
        Kind::Whole | Kind::Fragment => allocation.offset + allocation.minislots - length,
        _ => allocation.offset,
    };
    let mut text = format!("{what}: {} at {offset}", counted(length.into(), "minislot"));
    if is_burst {
        let pieces = counted(burst.pieces.into(), "piece");
        text += &format!(", {} in {pieces}", counted(burst.payload_bytes.into(), "byte"));
    }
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
        let burst = crate::scheduler::Burst { overhead: 1, ..Default::default() };
        let fragment =
            Allocation { offset: 10, minislots: 9, sid: 7, usage: Usage::Fragment, burst };
        let runs = row(String::new(), &[fragment], 100).runs;
        let tooltips: Vec<&str> = runs.iter().map(|run| run.tooltip.as_str()).collect();
        let expected = ["SID 7, overhead: 1 minislot at 10", "SID 7, fragment: 8 minislots at 11"];
        assert_eq!(tooltips, expected);
    }

    #[test]
    fn a_burst_shows_its_overhead_and_what_it_carries() {
        let burst = crate::scheduler::Burst {
            payload_bytes: 640,
            overhead: 5,
            pieces: 10,
            profile: Some(1),
        };
        let whole = Allocation { offset: 8, minislots: 25, sid: 7, usage: Usage::Whole, burst };
        let runs = row(String::new(), &[whole], 100).runs;
        assert_eq!((runs[0].kind, runs[0].length), (Kind::Overhead, 5));
        assert_eq!(runs[1].tooltip, "SID 7, burst: 20 minislots at 13, 640 bytes in 10 pieces");
    }

    #[test]
    fn a_hole_is_wasted_only_among_full_maps() {
        let map =
            |rest| {
                [(0, 2, Usage::Wasted), (2, 98, rest)].map(|(offset, minislots, usage)| {
                    Allocation { offset, minislots, sid: 0, usage, burst: Default::default() }
                })
            };
        for (next, kind) in [(Usage::Whole, Kind::Wasted), (Usage::Idle, Kind::Idle)] {
            let maps = [map(Usage::Whole), map(next)];
            let rows = rows(maps.iter().map(|map| (String::new(), &map[..])), 100, None);
            assert_eq!(rows[0].runs[0].kind, kind);
        }
    }
}
