//! One round of packing, as a policy sees it.

use super::{
    time::MapNumber,
    timeline::{Gap, Layout, Timeline},
};
use crate::pack::{bins::Bins, item::Item};

/// Names a gap: its MAP, and the offset at which it ends.
pub type GapEnd = (MapNumber, u32);

/// The timeline from where the last placement ended.
pub struct Ahead<'a> {
    pub map: MapNumber,
    /// What is left of the present gap, and the other gaps of its MAP.
    pub first: Gap,
    pub others: &'a [Gap],
    pub timeline: &'a Timeline,
    /// Scratch for later MAPs.
    pub later: &'a mut Layout,
}

/// The gaps ahead, and a bin for each that the policy has taken.
pub struct Round<'a> {
    pub bins: &'a mut Bins,
    /// For each bin, its gap.
    pub(super) taken: &'a mut Vec<GapEnd>,
    pub(super) ahead: Ahead<'a>,
    pub(super) is_closed: bool,
}

impl Round<'_> {
    /// Returns the gap's bin.
    #[inline]
    pub fn take_first_gap(&mut self) -> usize {
        self.taken.push((self.ahead.map, self.ahead.first.end));
        self.bins.open(self.ahead.first.minislots())
    }

    /// Takes the most successive gaps whose room is at most `room`: at least one, at most `most`.
    pub fn take_gaps_within(&mut self, room: u64, most: usize) {
        self.take_first_gap();
        let Ahead { mut map, first, others, timeline, ref mut later } = self.ahead;
        let (mut room, mut gaps) = (room.saturating_sub(first.minislots().into()), others);
        while room > 0 {
            for gap in gaps {
                if self.taken.len() == most || room < gap.minislots().into() {
                    return;
                }
                room -= u64::from(gap.minislots());
                self.taken.push((map, gap.end));
                self.bins.open(gap.minislots());
            }
            map = map.plus(1);
            timeline.lay_out(map, later);
            gaps = later.gaps();
        }
    }

    pub fn largest_gap(&self) -> u32 {
        self.ahead.timeline.largest_gap()
    }

    /// The room that is left in this MAP.
    pub fn rest_of_map(&self) -> u64 {
        u64::from(self.ahead.first.minislots() + self.ahead.first.free_after)
    }

    /// The room in each gap that is left of this MAP.
    pub fn rooms_in_rest_of_map(&self) -> impl Iterator<Item = u32> {
        [&self.ahead.first].into_iter().chain(self.ahead.others).map(|gap| gap.minislots())
    }

    pub fn take_rest_of_map(&mut self) {
        self.take_first_gap();
        for gap in self.ahead.others {
            self.taken.push((self.ahead.map, gap.end));
            self.bins.open(gap.minislots());
        }
    }

    /// Whether nothing is placed in the first gap, although one of `items` fits it, whole or cut.
    pub fn skips_first_gap(&self, mut items: impl Iterator<Item = Item>) -> bool {
        let room = self.ahead.first.minislots();
        self.bins.rooms()[0] == room && items.any(|it| it.least.min(it.need) <= room)
    }

    /// Takes back all placements, and all gaps but the first.
    pub fn keep_only_first_gap(&mut self) {
        self.bins.clear();
        self.taken.clear();
        self.take_first_gap();
    }

    /// Gives up what is left of the first gap, which saves the round that would find no use for it.
    pub fn close_gap(&mut self) {
        self.is_closed = true;
    }
}
