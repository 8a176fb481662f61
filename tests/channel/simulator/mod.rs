//! Seeded runs of random channels under random traffic.
//!
//! Each seed is one short run. Seeds count up from `GRANTD_SIMULATE_SEED` until
//! `GRANTD_SIMULATE_DATAGRAMS` datagrams have been admitted; `--nocapture` shows what they reached.

mod draw;
mod run;
mod traffic;

use std::{
    collections::BTreeMap,
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::Duration,
};

use fastrand::Rng;
use grantd::internals::{config::Clock, scheduler::Policy};

use self::run::Run;
use crate::checker::Cases;

const USUAL_DATAGRAMS: u64 = 1_500_000;
/// Most runs take a few milliseconds.
const LONGEST_RUN: Duration = Duration::from_secs(600);

#[test]
fn random_channels_keep_every_promise() {
    let datagrams = variable("GRANTD_SIMULATE_DATAGRAMS").unwrap_or(USUAL_DATAGRAMS);
    let first_seed = variable("GRANTD_SIMULATE_SEED").unwrap_or(0);
    let mut reach = Reach::default();
    while reach.admitted < datagrams || reach.runs == 0 {
        reach.add(&play(first_seed.wrapping_add(reach.runs)));
    }

    println!(
        "{} runs from seed {first_seed} ({} drained): {} datagrams offered, {} admitted, {} granted",
        reach.runs, reach.drained, reach.offered, reach.admitted, reach.granted
    );
    let cases = reach.cases.counts();
    let cases = cases.map(|(case, count)| (format!("{case:?}"), count));
    let counts: Vec<(String, u64)> = reach.kinds.into_iter().chain(cases).collect();
    for (case, count) in &counts {
        println!("{count:>12} {case}");
    }
    let unreached: Vec<_> = counts.iter().filter(|(_, count)| *count == 0).collect();
    assert!(datagrams < USUAL_DATAGRAMS || unreached.is_empty(), "no run reached {unreached:?}");
    assert!(
        datagrams < USUAL_DATAGRAMS || reach.drained > reach.runs / 10 * 9,
        "only {} of {} runs drained",
        reach.drained,
        reach.runs
    );
}

/// Plays a run on a thread of its own, so that a panic and an endless loop both name their seed.
fn play(seed: u64) -> Run {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        let mut run = Run::new(seed);
        run.play();
        sender.send(run).ok();
    });
    receiver.recv_timeout(LONGEST_RUN).unwrap_or_else(|error| {
        let verb = match error {
            RecvTimeoutError::Timeout => "hangs",
            RecvTimeoutError::Disconnected => "failed",
        };
        let (setup, _) = draw::setup(&mut Rng::with_seed(seed));
        panic!(
            "seed {seed} {verb} on\n{setup}\nTo run it alone:\n\
             GRANTD_SIMULATE_SEED={seed} GRANTD_SIMULATE_DATAGRAMS=0 \
             cargo test --test channel random_channels"
        )
    })
}

fn variable(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok()?;
    let number = text.replace('_', "").parse();
    Some(number.unwrap_or_else(|_| panic!("{name} is {text:?}, but must be a whole number")))
}

/// What the runs so far have been through.
#[derive(Default)]
struct Reach {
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
        note("overhead 0", setup.overhead == 0);
        note("a late first MAP", setup.first_map > 1 << 32);
    }
}
