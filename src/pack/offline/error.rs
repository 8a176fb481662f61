//! Why a list was not packed.

use super::limits::{MAX_BINS, MAX_ITEMS};
use crate::text::counted;

/// Why a list was not packed. `item` is an index into the list, from 0.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The capacity is 0.
    #[error("a bin's capacity must be at least 1")]
    ZeroCapacity,
    /// A size is 0.
    #[error("the item at index {item} has size 0; sizes start at 1")]
    ZeroSize { item: usize },
    /// An item is larger than a bin, and the algorithm never cuts.
    #[error(
        "the item at index {item}, of size {size}, is larger than a bin and this algorithm never \
         cuts; raise the capacity, or choose one that cuts"
    )]
    LargerThanBin { item: usize, size: u32 },
    /// An item is larger than a bin, and so is any fragment with its overhead.
    #[error(
        "the item at index {item}, of size {size}, is larger than a bin and the overhead leaves no \
         room for a fragment; raise the capacity, or lower the overhead"
    )]
    NoRoomForFragment { item: usize, size: u32 },
    /// A size plus the overhead exceeds `u32::MAX`.
    #[error(
        "the item at index {item}, of size {size}, exceeds {} with its overhead; use a larger unit",
        u32::MAX
    )]
    SizeOverflow { item: usize, size: u32 },
    /// FFD_f or BFD_f has overhead but no [`Options::bins`](super::Options::bins).
    #[error("ffd-f and bfd-f need a number of bins; ffd-f-i and bfd-f-i find it themselves")]
    BinsNotGiven,
    /// The algorithm needs more than [`Options::bins`](super::Options::bins).
    #[error(
        "this algorithm cannot fit the list into {}; allow more (no packing has fewer than {lower_bound})", counted(*bins as u64, "bin")
    )]
    DoesNotFit { bins: usize, lower_bound: usize },
    /// The list has over 10 million items.
    #[error("the list has more than {MAX_ITEMS} items; pack it in parts")]
    TooManyItems,
    /// The packing would have over 20 million bins.
    #[error(
        "the packing would take more than {MAX_BINS} bins; check that the sizes, the capacity \
         and the overhead are in one unit"
    )]
    TooManyBins,
}
