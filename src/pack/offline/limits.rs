//! What bounds the memory that any list can ask for.

pub const MAX_ITEMS: usize = 10_000_000;
pub const MAX_BINS: usize = 20_000_000;
