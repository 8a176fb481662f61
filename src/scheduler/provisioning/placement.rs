//! Where a new periodic allocation splits the fewest gaps: the first stage of the paper's scheduler.
//!
//! Each repetition that lands inside a gap makes two of it. One that touches an end of its gap adds
//! none, and one that fills its gap removes it. So the best offset is the one whose repetitions touch
//! the most ends, and that is always at an end of a stretch which is free in all of them.

use std::{cmp::Reverse, ops::Range};

use foldhash::{HashMap, HashSet};

use crate::scheduler::{
    time::MapNumber,
    timeline::{Layout, Timeline, gcd},
};

/// The least is the best, and earlier fields count first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    ends_touched: Reverse<u32>,
    /// The fixed minislots of the fullest MAP that it lands in.
    fullest: u32,
    /// The length of its free stretch. Taking a short one keeps the long ones for long datagrams.
    room: u32,
    offset: u32,
}

/// `None` if no offset is free. `period` is a divisor or a multiple of the length of a MAP.
pub fn best_offset(timeline: &Timeline, minislots: u32, period: u32) -> Option<u32> {
    let map_minislots = timeline.map_minislots();
    let first_alike = timeline.first_alike();
    // An allocation that starts in MAP `phase` comes to land, equally often, in each MAP of the
    // timeline's cycle that is a multiple of `phases` further on.
    let phases = gcd(timeline.cycle_maps() as u32, period.div_ceil(map_minislots));
    let (mut tried, mut layout) = (HashSet::default(), Layout::default());
    let best_in_phase = |phase: u32| {
        let mut maps: Vec<MapNumber> =
            first_alike[phase as usize..].iter().step_by(phases as usize).copied().collect();
        maps.sort_unstable();
        let kinds: Vec<(u64, u32)> =
            maps.chunk_by(PartialEq::eq).map(|alike| (alike[0].0, alike.len() as u32)).collect();
        if !tried.insert(kinds.clone()) {
            return None;
        }
        let mut overlay = Overlay::new(period.min(map_minislots));
        for (map, times) in kinds {
            timeline.lay_out(MapNumber(map), &mut layout);
            overlay.add(timeline, &layout, times);
        }
        let best = overlay.best(minislots)?;
        Some(Candidate { offset: phase * map_minislots + best.offset, ..best })
    };
    (0..phases).filter_map(best_in_phase).min().map(|best| best.offset)
}

/// All the stretches of `span` minislots that an allocation's repetitions land in, laid on top of
/// each other.
#[derive(Default)]
struct Overlay {
    span: u32,
    taken: Vec<Range<u32>>,
    /// How many gaps have their first minislot, and their last, at each offset.
    firsts: HashMap<u32, u32>,
    lasts: HashMap<u32, u32>,
    fullest: u32,
}

impl Overlay {
    fn new(span: u32) -> Self {
        Self { span, ..Self::default() }
    }

    /// Adds a MAP that the allocation lands in so many `times` a cycle.
    fn add(&mut self, timeline: &Timeline, layout: &Layout, times: u32) {
        for fixed in timeline.fixed_in(layout) {
            let start = fixed.offset % self.span;
            let end = start + fixed.minislots;
            self.taken.push(start..end);
            self.taken.extend((end > self.span).then(|| 0..end - self.span));
        }
        for gap in layout.gaps() {
            *self.firsts.entry(gap.start % self.span).or_default() += times;
            *self.lasts.entry((gap.end - 1) % self.span).or_default() += times;
        }
        self.fullest = self.fullest.max(timeline.map_minislots() - layout.free_from(0));
    }

    fn best(mut self, minislots: u32) -> Option<Candidate> {
        self.taken.push(self.span..self.span);
        self.taken.sort_unstable_by_key(|taken| taken.start);
        let free = self.taken.iter().scan(0, |from, taken| {
            let free = *from..taken.start;
            *from = taken.end.max(*from);
            Some(free)
        });
        let count = |ends: &HashMap<u32, u32>, offset| ends.get(&offset).copied().unwrap_or(0);
        let at_both_ends = |free: Range<u32>| {
            [free.start, free.end - minislots].map(|offset| Candidate {
                ends_touched: Reverse(
                    count(&self.firsts, offset) + count(&self.lasts, offset + minislots - 1),
                ),
                fullest: self.fullest,
                room: free.end - free.start,
                offset,
            })
        };
        free.filter(|free| free.len() >= minislots as usize).flat_map(at_both_ends).min()
    }
}
