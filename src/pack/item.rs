//! Something to pack.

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

impl Item {
    /// What is left after a fragment of `payload`.
    #[must_use]
    #[inline]
    pub fn without(self, payload: u32) -> Self {
        Self { payload: self.payload - payload, form: Form::Remainder, ..self }
    }
}

impl Form {
    /// A first cut makes two fragments, and each later cut one more.
    pub(super) fn overheads_of_cut(self) -> u32 {
        if self == Self::Remainder { 1 } else { 2 }
    }
}
