//! A packing for the terminal: its bins if they fit a screen, and its totals.

use std::io::{self, Write};

use super::outcome::Outcome;
use crate::{
    cli::table,
    pack::Piece,
    text::{grouped, percent},
};

const MOST_BINS: usize = 40;
const MOST_PIECES_IN_A_BIN: usize = 24;
const BAR_COLUMNS: u64 = 50;

/// Whole items alternate between these, so that each can be told from the next.
const WHOLE: [char; 2] = ['█', '▓'];
const FRAGMENT: char = '░';
const OVERHEAD: char = '+';
const WASTED: char = '·';

pub fn write(out: &mut impl Write, outcome: &Outcome) -> io::Result<()> {
    let mut bins = outcome.packing.bins();
    if bins.len() <= MOST_BINS && bins.all(|bin| bin.len() <= MOST_PIECES_IN_A_BIN) {
        draw(out, outcome)?;
        totals(out, outcome)
    } else {
        totals(out, outcome)?;
        writeln!(out, "\nToo large to draw here; --svg and --json show every bin.")
    }
}

fn totals(out: &mut impl Write, outcome: &Outcome) -> io::Result<()> {
    let Outcome { algorithm, problem, packing } = outcome;
    let payload: u64 = problem.sizes.iter().copied().map(u64::from).sum();
    let room = packing.bins().len() as f64 * f64::from(problem.capacity);
    let header = ["algorithm", "items", "bins", "lower bound", "cuts", "payload"];
    let row = vec![
        algorithm.name().to_owned(),
        grouped(problem.sizes.len() as u64),
        grouped(packing.bins().len() as u64),
        grouped(packing.lower_bound() as u64),
        grouped(packing.cuts() as u64),
        percent(payload as f64 / room, 2),
    ];
    table::write(out, &header, &[row])
}

fn draw(out: &mut impl Write, outcome: &Outcome) -> io::Result<()> {
    for (index, bin) in outcome.packing.bins().enumerate() {
        let labels: Vec<String> = bin.iter().map(|piece| outcome.label(piece)).collect();
        let bar = bar(outcome, bin);
        writeln!(out, "{index:>2}  {bar}  {}", labels.join(", "))?;
    }
    let [dark, light] = WHOLE;
    writeln!(
        out,
        "    {dark}{light} whole  {FRAGMENT} fragment  {OVERHEAD} overhead  {WASTED} wasted\n"
    )
}

fn bar(outcome: &Outcome, bin: &[Piece]) -> String {
    let capacity = u64::from(outcome.problem.capacity);
    // A small bin gets the same whole number of columns for each unit.
    let columns = match BAR_COLUMNS / capacity {
        0 => BAR_COLUMNS,
        each => each.min(2) * capacity,
    };
    let mut bar = Vec::new();
    let mut level = 0;
    for (piece, &whole) in bin.iter().zip(WHOLE.iter().cycle()) {
        let payload = if outcome.is_fragment(piece) { FRAGMENT } else { whole };
        for (size, symbol) in [(piece.overhead, OVERHEAD), (piece.payload, payload)] {
            level += u64::from(size);
            let end = (level * columns + capacity / 2) / capacity;
            bar.resize(end as usize, symbol);
        }
    }
    bar.resize(columns as usize, WASTED);
    bar.into_iter().collect()
}
