//! Seeded runs of random channels under random traffic.
//!
//! Each seed is one short run. Seeds count up from `GRANTD_SIMULATE_SEED` until
//! `GRANTD_SIMULATE_DATAGRAMS` datagrams have been admitted, on every core. `--nocapture` shows each
//! failure as it comes, and what the runs reached.

mod changes;
mod draw;
mod profiles;
mod run;
mod standing;
mod traffic;

use std::{
    any::Any,
    collections::{BTreeMap, BTreeSet},
    sync::mpsc,
    thread,
    time::{Duration, Instant},
};

use grantd::internals::{config::Clock, scheduler::Policy};

use self::run::Run;
use crate::checker::Cases;

const USUAL_DATAGRAMS: u64 = 4_000_000;
/// Most runs take a few milliseconds.
const LONGEST_RUN: Duration = Duration::from_secs(600);
/// A fault that fails so many seeds needs no more evidence.
const MOST_FAILURES: usize = 1000;

#[test]
fn random_channels_keep_every_promise() {
    let datagrams = variable("GRANTD_SIMULATE_DATAGRAMS").unwrap_or(USUAL_DATAGRAMS);
    let first_seed = variable("GRANTD_SIMULATE_SEED").unwrap_or(0);
    if datagrams == 0 {
        let mut run = Run::new(first_seed);
        println!("{}", run.setup);
        run.rig.is_traced = true;
        return run.play();
    }
    let started = Instant::now();
    let reach = play_from(first_seed, datagrams);

    let failures = reach.failures();
    let cases = reach.cases.counts().map(|(case, count)| (format!("{case:?}"), count));
    let counts: Vec<(String, u64)> = reach.kinds.into_iter().chain(cases).collect();
    for (case, count) in &counts {
        println!("{count:>12} {case}");
    }
    let Reach { runs, drained, offered, admitted, granted, failed, .. } = reach;
    println!(
        "{runs} runs from seed {first_seed} passed ({drained} drained) and {} failed, in {:.0?}: \
         {offered} datagrams offered, {admitted} admitted, {granted} granted",
        failures,
        started.elapsed()
    );
    assert!(
        failed.is_empty(),
        "these seeds failed: {failed:?}. To see the settings and events of one:\n\
         GRANTD_SIMULATE_SEED=... GRANTD_SIMULATE_DATAGRAMS=0 cargo test --test channel random_channels"
    );
    if datagrams >= USUAL_DATAGRAMS {
        let unreached: Vec<_> = counts.iter().filter(|(_, count)| *count == 0).collect();
        assert!(unreached.is_empty(), "no run reached {unreached:?}");
        assert!(drained > runs / 10 * 9, "only {drained} of {runs} runs drained");
    }
}

#[test]
fn rare_situations_keep_every_promise() {
    let best_fit_prefers_a_later_map = 30_620;
    let a_flow_falls_behind_its_minimum_rate_in_a_gap_that_its_class_passed_on = 132_697;
    Run::new(best_fit_prefers_a_later_map).play();
    Run::new(a_flow_falls_behind_its_minimum_rate_in_a_gap_that_its_class_passed_on).play();
}

/// Each run has a thread that bears its seed, so that a panic and an endless loop both name it.
fn play_from(first_seed: u64, datagrams: u64) -> Reach {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let (sender, receiver) = mpsc::channel();
    let (mut reach, mut running, mut seed) = (Reach::default(), BTreeSet::new(), first_seed);
    loop {
        let wants_more = reach.admitted < datagrams && reach.failures() < MOST_FAILURES;
        while wants_more && running.len() < cores {
            let sender = sender.clone();
            let play = move || {
                let run = std::panic::catch_unwind(|| {
                    let mut run = Run::new(seed);
                    run.play();
                    run
                });
                sender.send((seed, run.map_err(promise_of))).ok();
            };
            thread::Builder::new().name(format!("seed {seed}")).spawn(play).expect("a thread");
            running.insert(seed);
            seed = seed.wrapping_add(1);
        }
        if running.is_empty() {
            return reach;
        }
        let Ok((ended, run)) = receiver.recv_timeout(LONGEST_RUN) else {
            reach.failed.insert("a hang".into(), running);
            return reach;
        };
        running.remove(&ended);
        match run {
            Ok(run) => reach.add(&run),
            Err(promise) => drop(reach.failed.entry(promise).or_default().insert(ended)),
        }
    }
}

fn promise_of(panic: Box<dyn Any + Send>) -> String {
    let parts = panic.downcast_ref::<String>().and_then(|text| text.split_once(" is broken"));
    parts.map_or("a panic", |(promise, _)| promise).into()
}

fn variable(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok()?;
    let number = text.replace('_', "").parse();
    Some(number.unwrap_or_else(|_| panic!("{name} is {text:?}, but must be a whole number")))
}

/// What the runs so far have been through.
#[derive(Default)]
struct Reach {
    /// The seeds that failed, by the promise that they broke.
    failed: BTreeMap<String, BTreeSet<u64>>,
    /// The rest is of those that passed.
    runs: u64,
    drained: u64,
    offered: u64,
    admitted: u64,
    granted: u64,
    /// How many runs of each kind granted something.
    kinds: BTreeMap<String, u64>,
    cases: Cases,
}

impl Reach {
    fn failures(&self) -> usize {
        self.failed.values().map(BTreeSet::len).sum()
    }

    fn add(&mut self, run: &Run) {
        let (setup, counts) = (&run.setup, run.rig.channel.counts());
        self.runs += 1;
        self.drained += u64::from(run.has_drained);
        self.offered += counts.received;
        self.admitted += run.rig.admitted;
        self.granted += counts.granted;
        self.cases.add(&run.rig.checker.cases);

        let mut note = |kind: &str, is_so: bool| {
            let runs = self.kinds.entry(format!("runs: {kind}")).or_default();
            *runs += u64::from(is_so && counts.granted > 0);
        };
        for policy in Policy::ALL {
            for clock in Clock::ALL {
                let kind = format!("{}, {}", policy.name(), clock.name());
                note(&kind, (policy, clock) == (setup.policy, setup.clock));
            }
        }
        let periods = || setup.regions.iter().map(|region| region.period);
        let map = setup.map_minislots;
        note("a period below a MAP", periods().any(|it| it < map));
        note("a period above a MAP", periods().any(|it| it > map));
        note("the longest MAP", map == 65_535);
        note("window 1", setup.window == 1);
        note("window 4096", setup.window == 4096);
        note("overhead 0", setup.overhead == 0 && setup.bursts.is_none());
        note("profiles", setup.bursts.is_some());
        note("DOCSIS", setup.is_docsis);
        note("a late first MAP", setup.first_map > 1 << 32);
    }
}
