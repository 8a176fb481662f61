//! Where the fixed allocations and gaps of each MAP lie.

use std::ops::Range;

use grantd::internals::scheduler::{Allocation, Usage};

use crate::setup::{SECOND, Setup};

/// One MAP before any grant.
pub struct Page {
    pub fixed: Vec<Allocation>,
    pub gaps: Vec<Range<u32>>,
}

/// The pages of one cycle of the timeline.
pub struct Calendar {
    pages: Vec<Page>,
    /// The gap minislots before each page, and then of all.
    room_before: Vec<u64>,
    pub largest_gap: u32,
}

impl Calendar {
    /// `None` if the fixed allocations overlap, cross a boundary, or take too long to repeat.
    pub fn new(setup: &Setup) -> Option<Self> {
        let repeats_after = |&maps: &u64| {
            let minislots = maps * u64::from(setup.map_minislots);
            let mut periods = setup.all_regions().map(|region| region.period);
            periods.all(|period| minislots.is_multiple_of(period.into()))
        };
        let cycle = (1..=10_000).find(repeats_after)?;
        let pages: Vec<Page> =
            (0..cycle).map(|map| Page::new(setup, map)).collect::<Option<_>>()?;
        let mut room_before = vec![0];
        for (index, page) in pages.iter().enumerate() {
            let room: usize = page.gaps.iter().map(Range::len).sum();
            room_before.push(room_before[index] + room as u64);
        }
        let gaps = pages.iter().flat_map(|page| &page.gaps);
        Some(Self { largest_gap: gaps.map(|gap| gap.end - gap.start).max()?, pages, room_before })
    }

    pub fn cycle_maps(&self) -> u64 {
        self.pages.len() as u64
    }

    pub fn page(&self, map: u64) -> &Page {
        &self.pages[(map % self.cycle_maps()) as usize]
    }

    /// The gap minislots of the MAPs before `map`.
    pub fn room_before(&self, map: u64) -> u64 {
        let (cycles, rest) = (map / self.cycle_maps(), map % self.cycle_maps());
        cycles * self.room_before[self.pages.len()] + self.room_before[rest as usize]
    }

    /// What the gaps carry.
    pub fn capacity_bps(&self, setup: &Setup) -> u128 {
        let bits =
            u128::from(self.room_before(self.cycle_maps())) * u128::from(8 * setup.minislot_bytes);
        bits * u128::from(SECOND) / u128::from(self.cycle_maps() * setup.map_interval_ns)
    }

    /// `max_backlog` of the channel's gap time.
    pub fn backlog_minislots(&self, setup: &Setup) -> u64 {
        let room = u128::from(self.room_before(self.cycle_maps()));
        let cycle_ns = u128::from(self.cycle_maps() * setup.map_interval_ns);
        (room * u128::from(setup.max_backlog_ns) / cycle_ns) as u64
    }
}

impl Page {
    /// The minislots that fit with so many to `spare` in each gap.
    pub fn ample_room(&self, spare: u32) -> u64 {
        self.gaps.iter().map(|gap| u64::from((gap.end - gap.start).saturating_sub(spare))).sum()
    }

    /// The gap that holds `offset`.
    pub fn gap_at(&self, offset: u32) -> Range<u32> {
        let at = self.gaps.partition_point(|gap| gap.end <= offset);
        self.gaps.get(at).cloned().unwrap_or(offset..offset)
    }

    fn new(setup: &Setup, map: u64) -> Option<Self> {
        let length = u64::from(setup.map_minislots);
        let mut fixed = Vec::new();
        for region in setup.all_regions() {
            let period = u64::from(region.period);
            let first = (u64::from(region.offset) + period - map * length % period) % period;
            let offsets = (first..length).step_by(period as usize);
            fixed.extend(offsets.map(|offset| Allocation {
                offset: offset as u32,
                minislots: region.minislots,
                sid: region.sid,
                usage: Usage::Fixed(region.kind),
                burst: Default::default(),
            }));
        }
        fixed.sort_by_key(|allocation| allocation.offset);

        let (mut gaps, mut free_from) = (Vec::new(), 0);
        let taken = fixed.iter().map(|it| (it.offset, it.minislots));
        for (offset, minislots) in taken.chain([(setup.map_minislots, 0)]) {
            if offset.checked_sub(free_from)? > 0 {
                gaps.push(free_from..offset);
            }
            free_from = offset + minislots;
        }
        Some(Self { fixed, gaps })
    }
}
