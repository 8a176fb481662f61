//! Bins, and the two moves that fill them.

use super::{
    cost::Cost,
    item::{Form, Item},
};

/// An item or a fragment, in a bin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Piece {
    /// The item's index in the list, from 0.
    pub item: u32,
    /// The bin's index, from 0.
    pub bin: u32,
    /// How much of the item this is.
    pub payload: u32,
    /// The room that it takes besides: 0 for a whole item.
    pub overhead: u32,
}

/// A row of bins of any sizes, and the pieces in them. Clearing it keeps its memory.
#[derive(Clone, Debug)]
pub struct Bins {
    cost: Cost,
    rooms: Vec<u32>,
    pieces: Vec<Piece>,
}

impl Bins {
    /// No bins yet.
    pub fn new(cost: Cost) -> Self {
        Self { cost, rooms: Vec::new(), pieces: Vec::new() }
    }

    #[inline]
    pub fn cost(&self) -> &Cost {
        &self.cost
    }

    pub fn clear(&mut self) {
        self.rooms.clear();
        self.pieces.clear();
    }

    /// Adds an empty bin at the end of the row, and returns its index.
    #[inline]
    pub fn open(&mut self, capacity: u32) -> usize {
        self.rooms.push(capacity);
        self.rooms.len() - 1
    }

    /// The room left in each bin.
    #[inline]
    pub fn rooms(&self) -> &[u32] {
        &self.rooms
    }

    /// The pieces, in the order in which they were placed.
    pub fn pieces(&self) -> &[Piece] {
        &self.pieces
    }

    /// Hands the pieces over without copying them. The bins must be cleared before their next use.
    #[inline]
    pub fn swap_pieces(&mut self, other: &mut Vec<Piece>) {
        std::mem::swap(&mut self.pieces, other);
    }

    pub fn into_pieces(self) -> Vec<Piece> {
        self.pieces
    }

    /// The number of bins up to the last that holds anything.
    pub fn used(&self) -> usize {
        let last = self.pieces.iter().map(|piece| piece.bin).max();
        last.map_or(0, |bin| bin as usize + 1)
    }

    /// The payload in the bins, and what a fragment in each could add to it.
    pub fn payload_limit(&self) -> u64 {
        let placed = self.pieces.iter().map(|piece| u64::from(piece.payload));
        let free = |room: &u32| u64::from(room.saturating_sub(self.cost.overhead));
        placed.sum::<u64>() + self.rooms.iter().map(free).sum::<u64>()
    }

    /// Adds the bins of `other`, with their contents, at the end of the row.
    pub fn append(&mut self, other: &Self) {
        let first = self.rooms.len() as u32;
        self.rooms.extend(&other.rooms);
        self.pieces
            .extend(other.pieces.iter().map(|&piece| Piece { bin: first + piece.bin, ..piece }));
    }

    #[inline]
    pub fn fits(&self, bin: usize, item: Item) -> bool {
        item.need <= self.rooms[bin]
    }

    /// Whether a fragment of some item would carry any payload in `bin`.
    #[inline]
    pub fn takes_fragment(&self, bin: usize) -> bool {
        self.rooms[bin] >= self.cost.shortest_fragment()
    }

    /// Puts all that is left of `item` into `bin`, which it fits.
    #[inline]
    pub fn put(&mut self, bin: usize, item: Item) {
        debug_assert!(self.fits(bin, item));
        let overhead = if item.form == Form::Remainder { self.cost.overhead } else { 0 };
        self.place(bin, item.id, item.need, overhead);
    }

    /// Fills `bin` with a fragment of `item`, which does not fit it, and returns the remainder.
    #[must_use]
    #[inline]
    pub fn cut(&mut self, bin: usize, item: Item) -> Item {
        let room = self.rooms[bin];
        debug_assert!(item.can_cut_to(room));
        self.place(bin, item.id, room, self.cost.overhead);
        self.cost.remainder(item, room)
    }

    /// With profiles, a piece's `payload` is all of its length: what is overhead is known only once
    /// its bursts are made up.
    #[inline]
    fn place(&mut self, bin: usize, item: u32, length: u32, overhead: u32) {
        self.rooms[bin] -= length;
        self.pieces.push(Piece { item, bin: bin as u32, payload: length - overhead, overhead });
    }
}
