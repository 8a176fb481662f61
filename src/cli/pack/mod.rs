//! `grantd pack`.

mod json;
mod outcome;
mod problem;
mod svg;
mod terminal;

use std::{
    io::{self, BufWriter, Write},
    path::PathBuf,
};

use clap::value_parser;

use super::{
    choice::one_of,
    error::WrongCall,
    files::{self, Document},
};
use crate::pack::{self, Algorithm, Options};
use outcome::Outcome;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  echo 7 7 6 5 3 2 | grantd pack - --capacity 10")]
pub struct Args {
    #[command(flatten)]
    problem: problem::Args,
    /// How to pack
    #[arg(long, default_value = "fill", value_parser = one_of(Algorithm::ALL, Algorithm::name))]
    algorithm: Algorithm,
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
    fn options(&self, capacity: u32, overhead: u32) -> Result<Options, WrongCall> {
        let options = Options::new(self.algorithm, capacity).overhead(overhead);
        let options = (self.bins).map_or(options, |bins| options.bins(bins as usize));
        // Whatever fails with an empty list is a fault of the call.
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

pub fn run(args: Args) -> anyhow::Result<()> {
    let picture = args.svg.as_deref();
    files::check(&[("FILE", Some(args.problem.path()))], &[("--svg", picture)], args.json)?;
    // A wrong call shows before anyone has typed the sizes.
    let _ = args.options(args.problem.capacity.unwrap_or(u32::MAX), args.problem.overhead)?;
    let problem = &args.problem.read()?;
    let packing = &pack::pack(&problem.sizes, args.options(problem.capacity, problem.overhead)?)?;
    let outcome = Outcome { algorithm: args.algorithm, problem, packing };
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
