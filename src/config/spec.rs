//! A channel as the settings describe it: the core's part, and what only its driver needs.

use std::time::Duration;

use crate::{
    docsis::Framer,
    scheduler::{Phy, Rules},
};

/// Its `rules` have passed their check against its `phy`.
#[derive(Clone, Debug, PartialEq)]
pub struct Spec {
    pub name: String,
    pub clock: Clock,
    /// How long before its start a paced MAP is published.
    pub lead: Duration,
    /// The share of the channel up to which `Reserve` may add fixed allocations.
    pub max_fixed: f64,
    pub phy: Phy,
    pub rules: Rules,
    /// If its MAPs can be had as DOCSIS frames.
    pub docsis: Option<Framer>,
}

/// What makes a driver publish the next MAP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    /// Wall time.
    Paced,
    /// A full queue.
    Demand,
    /// A client's `advance`.
    Manual,
}

impl Spec {
    #[must_use]
    pub fn with_clock(mut self, clock: Clock) -> Self {
        (self.clock, self.phy.is_timed) = (clock, clock.is_timed());
        self
    }

    pub fn backlog_minislots(&self) -> u64 {
        self.rules.backlog_minislots(self.phy.tempo)
    }
}

impl Clock {
    pub const ALL: [Self; 3] = [Self::Paced, Self::Demand, Self::Manual];

    pub fn name(self) -> &'static str {
        match self {
            Self::Paced => "paced",
            Self::Demand => "demand",
            Self::Manual => "manual",
        }
    }

    pub fn is_timed(self) -> bool {
        self != Self::Demand
    }
}
