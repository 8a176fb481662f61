//! The gaps of one MAP.

/// A run of free minislots, by its offsets in its MAP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gap {
    pub start: u32,
    pub end: u32,
    /// The gap minislots from `end` to the end of the MAP.
    pub free_after: u32,
}

impl Gap {
    pub fn minislots(self) -> u32 {
        self.end - self.start
    }
}

/// One MAP, laid out by [`Timeline::lay_out`](super::Timeline::lay_out). Using it for one MAP after
/// another costs nothing while they are alike.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    /// The allocations of longer periods that fall in it, once it is laid out.
    pub(super) rare: Option<Vec<usize>>,
    /// The offset and the index of each fixed allocation, in order.
    pub(super) places: Vec<(u32, usize)>,
    gaps: Vec<Gap>,
}

impl Layout {
    #[inline]
    pub fn gaps(&self) -> &[Gap] {
        &self.gaps
    }

    /// The gap minislots from `offset` to the end of the MAP.
    #[inline]
    pub fn free_from(&self, offset: u32) -> u32 {
        let first = self.gaps.iter().find(|gap| gap.end > offset);
        first.map_or(0, |gap| gap.end - gap.start.max(offset) + gap.free_after)
    }

    /// Works out the gaps that the places leave. `minislots` gives each allocation's length.
    pub(super) fn find_gaps(&mut self, map_minislots: u32, minislots: impl Fn(usize) -> u32) {
        self.gaps.clear();
        let (mut end, mut free_after) = (map_minislots, 0);
        let taken = self.places.iter().rev().map(|&(at, index)| (at, at + minislots(index)));
        for (taken_from, start) in taken.chain([(0, 0)]) {
            if start < end {
                self.gaps.push(Gap { start, end, free_after });
                free_after += end - start;
            }
            end = taken_from;
        }
        self.gaps.reverse();
    }
}
