//! The plan that a round leaves for publishing.

use super::{
    queue::Class,
    round::{Ahead, GapEnd, Round},
    time::MapNumber,
};
use crate::{
    pack::{
        bins::{Bins, Piece},
        cost::Cost,
    },
    prefetch,
};

/// The placements of the latest round that are not yet published. A round starts only when they
/// are used up, and only publishing changes the queue, so dropping a plan needs no undo.
#[derive(Debug)]
pub struct Plan {
    /// The window that its pieces come from.
    class: Class,
    /// For each bin, its gap.
    gaps: Vec<GapEnd>,
    bins: Bins,
    /// In order of time.
    pieces: Vec<Piece>,
    published: usize,
    /// Scratch for sorting.
    starts: Vec<u32>,
}

impl Plan {
    pub fn new(cost: Cost) -> Self {
        Self {
            class: Class::default(),
            gaps: Vec::new(),
            bins: Bins::new(cost),
            pieces: Vec::new(),
            published: 0,
            starts: Vec::new(),
        }
    }

    /// The window that is being served, unless the plan is used up.
    #[inline]
    pub fn class(&self) -> Option<Class> {
        (self.published < self.pieces.len()).then_some(self.class)
    }

    #[inline]
    pub fn prefetch(&self) {
        prefetch::list(&self.gaps);
        prefetch::list(&self.pieces);
        prefetch::list(&self.starts);
        prefetch::list(self.bins.rooms());
        prefetch::list(self.bins.pieces());
    }

    pub fn drop_rest(&mut self) {
        self.published = self.pieces.len();
    }

    /// Replaces the plan by what `pack` places in the gaps `ahead`. Returns whether a later round
    /// should try what it leaves of the first.
    #[inline]
    pub fn make(&mut self, class: Class, ahead: Ahead, pack: impl FnOnce(&mut Round)) -> bool {
        self.bins.clear();
        self.gaps.clear();
        let mut round =
            Round { bins: &mut self.bins, taken: &mut self.gaps, ahead, is_closed: false };
        pack(&mut round);
        let is_closed = round.is_closed;

        (self.class, self.published) = (class, 0);
        match self.gaps.len() {
            1 => self.bins.swap_pieces(&mut self.pieces),
            _ => self.sort_by_bin(),
        }
        !is_closed
    }

    /// A counting sort, which keeps the order within each bin.
    fn sort_by_bin(&mut self) {
        self.bins.pieces().clone_into(&mut self.pieces);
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

    /// Whether its last piece lies in a later MAP than `map`.
    pub fn goes_beyond(&self, map: MapNumber) -> bool {
        self.pieces.last().is_some_and(|piece| self.gaps[piece.bin as usize].0 > map)
    }

    /// Whether the next piece lies in `gap`.
    #[inline]
    pub fn starts_in(&self, gap: GapEnd) -> bool {
        self.pieces.get(self.published).is_some_and(|piece| self.gaps[piece.bin as usize] == gap)
    }

    /// Takes out the next piece if it lies in `gap`.
    #[inline]
    pub fn next_in(&mut self, gap: GapEnd) -> Option<Piece> {
        let piece = *self.pieces.get(self.published)?;
        (self.gaps[piece.bin as usize] == gap).then(|| {
            self.published += 1;
            piece
        })
    }
}
