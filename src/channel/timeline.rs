//! Where the fixed allocations are, and the gaps that they leave.

use std::collections::HashMap;

use super::{
    invalid::{Invalid, Place, within},
    limits,
    time::MapNumber,
};

/// The most MAPs before the timeline repeats.
const MAX_CYCLE_MAPS: u64 = 10_000;
/// The most fixed allocations that are laid out, which bounds a timeline's memory.
const MAX_LAID_OUT: u64 = 2_000_000;

/// Minislots that are taken periodically.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fixed {
    pub kind: FixedKind,
    pub sid: u32,
    pub minislots: u32,
    pub period: u32,
    pub offset: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FixedKind {
    Request,
    Ranging,
    Unsolicited,
}

/// A run of free minislots within one MAP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gap {
    pub map: MapNumber,
    pub offset: u32,
    pub minislots: u32,
}

/// Why fixed allocations make no timeline.
#[derive(Debug, thiserror::Error)]
enum Problem {
    #[error("`period` must be a divisor or a multiple of `map_minislots`, which is {0}")]
    Period(u32),
    #[error("`offset` must be less than `period`")]
    Offset,
    #[error("`minislots` must be from 1 to `period`, or the allocation would overlap itself")]
    Length,
    #[error("this fixed allocation crosses a MAP boundary; change its `offset` or `minislots`")]
    CrossesMap,
    #[error(
        "fixed allocations {first} and {second} overlap at minislot {minislot}; move or shorten one"
    )]
    Overlap { first: usize, second: usize, minislot: u64 },
    #[error(
        "with this `period` the timeline takes over {MAX_CYCLE_MAPS} MAPs to repeat; choose periods that divide each other"
    )]
    LongCycle,
    #[error(
        "the timeline has over {MAX_LAID_OUT} fixed allocations before it repeats; use fewer, or a longer `period`"
    )]
    Crowded,
}

impl Problem {
    /// `culprit` is the index of the allocation to blame.
    fn of(self, culprit: usize) -> Invalid {
        let key = match self {
            Self::Period(_) | Self::LongCycle | Self::Crowded => "period",
            Self::Offset | Self::CrossesMap | Self::Overlap { .. } => "offset",
            Self::Length => "minislots",
        };
        Invalid::new(key, self.to_string()).at(Place::Fixed(culprit))
    }
}

/// One cycle of MAPs, which repeats for ever.
#[derive(Debug)]
pub struct Timeline {
    map_minislots: u32,
    layouts: Vec<Layout>,
    /// For each MAP of the cycle, its layout.
    cycle: Vec<usize>,
    /// For each MAP of the cycle and for its end, the gap minislots before it.
    free_before: Vec<u64>,
    largest_gap: u32,
}

/// The fixed allocations and gaps of one MAP.
#[derive(Debug)]
pub struct Layout {
    /// In order, each with its `offset` from the start of this MAP.
    fixed: Vec<Fixed>,
    spans: Vec<Span>,
}

/// A gap of a layout.
#[derive(Clone, Copy, Debug)]
struct Span {
    start: u32,
    end: u32,
    /// The gap minislots from `start` to the end of the MAP.
    free: u32,
}

impl Timeline {
    pub fn new(map_minislots: u32, fixed: &[Fixed]) -> Result<Self, Invalid> {
        within("map_minislots", map_minislots, limits::MAP_MINISLOTS)?;
        let maps = cycle_maps(map_minislots, fixed)?;
        let (frequent, rare): (Vec<usize>, Vec<usize>) =
            (0..fixed.len()).partition(|&index| fixed[index].period <= map_minislots);
        let mut laid_out = 0;
        let mut lay_out = |culprit: usize, count: u32| {
            laid_out += u64::from(count);
            if laid_out > MAX_LAID_OUT { Err(Problem::Crowded.of(culprit)) } else { Ok(()) }
        };

        let mut visitors = vec![Vec::new(); maps as usize];
        for index in rare {
            let Fixed { offset, period, .. } = fixed[index];
            lay_out(index, maps / (period / map_minislots))?;
            for map in (offset / map_minislots..maps).step_by((period / map_minislots) as usize) {
                visitors[map as usize].push(index);
            }
        }

        // MAPs with the same rare allocations share a layout.
        let mut known = HashMap::new();
        let (mut layouts, mut cycle, mut free_before) = (Vec::new(), Vec::new(), vec![0]);
        for (map, visitors) in visitors.iter().enumerate() {
            let layout = *known.entry(visitors).or_insert(layouts.len());
            if layout == layouts.len() {
                let mut places = Vec::new();
                for &index in frequent.iter().chain(visitors) {
                    let Fixed { offset, period, .. } = fixed[index];
                    lay_out(index, map_minislots.div_ceil(period))?;
                    let offsets = (offset % map_minislots..map_minislots).step_by(period as usize);
                    places.extend(offsets.map(|offset| (offset, index)));
                }
                layouts.push(Layout::new(map as u64, map_minislots, fixed, places)?);
            }
            cycle.push(layout);
            free_before.push(free_before[map] + u64::from(layouts[layout].free_from(0)));
        }
        let spans = layouts.iter().flat_map(|layout| &layout.spans);
        let largest_gap = spans.map(|span| span.end - span.start).max().unwrap_or(0);
        Ok(Self { map_minislots, layouts, cycle, free_before, largest_gap })
    }

    pub fn map_minislots(&self) -> u32 {
        self.map_minislots
    }

    pub fn largest_gap(&self) -> u32 {
        self.largest_gap
    }

    /// The MAPs before the timeline repeats.
    pub fn cycle_maps(&self) -> u64 {
        self.cycle.len() as u64
    }

    /// The gap minislots of all MAPs before `map`.
    pub fn free_before(&self, map: MapNumber) -> u64 {
        let (cycles, rest) = (map.0 / self.cycle_maps(), map.0 % self.cycle_maps());
        cycles * self.free_before[self.cycle.len()] + self.free_before[rest as usize]
    }

    pub fn layout(&self, map: MapNumber) -> &Layout {
        match self.layouts.as_slice() {
            [only] => only,
            layouts => &layouts[self.cycle[(map.0 % self.cycle_maps()) as usize]],
        }
    }

    /// What is free of `map` from `offset` on.
    pub fn gaps_in(&self, map: MapNumber, offset: u32) -> impl Iterator<Item = Gap> {
        self.layout(map).spans_from(offset).iter().map(move |span| {
            let offset = span.start.max(offset);
            Gap { map, offset, minislots: span.end - offset }
        })
    }

    /// `first` and every gap after it, without end.
    pub fn gaps_from(&self, first: Gap) -> impl Iterator<Item = Gap> {
        let later = (1..).flat_map(move |ahead| self.gaps_in(first.map.plus(ahead), 0));
        self.gaps_in(first.map, first.offset).chain(later)
    }
}

/// Checks each allocation by itself, and finds after how many MAPs they all repeat.
fn cycle_maps(map_minislots: u32, fixed: &[Fixed]) -> Result<u32, Invalid> {
    let mut maps = 1;
    for (culprit, each) in fixed.iter().enumerate() {
        let refuse = |problem: Problem| Err(problem.of(culprit));
        let (shorter, longer) = (each.period.min(map_minislots), each.period.max(map_minislots));
        if !longer.is_multiple_of(shorter) {
            return refuse(Problem::Period(map_minislots));
        } else if each.offset >= each.period {
            return refuse(Problem::Offset);
        } else if !(1..=each.period).contains(&each.minislots) {
            return refuse(Problem::Length);
        } else if each.minislots > shorter - each.offset % shorter {
            return refuse(Problem::CrossesMap);
        }
        let every = u64::from(longer / map_minislots);
        let common =
            (maps..=MAX_CYCLE_MAPS).step_by(maps as usize).find(|n| n.is_multiple_of(every));
        let Some(common) = common else {
            return refuse(Problem::LongCycle);
        };
        maps = common;
    }
    Ok(maps as u32)
}

impl Layout {
    /// `places` holds the offset and index of each allocation in this MAP.
    fn new(
        map: u64,
        map_minislots: u32,
        all: &[Fixed],
        mut places: Vec<(u32, usize)>,
    ) -> Result<Self, Invalid> {
        places.sort_unstable();
        let (mut fixed, mut spans) = (Vec::new(), Vec::new());
        let (mut start, mut previous) = (0, 0);
        for (offset, index) in places {
            if offset < start {
                let (first, culprit) = (index.min(previous), index.max(previous));
                let minislot = map * u64::from(map_minislots) + u64::from(offset);
                let problem = Problem::Overlap { first: first + 1, second: culprit + 1, minislot };
                return Err(problem.of(culprit));
            }
            spans.push(Span { start, end: offset, free: 0 });
            fixed.push(Fixed { offset, ..all[index] });
            (start, previous) = (offset + all[index].minislots, index);
        }
        spans.push(Span { start, end: map_minislots, free: 0 });
        spans.retain(|span| span.start < span.end);
        let mut free = 0;
        for span in spans.iter_mut().rev() {
            free += span.end - span.start;
            span.free = free;
        }
        Ok(Self { fixed, spans })
    }

    /// The fixed allocations in order, each with its `offset` from the start of this MAP.
    pub fn fixed(&self) -> &[Fixed] {
        &self.fixed
    }

    /// The gap minislots from `offset` to the end of the MAP.
    pub fn free_from(&self, offset: u32) -> u32 {
        let first = self.spans_from(offset).first();
        first.map_or(0, |span| span.free - offset.saturating_sub(span.start))
    }

    fn spans_from(&self, offset: u32) -> &[Span] {
        &self.spans[self.spans.partition_point(|span| span.end <= offset)..]
    }
}
