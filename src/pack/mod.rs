//! Bin packing with item fragmentation, after Menakerman and Rom.
//!
//! [`pack`] puts a list of sizes into bins of one capacity. It may cut an item into fragments, each
//! of which then takes some overhead. The daemon fills its MAPs with the same code.
//!
//! ```
//! use grantd::pack::{Algorithm, Options, pack};
//!
//! let packing = pack(&[6, 6, 6], Options::new(Algorithm::FfdFI, 10).overhead(1))?;
//! assert_eq!((packing.bins().len(), packing.cuts()), (2, 1));
//!
//! // The last item is cut in two, and each half pays one unit.
//! for bin in packing.bins() {
//!     let [_, half] = bin else { panic!() };
//!     assert_eq!((half.item, half.payload, half.overhead), (2, 3, 1));
//! }
//! # Ok::<(), grantd::pack::Error>(())
//! ```

// Shared with the daemon's policies.
pub(crate) mod bins;
pub(crate) mod bursts;
pub(crate) mod cost;
pub(crate) mod decreasing;
pub(crate) mod fill;
pub(crate) mod fit;
pub(crate) mod next_fit;
pub(crate) mod profile;

pub(crate) mod item;

// For a whole list, known in advance.
mod offline;

pub use bins::Piece;
pub(crate) use offline::MAX_ITEMS;
pub use offline::{Algorithm, Error, Options, Packing, pack};
