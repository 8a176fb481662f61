//! What each policy carries under burst profiles, beside the bounds, and what profiles cost to run.

use anyhow::{Context, Result};
use grantd::internals::{
    config::{Clock, Overrides, Settings, Spec},
    scheduler::{Channel, Datagram, Map, Policy, Size},
    traffic::workload::Workload,
};

use crate::{
    measure::{header, in_turns},
    policies::{channel, header_of_policies, join, named, nanoseconds_each, title},
};

const DATAGRAMS: u32 = 60_000;
const SIDS: u32 = 16;
/// The two lists of profiles in `deploy/docsis.toml`.
const MODULATIONS: [Modulation; 2] = [
    Modulation { name: "16-QAM", bits: 4, short: (36, 7), long: (52, 224) },
    Modulation { name: "64-QAM", bits: 6, short: (32, 6), long: (32, 220) },
];
const MINISLOT_SYMBOLS: u32 = 64;
const GAPS: [&[u32]; 2] = [&[152], &[63, 31, 17, 37]];
const WORKLOADS: [&str; 3] = ["acks", "imix-bytes", "upload-bytes"];
const POLICIES: [Policy; 3] = [Policy::NfF, Policy::FfdF, Policy::Fill];

struct Modulation {
    name: &'static str,
    bits: u32,
    /// The preamble and `max_minislots`.
    short: (u32, u32),
    /// The preamble and `codeword_bytes`.
    long: (u32, u32),
}

pub fn run() -> Result<()> {
    goodput_by_workload()?;
    time_by_workload()
}

fn goodput_by_workload() -> Result<()> {
    title("Payload bytes a gap minislot, under `nf-f` / `ffd-f` / `fill`");
    header(&[
        "profiles",
        "workload",
        "gaps",
        "apart",
        "bound",
        "together",
        "bound",
        "`fill` ÷ bound",
    ]);
    for modulation in &MODULATIONS {
        for (name, gaps) in WORKLOADS.iter().flat_map(|name| GAPS.map(|gaps| (name, gaps))) {
            let datagrams = datagrams(named(name)?);
            let gaps_text: Vec<String> = gaps.iter().map(u32::to_string).collect();
            print!("| {} | `{name}` | {} |", modulation.name, gaps_text.join(", "));
            let mut best_share = 0.0;
            for concatenate in [false, true] {
                let spec = spec(&modulation.settings(concatenate), gaps)?;
                let goodputs = POLICIES.map(|it| goodput(channel(&spec, it), &datagrams));
                let goodputs = goodputs.into_iter().collect::<Result<Vec<_>>>()?;
                let bound = bound(&spec, gaps, &datagrams).context("a frame fits no burst")?;
                print!(" {} | {bound:.2} |", join(&goodputs, 2, " / "));
                best_share = goodputs[POLICIES.len() - 1] / bound;
            }
            println!(" {best_share:.3} |");
        }
    }
    Ok(())
}

/// Every SID stays backlogged: it sends its next datagram when one of its 200 is granted.
fn goodput(mut channel: Channel, datagrams: &[Datagram]) -> Result<f64> {
    let (stream, mut map) = (channel.open(), Map::default());
    let mut owed: Vec<u32> = (1..=SIDS).flat_map(|sid| [sid; 200]).collect();
    let mut datagrams = datagrams.iter();
    while datagrams.len() >= owed.len() {
        for (sid, &datagram) in owed.drain(..).zip(&mut datagrams) {
            channel.admit(stream, Datagram { sid, ..datagram }, channel.next_start())?;
        }
        channel.publish(&mut map);
        owed.extend(map.grants.iter().filter(|grant| grant.last).map(|grant| grant.sid));
    }
    let counts = channel.counts();
    Ok(counts.payload_bytes as f64 / counts.minislots.in_gaps() as f64)
}

/// Apart, every datagram is whole and there is no hole. Together, every gap is one full burst.
fn bound(spec: &Spec, gaps: &[u32], datagrams: &[Datagram]) -> Option<f64> {
    let bursts = spec.phy.cost.bursts()?;
    let (list, headers) = (bursts.default_list, bursts.headers);
    let sizes = || datagrams.iter().map(|datagram| datagram.size.bytes(1) as u32);
    let payload: f64 = sizes().map(f64::from).sum();
    if bursts.concatenate {
        let carried = gaps.iter().map(|&gap| bursts.most_bytes(list, gap) - headers.concatenation);
        let framed = payload + f64::from(headers.frame) * datagrams.len() as f64;
        Some(
            f64::from(carried.sum::<u32>()) / f64::from(gaps.iter().sum::<u32>()) * payload
                / framed,
        )
    } else {
        let length = |bytes| Some(f64::from(bursts.shortest(list, bytes + headers.frame)?.0));
        Some(payload / sizes().map(length).sum::<Option<f64>>()?)
    }
}

fn time_by_workload() -> Result<()> {
    title("Nanoseconds a datagram at 16-QAM, and as a multiple of the paper's model");
    header_of_policies(&["workload", "model"], &[]);
    let modulation = &MODULATIONS[0];
    let paper = format!("minislot_bytes = {}", modulation.bits * MINISLOT_SYMBOLS / 8);
    let models = [
        ("the paper's", paper),
        ("apart", modulation.settings(false)),
        ("together", modulation.settings(true)),
    ];
    for name in WORKLOADS {
        let workload = named(name)?;
        let datagrams = datagrams(workload);
        let specs = models.iter().map(|(_, settings)| spec(settings, workload.gaps));
        let (specs, count) = (specs.collect::<Result<Vec<_>>>()?, Policy::ALL.len());
        let times = in_turns(7, specs.len() * count, |at| {
            nanoseconds_each(channel(&specs[at / count], Policy::ALL[at % count]), &datagrams)
        })?;
        for ((model, _), row) in models.iter().zip(times.chunks(count)) {
            let cell = |(time, paper): (&f64, &f64)| format!("{time:.0} ({:.2})", time / paper);
            let cells: Vec<String> = row.iter().zip(&times).map(cell).collect();
            println!("| `{name}` | {model} | {} |", cells.join(" | "));
        }
    }
    Ok(())
}

fn datagrams(workload: &Workload) -> Vec<Datagram> {
    let datagram = |(bytes, turn)| Datagram {
        id: 0,
        size: Size::Bytes(bytes),
        sid: 1 + turn % SIDS,
        no_fragment: false,
    };
    workload.sizes(1).zip(0..DATAGRAMS).map(datagram).collect()
}

fn spec(settings: &str, gaps: &[u32]) -> Result<Spec> {
    let overrides =
        Overrides { clock: Some(Clock::Demand), gaps: Some(gaps.to_vec()), ..Overrides::default() };
    Ok(Settings::new(&format!("[[channel]]\n{settings}"), &overrides)?.channels.remove(0))
}

impl Modulation {
    fn settings(&self, concatenate: bool) -> String {
        let profile = |name, preamble, codeword, parity, longest| {
            format!(
                "[[channel.profile]]\nname = \"{name}\"\nbits_per_symbol = {}\n\
                 preamble_symbols = {preamble}\nguard_symbols = 8\ncodeword_bytes = {codeword}\n\
                 parity_bytes = {parity}\nmax_minislots = {longest}\n",
                self.bits
            )
        };
        format!("minislot_symbols = {MINISLOT_SYMBOLS}\nconcatenate = {concatenate}\n")
            + &profile("short", self.short.0, 78, 12, self.short.1)
            + &profile("long", self.long.0, self.long.1, 16, 255)
    }
}
