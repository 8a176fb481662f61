//! Where the fixed allocations are, and the gaps that they leave.

mod fixed;
mod layout;

use std::collections::BTreeMap;

use foldhash::HashMap;

pub use self::{
    fixed::{Fixed, FixedKind, gcd},
    layout::{Gap, Layout},
};
use super::{
    invalid::{Invalid, Place, within},
    limits,
    time::MapNumber,
};

/// The most MAPs before the timeline repeats.
const MAX_CYCLE_MAPS: u32 = 10_000;
/// The most fixed allocations in a cycle's distinct MAPs, which bounds the time to check them.
const MAX_LAID_OUT: usize = 2_000_000;

/// Fixed allocations that repeat for ever. It stores each once, and lays out a MAP when asked.
#[derive(Debug, PartialEq, Eq)]
pub struct Timeline {
    map_minislots: u32,
    fixed: Vec<Fixed>,
    /// The indexes of those that are in every MAP.
    frequent: Vec<usize>,
    /// For each longer period, in MAPs: the first MAP and the index of each that has it, in order.
    rare: Vec<(u32, Vec<(u32, usize)>)>,
    cycle_maps: u32,
    largest_gap: u32,
}

impl Timeline {
    pub fn new(map_minislots: u32, fixed: &[Fixed]) -> Result<Self, Invalid> {
        within("map_minislots", map_minislots, limits::MAP_MINISLOTS)?;
        let (mut frequent, mut rare, mut cycle_maps) = (Vec::new(), BTreeMap::new(), 1);
        for (index, each) in fixed.iter().enumerate() {
            let blame = |invalid: Invalid| invalid.at(Place::Fixed(index));
            each.check(map_minislots).map_err(blame)?;
            let every = each.every_maps(map_minislots);
            cycle_maps = common_cycle(cycle_maps, every).map_err(blame)?;
            match every {
                1 => frequent.push(index),
                _ => rare
                    .entry(every)
                    .or_insert(Vec::new())
                    .push((each.offset / map_minislots, index)),
            }
        }
        rare.values_mut().for_each(|firsts| firsts.sort_unstable());
        let (fixed, rare) = (fixed.to_vec(), rare.into_iter().collect());
        let mut timeline =
            Self { map_minislots, fixed, frequent, rare, cycle_maps, largest_gap: 0 };
        timeline.largest_gap = timeline.check_maps()?;
        Ok(timeline)
    }

    pub fn map_minislots(&self) -> u32 {
        self.map_minislots
    }

    /// As they were given.
    pub fn fixed(&self) -> &[Fixed] {
        &self.fixed
    }

    pub fn largest_gap(&self) -> u32 {
        self.largest_gap
    }

    /// The MAPs before the timeline repeats.
    pub fn cycle_maps(&self) -> u64 {
        self.cycle_maps.into()
    }

    /// The gap minislots of all MAPs before `map`.
    pub fn free_before(&self, map: MapNumber) -> u64 {
        let start = map.0 * u64::from(self.map_minislots);
        start - self.fixed.iter().map(|fixed| fixed.minislots_before(start)).sum::<u64>()
    }

    /// Makes `layout`, which is new or was last used with this timeline, that of `map`.
    #[inline]
    pub fn lay_out(&self, map: MapNumber, layout: &mut Layout) {
        let is_alike = |rare: &Vec<usize>| self.rare_in(map).eq(rare.iter().copied());
        if !layout.rare.as_ref().is_some_and(|rare| self.rare.is_empty() || is_alike(rare)) {
            self.lay_out_afresh(map, layout);
        }
    }

    pub fn layout(&self, map: MapNumber) -> Layout {
        let mut layout = Layout::default();
        self.lay_out_afresh(map, &mut layout);
        layout
    }

    /// The fixed allocations of a layout in order, each with its `offset` in that MAP.
    pub fn fixed_in(&self, layout: &Layout) -> impl Iterator<Item = Fixed> {
        layout.places.iter().map(|&(offset, index)| Fixed { offset, ..self.fixed[index] })
    }

    /// For each MAP of the cycle, the first MAP that has the same fixed allocations.
    pub fn first_alike(&self) -> Vec<MapNumber> {
        // All MAPs start as one kind. Each period then splits off those that its allocations fall in.
        let (mut kinds, mut count) = (vec![0; self.cycle_maps as usize], 1);
        for (every, firsts) in &self.rare {
            let mut split = HashMap::default();
            for first in firsts.chunk_by(|one, other| one.0 == other.0).map(|it| it[0].0) {
                for kind in kinds[first as usize..].iter_mut().step_by(*every as usize) {
                    let unused = count + split.len();
                    *kind = *split.entry((*kind, first)).or_insert(unused);
                }
            }
            count += split.len();
        }
        let mut firsts = vec![None; count];
        (0..).zip(kinds).map(|(map, kind)| *firsts[kind].get_or_insert(MapNumber(map))).collect()
    }

    /// The first of each set of MAPs with the same fixed allocations, and how many of them a cycle has.
    pub fn distinct_maps(&self) -> Vec<(MapNumber, u64)> {
        let mut counts = vec![0; self.cycle_maps as usize];
        for alike in self.first_alike().chunk_by(PartialEq::eq) {
            counts[alike[0].0 as usize] += alike.len() as u64;
        }
        (0..).map(MapNumber).zip(counts).filter(|&(_, count)| count > 0).collect()
    }

    /// What `value` gives for the lengths of a MAP's gaps together, on average.
    pub fn mean_over_gaps(&self, value: impl Fn(u32) -> u64) -> f64 {
        let sum = |(map, count): (MapNumber, u64)| {
            let each: u64 = self.layout(map).gaps().iter().map(|gap| value(gap.minislots())).sum();
            each as f64 * count as f64
        };
        self.distinct_maps().into_iter().map(sum).sum::<f64>() / f64::from(self.cycle_maps)
    }

    fn lay_out_afresh(&self, map: MapNumber, layout: &mut Layout) {
        let rare = layout.rare.get_or_insert_default();
        rare.clear();
        rare.extend(self.rare_in(map));
        layout.places.clear();
        for &index in self.frequent.iter().chain(&*rare) {
            let offsets = self.fixed[index].offsets(self.map_minislots);
            layout.places.extend(offsets.map(|offset| (offset, index)));
        }
        layout.places.sort();
        layout.find_gaps(self.map_minislots, |index| self.fixed[index].minislots);
    }

    /// The indexes of the allocations of longer periods that fall in `map`.
    fn rare_in(&self, map: MapNumber) -> impl Iterator<Item = usize> {
        self.rare.iter().flat_map(move |(every, firsts)| {
            let phase = (map.0 % u64::from(*every)) as u32;
            let from = firsts.partition_point(|&(first, _)| first < phase);
            firsts[from..].iter().take_while(move |&&(first, _)| first == phase).map(|it| it.1)
        })
    }

    /// Lays out each distinct MAP to find overlaps, and returns the largest gap.
    fn check_maps(&self) -> Result<u32, Invalid> {
        let mut laid_out = 0;
        let mut count = |index: usize, times: usize| {
            laid_out += times;
            let crowded = || {
                let message = format!(
                    "the timeline has over {MAX_LAID_OUT} fixed allocations before it repeats; use fewer, or a longer `period`"
                );
                Invalid::new("period", message).at(Place::Fixed(index))
            };
            if laid_out > MAX_LAID_OUT { Err(crowded()) } else { Ok(()) }
        };
        for (every, firsts) in &self.rare {
            firsts.iter().try_for_each(|it| count(it.1, (self.cycle_maps / every) as usize))?;
        }
        let (mut layout, mut largest_gap) = (Layout::default(), 0);
        for (map, _) in self.distinct_maps() {
            for index in self.frequent.iter().copied().chain(self.rare_in(map)) {
                count(index, self.fixed[index].offsets(self.map_minislots).len())?;
            }
            self.lay_out(map, &mut layout);
            self.check_overlaps(map, &layout)?;
            largest_gap =
                layout.gaps().iter().map(|gap| gap.minislots()).fold(largest_gap, u32::max);
        }
        Ok(largest_gap)
    }

    fn check_overlaps(&self, map: MapNumber, layout: &Layout) -> Result<(), Invalid> {
        for &[(before, one), (offset, other)] in layout.places.array_windows() {
            if offset < before + self.fixed[one].minislots {
                let (first, second) = (one.min(other) + 1, one.max(other) + 1);
                let minislot = map.0 * u64::from(self.map_minislots) + u64::from(offset);
                let message = format!(
                    "fixed allocations {first} and {second} overlap at minislot {minislot}; move or shorten one"
                );
                return Err(Invalid::new("offset", message).at(Place::Fixed(second - 1)));
            }
        }
        Ok(())
    }
}

/// The MAPs after which two cycles both repeat.
fn common_cycle(one: u32, other: u32) -> Result<u32, Invalid> {
    let maps = (one / gcd(one, other)).checked_mul(other);
    maps.filter(|&maps| maps <= MAX_CYCLE_MAPS).ok_or_else(|| {
        let message = format!(
            "with this `period` the timeline takes over {MAX_CYCLE_MAPS} MAPs to repeat; choose periods that divide each other"
        );
        Invalid::new("period", message)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn maps_count_as_alike_exactly_when_they_are_laid_out_alike() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let ranging = |offset| {
                let every = random.choice([1, 2, 3, 4, 6, 10, 15]).unwrap();
                let offset = 8 * random.u32(..every) + offset;
                Fixed { kind: FixedKind::Ranging, sid: 0, minislots: 1, period: 8 * every, offset }
            };
            let timeline = Timeline::new(8, &Vec::from_iter((0..6).map(ranging))).unwrap();
            let maps = || (0..timeline.cycle_maps()).map(MapNumber);
            let places = |map| timeline.layout(map).places;
            let first_alike = |map| maps().find(|&first| places(first) == places(map)).unwrap();
            let firsts: Vec<MapNumber> = maps().map(first_alike).collect();
            assert_eq!(timeline.first_alike(), firsts);

            let count = |map| (map, firsts.iter().filter(|&&first| first == map).count() as u64);
            let distinct: Vec<_> = maps().map(count).filter(|&(_, count)| count > 0).collect();
            assert_eq!(timeline.distinct_maps(), distinct);
        }
    }
}
