//! What each online policy loses, how long it makes datagrams wait, and what it costs to run.

use std::num::NonZeroU32;

use anyhow::{Context, Result};
use grantd::internals::{
    config::{Clock, Overrides, Settings, Spec},
    replay::{self, Comparison},
    scheduler::{Channel, Datagram, Map, MapNumber, Policy, Rules, Size},
    traffic::{
        Options, Pace, Sids, Traffic,
        workload::{WORKLOADS, Workload},
    },
};

use crate::measure::{header, in_turns, seconds};

const DATAGRAMS: u64 = 60_000;
const SEEDS: u64 = 5;
const WINDOW: u32 = 64;
/// The paper's best policy, and ours.
const RIVALS: [Policy; 2] = [Policy::FfdF, Policy::Fill];
const SHOWCASES: [&str; 3] = ["cable", "uniform20", "imix"];

/// The least that any packing can lose in the long run, in percent; 0 for the other workloads.
/// These are not measured here. `docs/policies.md` gives the linear program that they solve.
const BOUNDS: [(&str, f64); 3] = [("cable", 0.73), ("imix", 1.38), ("upload", 3.38)];

pub fn run() -> Result<()> {
    loss_by_workload()?;
    title("Loss in percent by window, `ffd-f` / `fill`");
    rivals_by("window", &[1, 4, 16, 64, 256, 1024], |workload, window| {
        losses(workload, &RIVALS, window, 0)
    })?;
    title("Loss in percent by busy SIDs, `ffd-f` / `fill`");
    rivals_by("SIDs", &[1, 2, 4, 16, 64, 200], |workload, sids| {
        losses(workload, &RIVALS, WINDOW, sids)
    })?;
    wait_by_load()?;
    wait_of_a_sparse_flow()?;
    time_by_workload()
}

fn loss_by_workload() -> Result<()> {
    title("Loss in percent");
    header_of_policies(&["workload"], &["bound"]);
    for workload in &WORKLOADS {
        let bound = BOUNDS.iter().find(|(name, _)| *name == workload.name);
        let mut cells = losses(workload, &Policy::ALL, WINDOW, 0)?;
        cells.push(bound.map_or(0.0, |&(_, bound)| bound));
        println!("| `{}` | {} |", workload.name, join(&cells, 2, " | "));
    }
    Ok(())
}

fn rivals_by(
    setting: &str,
    values: &[u32],
    losses: impl Fn(&Workload, u32) -> Result<Vec<f64>>,
) -> Result<()> {
    let names = SHOWCASES.map(|name| format!("`{name}`"));
    header(&[&[setting][..], &names.each_ref().map(String::as_str)].concat());
    for &value in values {
        print!("| {value} |");
        for name in SHOWCASES {
            print!(" {} |", join(&losses(named(name)?, value)?, 2, " / "));
        }
        println!();
    }
    Ok(())
}

/// Each policy's mean loss under a standing backlog, in percent.
fn losses(workload: &Workload, policies: &[Policy], window: u32, sids: u32) -> Result<Vec<f64>> {
    let mut means = vec![0.0; policies.len()];
    for seed in 1..=SEEDS {
        let options = Options { pace: Pace::Saturated, sids: in_turn(sids), first_sid: 1, seed };
        let comparison = replay(workload, policies, window, options)?;
        for (mean, outcome) in means.iter_mut().zip(comparison.outcomes) {
            *mean += 100.0 * outcome.loss().context("nothing was granted")? / SEEDS as f64;
        }
    }
    Ok(means)
}

fn wait_by_load() -> Result<()> {
    title("p99 wait in ms, with Poisson arrivals");
    header_of_policies(&["workload", "SIDs", "load"], &[]);
    for (name, sids) in [("cable", 0), ("cable", 16), ("imix", 0)] {
        let workload = named(name)?;
        let sizes = workload.sizes(1).take(DATAGRAMS as usize);
        let mean_size = sizes.map(f64::from).sum::<f64>() / DATAGRAMS as f64;
        let interval = spec(workload, WINDOW)?.phy.tempo.map_interval.as_secs_f64();
        let capacity = f64::from(workload.gaps.iter().sum::<u32>()) / interval / mean_size;
        for percent in [50, 80, 95] {
            let pace = Pace::Poisson { per_second: capacity * f64::from(percent) / 100.0 };
            let options = Options { pace, sids: in_turn(sids), first_sid: 1, seed: 1 };
            print!("| `{name}` | {} | {percent}% |", sids_name(sids));
            let comparison = replay(workload, &Policy::ALL, WINDOW, options)?;
            for outcome in &comparison.outcomes {
                match outcome.wait_seconds(&outcome.all, 99) {
                    Some(wait) if outcome.all.rejected() == 0 => print!(" {:.1} |", 1e3 * wait),
                    _ => print!(" overflows |"),
                }
            }
            println!();
        }
    }
    Ok(())
}

fn wait_of_a_sparse_flow() -> Result<()> {
    title("MAPs that a sparse flow waits among floods of `cable`, p50 / p99");
    header_of_policies(&["flooding SIDs"], &[]);
    for sids in [0, 1, 4, 16] {
        print!("| {} |", sids_name(sids));
        for policy in Policy::ALL {
            let waits = sparse_waits(policy, sids)?;
            print!(" {} / {} |", waits[waits.len() / 2], waits[waits.len() * 99 / 100]);
        }
        println!();
    }
    Ok(())
}

/// In order, the MAPs that it takes to grant each small datagram of a SID that sends one at a time.
fn sparse_waits(policy: Policy, flooding_sids: u32) -> Result<Vec<u64>> {
    const SPARSE_SID: u32 = u32::MAX;
    let workload = named("cable")?;
    let mut channel = channel(&spec(workload, WINDOW)?, policy);
    let (stream, mut map, mut sizes) = (channel.open(), Map::default(), workload.sizes(1));
    let mut owed: Vec<u32> = (0..2000).map(|turn| sid_in_turn(turn, flooding_sids)).collect();
    let (mut waits, mut sent_at) = (Vec::new(), None);
    while waits.len() < 1000 {
        for (sid, size) in owed.drain(..).zip(&mut sizes) {
            channel.admit(stream, datagram(size, sid), channel.next_start())?;
        }
        // A prime period, which keeps step with nothing in the queue.
        if sent_at.is_none() && channel.next_map().0 % 37 == 36 {
            channel.admit(stream, datagram(4, SPARSE_SID), channel.next_start())?;
            sent_at = Some(channel.next_map());
        }
        channel.publish(&mut map);
        for grant in map.grants.iter().filter(|grant| grant.last) {
            match sent_at.take_if(|_| grant.sid == SPARSE_SID) {
                Some(sent_at) => waits.push(channel.next_map().since(sent_at)),
                None => owed.push(grant.sid),
            }
        }
    }
    waits.sort_unstable();
    Ok(waits)
}

fn time_by_workload() -> Result<()> {
    title("Nanoseconds a datagram, from admission to its grants");
    header_of_policies(&["workload", "SIDs"], &[]);
    let with_sids = [4, 16, 200].map(|sids| (&WORKLOADS[0], sids));
    for (workload, sids) in WORKLOADS.iter().map(|workload| (workload, 0)).chain(with_sids) {
        let sizes = workload.sizes(1).zip(0..DATAGRAMS as u32);
        let datagrams: Vec<_> =
            sizes.map(|(size, turn)| datagram(size, sid_in_turn(turn, sids))).collect();
        let spec = spec(workload, WINDOW)?;
        let times = in_turns(7, Policy::ALL.len(), |contender| {
            nanoseconds_each(channel(&spec, Policy::ALL[contender]), &datagrams)
        })?;
        println!("| `{}` | {} | {} |", workload.name, sids_name(sids), join(&times, 0, " | "));
    }
    Ok(())
}

/// Drives the channel alone, without the tallies that a replay keeps.
pub fn nanoseconds_each(mut channel: Channel, datagrams: &[Datagram]) -> Result<f64> {
    let (stream, mut map) = (channel.open(), Map::default());
    let mut outcome = Ok(());
    let time = seconds(|| {
        outcome = datagrams.iter().try_for_each(|&datagram| {
            channel.admit(stream, datagram, channel.next_start()).map(|()| {
                while channel.is_saturated() {
                    channel.publish(&mut map);
                }
            })
        });
    });
    outcome?;
    Ok(1e9 * time / channel.counts().granted as f64)
}

fn replay(
    workload: &Workload,
    policies: &[Policy],
    window: u32,
    options: Options,
) -> Result<Comparison> {
    let traffic = Traffic::from_workload(workload, DATAGRAMS, options);
    replay::compare(&spec(workload, window)?, policies, traffic, |_, _| Ok(()))
}

/// The built-in channel, with the workload's gaps and the demand clock.
fn spec(workload: &Workload, window: u32) -> Result<Spec> {
    let overrides = Overrides {
        clock: Some(Clock::Demand),
        window: Some(window),
        gaps: Some(workload.gaps.to_vec()),
        ..Overrides::default()
    };
    Ok(Settings::new("", &overrides)?.channels.remove(0))
}

pub fn channel(spec: &Spec, policy: Policy) -> Channel {
    Channel::new(spec.phy.clone(), Rules { policy, ..spec.rules.clone() }, MapNumber(0))
}

pub fn named(name: &str) -> Result<&'static Workload> {
    Workload::named(name).with_context(|| format!("no workload is called `{name}`"))
}

pub fn datagram(minislots: u32, sid: u32) -> Datagram {
    Datagram { id: 0, size: Size::Minislots(minislots), sid, no_fragment: false }
}

// Below, 0 SIDs means that every datagram has SID 0.

fn in_turn(sids: u32) -> Sids {
    NonZeroU32::new(sids).map_or(Sids::Recorded, Sids::InTurn)
}

fn sid_in_turn(turn: u32, sids: u32) -> u32 {
    turn.checked_rem(sids).map_or(0, |rest| 1 + rest)
}

fn sids_name(sids: u32) -> String {
    NonZeroU32::new(sids).map_or("SID 0".into(), |sids| sids.to_string())
}

pub fn title(text: &str) {
    println!("\n### {text}\n");
}

pub fn header_of_policies(before: &[&str], after: &[&str]) {
    let names = Policy::ALL.map(|policy| format!("`{}`", policy.name()));
    header(&[before, &names.each_ref().map(String::as_str), after].concat());
}

pub fn join(numbers: &[f64], decimals: usize, separator: &str) -> String {
    let cells = numbers.iter().map(|number| format!("{number:.decimals$}"));
    cells.collect::<Vec<_>>().join(separator)
}
