//! The window, as `fill` sees it.

use crate::pack::item::Item;

/// Something in the window.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub item: Item,
    /// How many have entered the window since it did, itself included.
    pub age: u32,
    /// Entries with the same number must be placed in order. The numbers index a table.
    pub sequence: Option<u32>,
}

/// What `fill` chooses from, oldest first: at least one entry, and fewer than 65,535.
pub trait Entries {
    fn count(&self) -> usize;
    /// Of all the entries together.
    fn need(&self) -> u64;
    fn get(&self, index: usize) -> Entry;
}
