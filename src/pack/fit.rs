//! Choosing the bin that an item goes into whole.

/// A rule for choosing among bins, with whatever index makes it quick.
pub trait Fit {
    /// Begins a packing into bins with these rooms.
    fn start(&mut self, rooms: &[u32]);
    /// A bin with at least `need` room.
    fn find(&mut self, rooms: &[u32], need: u32) -> Option<usize>;
    /// Notes that `bin` has less room than before.
    fn shrank(&mut self, rooms: &[u32], bin: usize);
}

/// The first bin with enough room.
#[derive(Debug, Default)]
pub struct FirstFit {}

impl Fit for FirstFit {
    fn start(&mut self, _: &[u32]) {}

    fn find(&mut self, rooms: &[u32], need: u32) -> Option<usize> {
        rooms.iter().position(|&room| room >= need)
    }

    fn shrank(&mut self, _: &[u32], _: usize) {}
}

/// The fullest bin with enough room, and the first of equals.
#[derive(Debug, Default)]
pub struct BestFit {}

impl Fit for BestFit {
    fn start(&mut self, _: &[u32]) {}

    fn find(&mut self, rooms: &[u32], need: u32) -> Option<usize> {
        (0..rooms.len())
            .filter(|&bin| rooms[bin] >= need)
            .min_by_key(|&bin| rooms[bin])
    }

    fn shrank(&mut self, _: &[u32], _: usize) {}
}
