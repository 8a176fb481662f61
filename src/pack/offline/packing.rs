//! A finished packing, bin by bin.

use crate::pack::bins::{Bins, Piece};

/// Where every item went.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Packing {
    /// By bin, then in the order placed.
    pieces: Vec<Piece>,
    /// Where each bin's pieces start, and where the last one's end.
    starts: Vec<u32>,
    cuts: usize,
    lower_bound: usize,
}

impl Packing {
    pub(super) fn new(bins: Bins, items: usize, lower_bound: usize) -> Self {
        let mut starts = vec![0; bins.used() + 1];
        let mut pieces = bins.into_pieces();
        for piece in &pieces {
            starts[piece.bin as usize + 1] += 1;
        }
        for bin in 1..starts.len() {
            starts[bin] += starts[bin - 1];
        }
        if !pieces.is_sorted_by_key(|piece| piece.bin) {
            let mut next = starts.clone();
            for piece in pieces.clone() {
                let slot = &mut next[piece.bin as usize];
                pieces[*slot as usize] = piece;
                *slot += 1;
            }
        }
        Self { cuts: pieces.len() - items, pieces, starts, lower_bound }
    }

    /// The contents of each bin that was used.
    pub fn bins(&self) -> impl ExactSizeIterator<Item = &[Piece]> + DoubleEndedIterator + Clone {
        let contents = |ends: &[u32]| &self.pieces[ends[0] as usize..ends[1] as usize];
        self.starts.windows(2).map(contents)
    }

    /// The number of fragmentations. An item in k pieces counts k − 1.
    pub fn cuts(&self) -> usize {
        self.cuts
    }

    /// A number of bins that no packing of this list can go below, whether it cuts or not.
    pub fn lower_bound(&self) -> usize {
        self.lower_bound
    }
}
