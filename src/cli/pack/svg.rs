//! A packing as a picture, one bin a row.

use std::io::{self, Write};

use super::outcome::Outcome;
use crate::{
    pack::Piece,
    picture::{self, Kind, Row, Run},
    text::counted,
};

/// In a bin with more pieces than pixels, neighbours of a kind are drawn as one.
const MOST_PIECES_APART: usize = 800;

pub fn write(out: &mut impl Write, outcome: &Outcome) -> io::Result<()> {
    let Outcome { algorithm, problem, packing } = outcome;
    let title = format!(
        "{}: {} of {} (lower bound {}), {}, overhead {}",
        algorithm.name(),
        counted(packing.bins().len() as u64, "bin"),
        problem.capacity,
        packing.lower_bound(),
        counted(packing.cuts() as u64, "cut"),
        problem.overhead
    );
    let rows = packing
        .bins()
        .enumerate()
        .map(|(index, bin)| Row { label: index.to_string(), runs: runs(outcome, bin) });
    picture::write_file(out, &title, rows)
}

fn runs(outcome: &Outcome, bin: &[Piece]) -> Vec<Run> {
    let plain = |kind: Kind, length: u64| Run {
        kind,
        length,
        label: String::new(),
        tooltip: format!("{}: {length}", kind.name()),
    };
    let mut runs: Vec<Run> = Vec::new();
    let is_crowded = bin.len() > MOST_PIECES_APART;
    let both_whole = |a: &Piece, b: &Piece| !outcome.is_fragment(a) && !outcome.is_fragment(b);
    for pieces in bin.chunk_by(|a, b| is_crowded && both_whole(a, b)) {
        let length = pieces.iter().map(|piece| u64::from(piece.payload)).sum();
        let [piece] = pieces else {
            runs.push(plain(Kind::Whole, length));
            continue;
        };
        let mut kind = Kind::Whole;
        if outcome.is_fragment(piece) {
            runs.push(plain(Kind::Overhead, piece.overhead.into()));
            kind = Kind::Fragment;
        }
        let label = outcome.label(piece);
        runs.push(Run { kind, length, tooltip: format!("item {}: {label}", piece.item), label });
    }
    let used: u64 = runs.iter().map(|run| run.length).sum();
    runs.push(plain(Kind::Wasted, u64::from(outcome.problem.capacity) - used));
    runs
}
