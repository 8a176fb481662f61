//! A packing as JSON, written as it goes.

use std::io::{self, Write};

use serde::{Serialize, Serializer};

use super::outcome::Outcome;
use crate::pack::{Packing, Piece};

#[derive(Serialize)]
struct Report<'a> {
    algorithm: &'static str,
    capacity: u32,
    overhead: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    scale: Option<u32>,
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
        algorithm: outcome.algorithm.name(),
        capacity: outcome.problem.capacity,
        overhead: outcome.problem.overhead,
        scale: Some(outcome.problem.scale).filter(|&scale| scale > 1),
        items: outcome.problem.sizes.len(),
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
