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
    is_closed: bool,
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
        self.timeline.layout(self.first.map).free_from(self.first.offset).into()
    }

    /// The same, gap by gap.
    pub fn rooms_in_rest_of_map(&self) -> impl Iterator<Item = u32> {
        self.timeline.gaps_in(self.first.map, self.first.offset).map(|gap| gap.minislots)
    }

    pub fn take_rest_of_map(&mut self) {
        for gap in self.timeline.gaps_in(self.first.map, self.first.offset) {
            self.take(gap);
        }
    }

    /// Gives up what is left of the gaps, which saves the round that would find no use for it.
    pub fn close_gaps(&mut self) {
        self.is_closed = true;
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
    /// A piece goes into `gaps[piece.bin]`, whose `offset` moves on as it is published.
    gaps: Vec<Gap>,
    bins: Bins,
    /// In order of time.
    pieces: Vec<Piece>,
    published: usize,
    /// Scratch for sorting.
    starts: Vec<u32>,
}

impl Plan {
    pub fn new(overhead: u32) -> Self {
        Self {
            rank: Rank::default(),
            gaps: Vec::new(),
            bins: Bins::new(overhead),
            pieces: Vec::new(),
            published: 0,
            starts: Vec::new(),
        }
    }

    /// The window that is being served, unless the plan is used up.
    pub fn rank(&self) -> Option<Rank> {
        (self.published < self.pieces.len()).then_some(self.rank)
    }

    pub fn drop_rest(&mut self) {
        self.published = self.pieces.len();
    }

    /// Replaces the plan by what `pack` places from `first` on. Returns the offset in `first`'s MAP
    /// before which no later round may start, however early the last placement ends.
    #[inline]
    pub fn make(
        &mut self,
        rank: Rank,
        timeline: &Timeline,
        first: Gap,
        pack: impl FnOnce(&mut Round),
    ) -> u32 {
        self.bins.clear();
        self.gaps.clear();
        let mut round =
            Round { bins: &mut self.bins, gaps: &mut self.gaps, timeline, first, is_closed: false };
        pack(&mut round);
        let is_closed = round.is_closed || self.bins.pieces().is_empty();

        (self.rank, self.published) = (rank, 0);
        self.pieces.clear();
        self.pieces.extend_from_slice(self.bins.pieces());
        if self.gaps.len() > 1 {
            self.sort_by_bin();
        }
        let in_this_map = self.gaps.iter().take_while(|gap| gap.map == first.map);
        match is_closed.then(|| in_this_map.last()).flatten() {
            Some(last) => last.offset + last.minislots,
            None => first.offset,
        }
    }

    /// A counting sort, which keeps the order within each bin.
    fn sort_by_bin(&mut self) {
        self.starts.clear();
        self.starts.resize(self.gaps.len(), 0);
        let (starts, sorted) = (self.starts.as_mut_slice(), self.pieces.as_mut_slice());
        for piece in self.bins.pieces() {
            starts[piece.bin as usize] += 1;
        }
        let mut before = 0;
        for start in &mut *starts {
            before += std::mem::replace(start, before);
        }
        for &piece in self.bins.pieces() {
            let start = &mut starts[piece.bin as usize];
            sorted[*start as usize] = piece;
            *start += 1;
        }
    }

    /// Takes out the next piece, with its window and its offset, if it lies in `map`.
    #[inline]
    pub fn next_in(&mut self, map: MapNumber) -> Option<(Rank, Piece, u32)> {
        let piece = *self.pieces.get(self.published)?;
        let gap = Some(&mut self.gaps[piece.bin as usize]).filter(|gap| gap.map == map)?;
        let offset = gap.offset;
        gap.offset += piece.payload + piece.overhead;
        self.published += 1;
        Some((self.rank, piece, offset))
    }
}
