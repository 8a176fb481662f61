//! `grantd::pack`: how each algorithm scales, and its rate beside the `seqpacker` crate's.

use std::ops::RangeInclusive;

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
    List {
        sizes: 20..=100,
        capacity: 150,
    },
    List {
        sizes: 6..=9,
        capacity: 10,
    },
    List {
        sizes: 1..=100_000,
        capacity: 150_000,
    },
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
    fn options(&self, algorithm: Algorithm, sizes: &[u32]) -> anyhow::Result<Options> {
        let options = Options::new(algorithm, self.capacity);
        let iterative = match algorithm {
            Algorithm::FfdF => Algorithm::FfdFI,
            Algorithm::BfdF => Algorithm::BfdFI,
            _ => return Ok(options),
        };
        let packing = pack(sizes, Options::new(iterative, self.capacity))?;
        Ok(options.bins(packing.bins().len()))
    }
}

pub fn run() -> anyhow::Result<()> {
    scaling()?;
    println!(
        "\nglibc reuses the shorter list's memory but maps the longer one's afresh, which raises \
         the ratio of times. MALLOC_MMAP_THRESHOLD_=131072 makes it map both.\n"
    );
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
    for list in &LISTS {
        let lengths = [list.draw(MILLION / 10), list.draw(MILLION)];
        for &algorithm in Algorithm::ALL {
            let options = [
                list.options(algorithm, &lengths[0])?,
                list.options(algorithm, &lengths[1])?,
            ];
            let times = in_turns(TURNS, 2, |length| {
                Ok(seconds(|| pack(&lengths[length], options[length])))
            })?;
            let packing = pack(&lengths[1], options[1])?;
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
