//! One replay of some number of copies, held against the target.

use std::{
    cell::Cell,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::Duration,
};

use crate::{
    config::Spec,
    replay::{
        Outcome,
        driver::{Driver, Moment},
    },
    scheduler::{Channel, Map, Policy},
    traffic::Recording,
};

/// A trial may stop once this share of all its datagrams has been late, which is five times too
/// many. Nearer misses run to their end, so that their waits can be drawn.
const HOPELESS_LATE_SHARE: f64 = 0.05;
/// The same for rejections, above the share that is allowed.
const HOPELESS_REJECTED_SHARE: f64 = 0.02;
const ARRIVALS_BETWEEN_CHECKS: u64 = 1024;

/// What the traffic must get.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    pub p99: Duration,
    /// The share of the datagrams that may be rejected.
    pub max_rejected: f64,
}

impl Target {
    pub fn p99_seconds(self) -> f64 {
        self.p99.as_nanos() as f64 / 1e9
    }

    pub fn rejects_too_many(self, outcome: &Outcome) -> bool {
        outcome.all.rejected() as f64 > self.max_rejected * outcome.all.datagrams as f64
    }

    pub fn is_met_by(self, outcome: &Outcome) -> bool {
        let is_quick = outcome.waits().is_some_and(|[_, p99, _]| p99 <= self.p99_seconds());
        is_quick && !self.rejects_too_many(outcome)
    }
}

#[derive(Clone, Copy)]
pub struct Trial<'a> {
    /// On the paced clock.
    pub spec: &'a Spec,
    pub policy: Policy,
    pub recording: &'a Recording,
    pub copies: u32,
}

impl Trial<'_> {
    /// `None` if it stopped early: because it was `called_off`, or was far from meeting `target`.
    pub fn run_while_hopeful(
        self,
        target: Target,
        called_off: &AtomicBool,
    ) -> anyhow::Result<Option<Outcome>> {
        let datagrams = self.recording.datagrams() as f64 * f64::from(self.copies);
        let (late, longest) = (Cell::new(0_u64), self.spec.phy.tempo.minislots_in(target.p99));
        let count_late = |map: &Map| {
            let ends = map.grants.iter().filter(|grant| grant.last);
            let waits = ends.map(|it| map.start.plus(it.end).since(it.arrival));
            late.set(late.get() + waits.filter(|&wait| wait > longest).count() as u64);
        };
        self.run_while(count_late, |driver| {
            let rejected: u64 = driver.counts().rejected.iter().sum();
            late.get() as f64 <= HOPELESS_LATE_SHARE * datagrams
                && rejected as f64 <= (target.max_rejected + HOPELESS_REJECTED_SHARE) * datagrams
                && !called_off.load(Relaxed)
        })
    }

    pub fn run_to_end(self) -> anyhow::Result<Outcome> {
        Ok(self.run_while(|_| {}, |_| true)?.expect("nothing stops it"))
    }

    fn run_while(
        self,
        see: impl Fn(&Map),
        goes_on: impl Fn(&Driver) -> bool,
    ) -> anyhow::Result<Option<Outcome>> {
        let mut watch = |_: &Channel, map: &Map| {
            see(map);
            Ok(())
        };
        // Only tiers are told apart, which spares a histogram for each flow.
        let mut driver = Driver::new(self.spec, self.policy, 0);
        for (arrival, count) in self.recording.copies(self.copies)?.zip(1..) {
            let arrival = arrival?;
            let moment = Moment::at(self.spec, arrival.time_ns.unwrap_or(0))?;
            driver.arrive(arrival.datagram, moment, &mut watch)?;
            if count % ARRIVALS_BETWEEN_CHECKS == 0 && !goes_on(&driver) {
                return Ok(None);
            }
        }
        driver.finish(&mut watch).map(Some)
    }
}
