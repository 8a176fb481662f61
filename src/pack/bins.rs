//! Bins, the two moves that fill them, and all of the overhead arithmetic.

/// Something to pack, or what is left of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Item {
    /// The caller's name for it, repeated in its pieces.
    pub id: u32,
    /// The payload still to place.
    pub payload: u32,
    pub form: Form,
}

/// Whether an item may be cut, or has been.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Whole,
    Uncuttable,
    /// What a cut left over. It pays overhead wherever it goes.
    Remainder,
}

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
    overhead: u32,
    rooms: Vec<u32>,
    pieces: Vec<Piece>,
}

impl Bins {
    /// No bins yet. Every fragment will cost `overhead`, the paper's r.
    pub fn new(overhead: u32) -> Self {
        Self { overhead, rooms: Vec::new(), pieces: Vec::new() }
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
        let free = |room: &u32| u64::from(room.saturating_sub(self.overhead));
        placed.sum::<u64>() + self.rooms.iter().map(free).sum::<u64>()
    }

    /// Adds the bins of `other`, with their contents, at the end of the row.
    pub fn append(&mut self, other: &Self) {
        let first = self.rooms.len() as u32;
        self.rooms.extend(&other.rooms);
        self.pieces
            .extend(other.pieces.iter().map(|&piece| Piece { bin: first + piece.bin, ..piece }));
    }

    /// The room that `item` takes if it is not cut again.
    #[inline]
    pub fn need(&self, item: Item) -> u32 {
        item.payload + self.overhead_of(item)
    }

    #[inline]
    pub fn fits(&self, bin: usize, item: Item) -> bool {
        self.need(item) <= self.rooms[bin]
    }

    /// Whether a fragment in `bin` would carry any payload.
    #[inline]
    pub fn takes_fragment(&self, bin: usize) -> bool {
        self.rooms[bin] > self.overhead
    }

    /// Puts all that is left of `item` into `bin`, which it fits.
    #[inline]
    pub fn put(&mut self, bin: usize, item: Item) {
        debug_assert!(self.fits(bin, item));
        self.place(bin, item.id, item.payload, self.overhead_of(item));
    }

    /// Fills `bin` with a fragment of `item`, which does not fit it, and returns the remainder.
    #[must_use]
    #[inline]
    pub fn cut(&mut self, bin: usize, item: Item) -> Item {
        debug_assert!(item.form != Form::Uncuttable);
        debug_assert!(self.takes_fragment(bin) && !self.fits(bin, item));
        let payload = self.rooms[bin] - self.overhead;
        self.place(bin, item.id, payload, self.overhead);
        Item { id: item.id, payload: item.payload - payload, form: Form::Remainder }
    }

    #[inline]
    fn overhead_of(&self, item: Item) -> u32 {
        if item.form == Form::Remainder { self.overhead } else { 0 }
    }

    #[inline]
    fn place(&mut self, bin: usize, item: u32, payload: u32, overhead: u32) {
        self.rooms[bin] -= payload + overhead;
        self.pieces.push(Piece { item, bin: bin as u32, payload, overhead });
    }
}

/// What a cut or a hole would cost, asked before anything is placed.
impl Bins {
    /// The room that is lost by cutting an item of this form once more.
    pub(super) fn cost_of_cut(&self, form: Form) -> u32 {
        form.overheads_of_cut() * self.overhead
    }

    /// The least room in which a fragment carries any payload.
    pub(super) fn shortest_fragment(&self) -> u32 {
        self.overhead + 1
    }

    /// What is left of `item` once it has filled `hole`, if it can be cut so.
    pub(super) fn remainder_after(&self, hole: u32, item: Item) -> Option<Item> {
        let can_cut = item.form != Form::Uncuttable
            && (self.shortest_fragment()..self.need(item)).contains(&hole);
        can_cut.then(|| Item {
            payload: item.payload - (hole - self.overhead),
            form: Form::Remainder,
            ..item
        })
    }

    /// `room` as a number of overheads, or of minislots if fragments are free.
    pub(super) fn in_overheads(&self, room: u32) -> f32 {
        room as f32 / self.overhead.max(1) as f32
    }
}

impl Form {
    /// A first cut makes two fragments, and each later cut one more.
    pub(super) fn overheads_of_cut(self) -> u32 {
        if self == Self::Remainder { 1 } else { 2 }
    }
}
