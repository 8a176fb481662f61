//! Rounds, and the plan that a round leaves for publishing.

use super::{
    queue::Rank,
    time::MapNumber,
    timeline::{Gap, Timeline},
};
use crate::pack::bins::{Bins, Piece};

/// What a policy works on: the timeline from where the last placement ended, and a bin for each
/// gap that it has taken.
pub struct Round<'a> {
    pub bins: &'a mut Bins,
    gaps: &'a mut Vec<Gap>,
    timeline: &'a Timeline,
    first: Gap,
}

impl Round<'_> {
    /// Returns the gap's bin.
    pub fn take_first_gap(&mut self) -> usize {
        self.take(self.first)
    }

    /// Takes the most successive gaps whose room is at most `room`: at least one, at most `most`.
    pub fn take_gaps_within(&mut self, mut room: u64, most: usize) {
        for gap in self.timeline.gaps_from(self.first).take(most) {
            let Some(left) = room.checked_sub(gap.minislots.into()) else {
                break;
            };
            self.take(gap);
            room = left;
        }
        if self.gaps.is_empty() {
            self.take_first_gap();
        }
    }

    /// The room that is left in this MAP.
    pub fn rest_of_map(&self) -> u64 {
        self.timeline
            .layout(self.first.map)
            .free_from(self.first.offset)
            .into()
    }

    pub fn take_rest_of_map(&mut self) {
        for gap in self.timeline.gaps_in(self.first.map, self.first.offset) {
            self.take(gap);
        }
    }

    fn take(&mut self, gap: Gap) -> usize {
        self.gaps.push(gap);
        self.bins.open(gap.minislots)
    }
}

/// The placements of the latest round that are not yet published. A round starts only when they
/// are used up, and only publishing changes the queue, so dropping a plan needs no undo.
#[derive(Debug)]
pub struct Plan {
    /// The window that its pieces come from.
    rank: Rank,
    /// Piece `i` goes into `gaps[i.bin]`, which shrinks from the front as it is published.
    gaps: Vec<Gap>,
    bins: Bins,
    /// The latest in time first.
    pieces: Vec<Piece>,
    /// Scratch for sorting.
    ends: Vec<usize>,
}

impl Plan {
    pub fn new(overhead: u32) -> Self {
        Self {
            rank: Rank::default(),
            gaps: Vec::new(),
            bins: Bins::new(overhead),
            pieces: Vec::new(),
            ends: Vec::new(),
        }
    }

    /// The window that is being served, unless the plan is used up.
    pub fn rank(&self) -> Option<Rank> {
        (!self.pieces.is_empty()).then_some(self.rank)
    }

    pub fn drop_rest(&mut self) {
        self.pieces.clear();
    }

    /// Replaces the plan by what `pack` places from `first` on.
    pub fn make(
        &mut self,
        rank: Rank,
        timeline: &Timeline,
        first: Gap,
        pack: impl FnOnce(&mut Round),
    ) {
        self.rank = rank;
        self.bins.clear();
        self.gaps.clear();
        pack(&mut Round {
            bins: &mut self.bins,
            gaps: &mut self.gaps,
            timeline,
            first,
        });

        let placed = self.bins.pieces();
        self.pieces.clear();
        self.pieces.extend(placed.iter().rev());
        if self.gaps.len() > 1 {
            // A counting sort by bin, which keeps the order within each.
            self.ends.clear();
            self.ends.resize(self.gaps.len(), 0);
            for piece in placed {
                self.ends[piece.bin as usize] += 1;
            }
            for bin in (1..self.ends.len()).rev() {
                self.ends[bin - 1] += self.ends[bin];
            }
            for &piece in placed {
                self.ends[piece.bin as usize] -= 1;
                self.pieces[self.ends[piece.bin as usize]] = piece;
            }
        }
    }

    /// Where the gaps that the latest round took from `map` end.
    pub fn reach(&self, map: MapNumber) -> Option<u32> {
        let last = self.gaps.iter().take_while(|gap| gap.map == map).last();
        last.map(|gap| gap.offset + gap.minislots)
    }

    /// Takes out the next piece, with its window and its offset, if it lies in `map`.
    #[inline]
    pub fn next_in(&mut self, map: MapNumber) -> Option<(Rank, Piece, u32)> {
        let piece = self
            .pieces
            .pop_if(|piece| self.gaps[piece.bin as usize].map == map)?;
        let gap = &mut self.gaps[piece.bin as usize];
        let offset = gap.offset;
        gap.offset += piece.payload + piece.overhead;
        gap.minislots -= piece.payload + piece.overhead;
        Some((self.rank, piece, offset))
    }
}
