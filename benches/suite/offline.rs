//! `grantd::pack`: how each algorithm scales, and its rate beside the `seqpacker` crate's.

use std::{env, ops::RangeInclusive, process::Command};

use grantd::pack::{Algorithm, Options, pack};
use seqpacker::{PackStrategy, Packer};

use crate::measure::{header, in_turns, seconds};

const MILLION: usize = 1_000_000;
const TURNS: usize = 5;

struct List {
    sizes: RangeInclusive<u32>,
    capacity: u32,
}

/// Falkenauer's sizes, then a list with few exact fits, then one with few equal sizes.
const LISTS: [List; 3] = [
    List { sizes: 20..=100, capacity: 150 },
    List { sizes: 6..=9, capacity: 10 },
    List { sizes: 1..=100_000, capacity: 150_000 },
];

impl List {
    fn name(&self) -> String {
        let (low, high) = self.sizes.clone().into_inner();
        format!("{low} to {high} in {}", self.capacity)
    }

    fn draw(&self, count: usize) -> Vec<u32> {
        let mut random = fastrand::Rng::with_seed(1);
        (0..count).map(|_| random.u32(self.sizes.clone())).collect()
    }

    /// Those that take a number of bins get the number that FFD_f-I or BFD_f-I finds.
    fn bins(&self, algorithm: Algorithm, sizes: &[u32]) -> anyhow::Result<Option<usize>> {
        let iterative = match algorithm {
            Algorithm::FfdF => Algorithm::FfdFI,
            Algorithm::BfdF => Algorithm::BfdFI,
            _ => return Ok(None),
        };
        Ok(Some(pack(sizes, self.options(iterative, None))?.bins().len()))
    }

    fn options(&self, algorithm: Algorithm, bins: Option<usize>) -> Options {
        let options = Options::new(algorithm, self.capacity);
        bins.map_or(options, |bins| options.bins(bins))
    }
}

/// The argument that makes this program time the one job that follows it.
pub const FLAG: &str = "--pack-once";

/// Which list, which algorithm, how many items, and into how many bins.
type Job = (usize, usize, usize, Option<usize>);

/// Within one process, the allocator would give the shorter list warm memory and the longer one cold.
fn in_a_new_process(job: Job) -> anyhow::Result<f64> {
    let output =
        Command::new(env::current_exe()?).args([FLAG, &serde_json::to_string(&job)?]).output()?;
    Ok(serde_json::from_slice(&output.stdout)?)
}

pub fn time_once(job: &str) -> anyhow::Result<()> {
    let (list, algorithm, count, bins): Job = serde_json::from_str(job)?;
    let (sizes, options) =
        (LISTS[list].draw(count), LISTS[list].options(Algorithm::ALL[algorithm], bins));
    println!("{}", seconds(|| pack(&sizes, options).expect("the list packs")));
    Ok(())
}

pub fn run() -> anyhow::Result<()> {
    scaling()?;
    println!();
    beside_seqpacker()
}

fn scaling() -> anyhow::Result<()> {
    header(&[
        "sizes",
        "algorithm",
        "ms for a million items",
        "÷ the time for 100,000",
        "bins above the lower bound",
        "cuts",
    ]);
    for (number, list) in LISTS.iter().enumerate() {
        let sizes = list.draw(MILLION);
        for (place, &algorithm) in Algorithm::ALL.iter().enumerate() {
            let counts = [MILLION / 10, MILLION];
            let bins = [list.bins(algorithm, &sizes[..counts[0]])?, list.bins(algorithm, &sizes)?];
            let times = in_turns(TURNS, 2, |length| {
                in_a_new_process((number, place, counts[length], bins[length]))
            })?;
            let packing = pack(&sizes, list.options(algorithm, bins[1]))?;
            println!(
                "| {} | `{}` | {:.0} | {:.1} | {} | {} |",
                list.name(),
                algorithm.name(),
                times[1] * 1e3,
                times[1] / times[0],
                packing.bins().len() - packing.lower_bound(),
                packing.cuts(),
            );
        }
    }
    Ok(())
}

fn beside_seqpacker() -> anyhow::Result<()> {
    header(&[
        "sizes",
        "ours",
        "seqpacker's",
        "our ms",
        "its ms",
        "our rate ÷ its",
        "our bins",
        "its bins",
    ]);
    let rivals = [
        (Algorithm::NfF, PackStrategy::NextFit),
        (Algorithm::FfdFI, PackStrategy::FirstFitDecreasing),
    ];
    for list in &LISTS {
        let sizes = list.draw(MILLION);
        let lengths: Vec<usize> = sizes.iter().map(|&size| size as usize).collect();
        for (algorithm, strategy) in rivals {
            let options = Options::new(algorithm, list.capacity);
            let packer = Packer::new(list.capacity as usize).with_strategy(strategy);
            let times = in_turns(TURNS, 2, |contender| {
                Ok(match contender {
                    0 => seconds(|| pack(&sizes, options)),
                    _ => seconds(|| packer.pack_lengths(&lengths)),
                })
            })?;
            println!(
                "| {} | `{}` | {strategy:?} | {:.0} | {:.0} | {:.2} | {} | {} |",
                list.name(),
                algorithm.name(),
                times[0] * 1e3,
                times[1] * 1e3,
                times[1] / times[0],
                pack(&sizes, options)?.bins().len(),
                packer.pack_lengths(&lengths)?.packs.len(),
            );
        }
    }
    Ok(())
}
