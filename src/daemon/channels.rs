//! Starts and ends channels, so that those in service are those of the settings.

use std::{
    collections::{HashMap, HashSet},
    io,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use super::{
    budget::Budget,
    pacer::Pacer,
    registry::Registry,
    upstream::{Broken, Upstream},
    wall_clock::WallClock,
};
use crate::config::Spec;

pub struct Channels {
    pub registry: Arc<Registry>,
    pub pacer: Pacer,
    pub clock: WallClock,
    budget: Arc<Budget>,
    /// For each paced channel that was removed, the time up to which it had published MAPs. It is
    /// forgotten once that has passed.
    published_until: Mutex<HashMap<String, Duration>>,
}

impl Channels {
    /// There are none at first.
    pub fn new(budget: &Arc<Budget>) -> io::Result<Self> {
        let clock = WallClock::start();
        Ok(Self {
            registry: Registry::new(Vec::new()),
            pacer: Pacer::start(clock)?,
            clock,
            budget: Arc::clone(budget),
            published_until: Mutex::default(),
        })
    }

    /// Starts those of `specs` that are not in service, and ends the channels that are not among them.
    /// Returns the names of each.
    pub fn keep_to(&self, specs: &[Spec]) -> Result<(Vec<String>, Vec<String>), Broken> {
        let mut published_until =
            self.published_until.lock().unwrap_or_else(PoisonError::into_inner);
        let now = self.clock.now();
        published_until.retain(|_, until| *until > now);

        let (before, mut added, mut removed) = (self.registry.all(), Vec::new(), Vec::new());
        let find_or_start = |spec: &Spec| {
            self.registry.find(&spec.name).unwrap_or_else(|| {
                added.push(spec.name.clone());
                self.start(spec, published_until.get(&spec.name).copied().unwrap_or_default())
            })
        };
        self.registry.replace(specs.iter().map(find_or_start).collect());

        let kept: HashSet<&str> = specs.iter().map(|spec| spec.name.as_str()).collect();
        for gone in before.iter().filter(|upstream| !kept.contains(upstream.name())) {
            let until = published_until.entry(gone.name().into()).or_default();
            *until = gone.close()?.max(*until);
            removed.push(gone.name().into());
        }
        Ok((added, removed))
    }

    fn start(&self, spec: &Spec, not_before: Duration) -> Arc<Upstream> {
        let upstream = Upstream::starting_after(not_before, spec.clone(), self.clock, &self.budget);
        self.pacer.add(&upstream);
        upstream
    }
}
