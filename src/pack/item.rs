//! Something to pack.

use super::bursts::ProfileList;

/// Something to pack, or what is left of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Item {
    /// The caller's name for it, repeated in its pieces.
    pub id: u32,
    /// What is still to place. With profiles it is in bytes, and includes a frame header.
    pub payload: u32,
    /// The room that it takes if it is not cut again, and the least in which any of it can go.
    pub need: u32,
    pub least: u32,
    pub profiles: ProfileList,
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

impl Item {
    /// Whether a part of it, and not all, can fill `hole`.
    #[inline]
    pub fn can_cut_to(self, hole: u32) -> bool {
        (self.least..self.need).contains(&hole)
    }
}

impl Form {
    /// A first cut makes two fragments, and each later cut one more.
    pub(super) fn overheads_of_cut(self) -> u32 {
        if self == Self::Remainder { 1 } else { 2 }
    }
}
