//! `grantd pack`.

mod json;
mod svg;
mod terminal;

use std::{
    io::{self, BufWriter, Write},
    path::PathBuf,
};

use clap::value_parser;

use super::{
    WrongCall,
    files::{self, Document},
    settings::one_of,
};
use crate::{
    pack::{self, Algorithm, Options, Packing},
    traffic::sizes,
};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  echo 7 7 6 5 3 2 | grantd pack - --capacity 10")]
pub struct Args {
    /// Whole numbers separated by white space, commas or semicolons; `-` for standard input
    file: PathBuf,
    /// The size of every bin
    #[arg(long, value_name = "SIZE", value_parser = value_parser!(u32).range(1..))]
    capacity: u32,
    /// How to pack
    #[arg(long, default_value = "fill", value_parser = one_of(Algorithm::ALL, Algorithm::name))]
    algorithm: Algorithm,
    /// The room that every fragment takes besides its payload. With 0, the aim is the fewest cuts
    #[arg(long, value_name = "SIZE", default_value_t = 1)]
    overhead: u32,
    /// The most bins to use. ffd-f and bfd-f need it, unless the overhead is 0
    #[arg(long, value_name = "COUNT", value_parser = value_parser!(u32).range(1..))]
    bins: Option<u32>,
    /// Print one JSON object, with the contents of every bin
    #[arg(long)]
    json: bool,
    /// Draw the packing in this file; `-` prints the picture instead of the totals
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
}

impl Args {
    fn options(&self) -> Result<Options, WrongCall> {
        let options = Options::new(self.algorithm, self.capacity).overhead(self.overhead);
        let options = (self.bins).map_or(options, |bins| options.bins(bins as usize));
        // An empty list finds a wrong call before anyone has typed the sizes.
        match pack::pack(&[], options) {
            Ok(_) => Ok(options),
            Err(pack::Error::BinsNotGiven) => Err(WrongCall(format!(
                "{0} packs into a fixed number of bins; give --bins, or let {0}-i find the number",
                self.algorithm.name()
            ))),
            Err(error) => Err(WrongCall(error.to_string())),
        }
    }
}

/// What was asked and what came of it, for each form of output.
struct Outcome<'a> {
    args: &'a Args,
    sizes: &'a [u32],
    packing: &'a Packing,
}

impl Outcome<'_> {
    fn is_fragment(&self, piece: &pack::Piece) -> bool {
        piece.payload < self.sizes[piece.item as usize]
    }

    /// `7` for a whole item, and `3 of 7` for a fragment.
    fn label(&self, piece: &pack::Piece) -> String {
        match self.sizes[piece.item as usize] {
            size if self.is_fragment(piece) => format!("{} of {size}", piece.payload),
            size => size.to_string(),
        }
    }
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let picture = args.svg.as_deref();
    files::check(&[("FILE", Some(&args.file))], &[("--svg", picture)], args.json)?;
    let options = args.options()?;
    let sizes = sizes::open(&args.file)?;
    let outcome = Outcome { args: &args, sizes: &sizes, packing: &pack::pack(&sizes, options)? };
    if let Some(document) = picture.map(Document::open).transpose()? {
        document.write(|out| svg::write(out, &outcome))?;
    }
    let mut out = BufWriter::new(io::stdout().lock());
    if args.json {
        json::write(&mut out, &outcome)?;
    } else if !picture.is_some_and(files::is_standard) {
        terminal::write(&mut out, &outcome)?;
    }
    Ok(out.flush()?)
}
