//! A packing as JSON, written as it goes.

use std::io::{self, Write};

use serde::{Serialize, Serializer};

use super::Outcome;
use crate::pack::{Packing, Piece};

#[derive(Serialize)]
struct Report<'a> {
    algorithm: &'static str,
    capacity: u32,
    overhead: u32,
    items: usize,
    cuts: usize,
    lower_bound: usize,
    #[serde(serialize_with = "bins")]
    bins: &'a Packing,
}

#[derive(Serialize)]
struct Bin<'a>(#[serde(serialize_with = "pieces")] &'a [Piece]);

#[derive(Serialize)]
struct Entry {
    item: u32,
    size: u32,
    overhead: u32,
}

pub fn write(out: &mut impl Write, outcome: &Outcome) -> io::Result<()> {
    let report = Report {
        algorithm: outcome.args.algorithm.name(),
        capacity: outcome.args.capacity,
        overhead: outcome.args.overhead,
        items: outcome.sizes.len(),
        cuts: outcome.packing.cuts(),
        lower_bound: outcome.packing.lower_bound(),
        bins: outcome.packing,
    };
    serde_json::to_writer(&mut *out, &report)?;
    writeln!(out)
}

fn bins<S: Serializer>(packing: &Packing, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(packing.bins().map(Bin))
}

fn pieces<S: Serializer>(pieces: &[Piece], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(pieces.iter().map(|piece| Entry {
        item: piece.item,
        size: piece.payload,
        overhead: piece.overhead,
    }))
}
