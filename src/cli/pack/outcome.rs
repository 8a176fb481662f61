//! What was asked and what came of it, for each form of output.

use super::problem::Problem;
use crate::pack::{Algorithm, Packing, Piece};

pub struct Outcome<'a> {
    pub algorithm: Algorithm,
    pub problem: &'a Problem,
    pub packing: &'a Packing,
}

impl Outcome<'_> {
    pub fn is_fragment(&self, piece: &Piece) -> bool {
        piece.payload < self.problem.sizes[piece.item as usize]
    }

    /// `7` for a whole item, and `3 of 7` for a fragment.
    pub fn label(&self, piece: &Piece) -> String {
        match self.problem.sizes[piece.item as usize] {
            size if self.is_fragment(piece) => format!("{} of {size}", piece.payload),
            size => size.to_string(),
        }
    }
}
