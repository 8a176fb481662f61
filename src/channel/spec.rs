//! What a channel is made from. `config` checks these values; the channel trusts them.

use std::{ops::RangeInclusive, sync::Arc, time::Duration};

use super::{
    policy::Policy,
    time::{MapNumber, Tempo, saturate},
    timeline::Timeline,
};

pub const MAX_PRIORITY: u8 = 7;

#[derive(Clone, Debug)]
pub struct Spec {
    pub name: String,
    pub clock: Clock,
    pub policy: Policy,
    pub window: u32,
    /// Less than the timeline's largest gap.
    pub overhead: u32,
    pub minislot_bytes: u32,
    pub tempo: Tempo,
    pub timeline: Arc<Timeline>,
    /// How long before its start a paced MAP is published.
    pub lead: Duration,
    pub max_backlog: Duration,
    /// The most flows of one priority that may hold a datagram or owe their bucket tokens.
    pub max_flows: usize,
    /// In order of SID, with no overlaps and without SID 0.
    pub flows: Vec<FlowRule>,
}

/// What makes a driver publish the next MAP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    /// Wall time.
    Paced,
    /// A full queue. Such a channel needs no backlog limit, and has no time to measure rates by.
    Demand,
    /// A client's `advance`.
    Manual,
}

/// The service that each SID of a range gets.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FlowRule {
    pub sids: RangeInclusive<u32>,
    pub priority: u8,
    pub rate: Option<Rate>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rate {
    pub bits_per_second: u64,
    pub burst_bytes: u32,
}

impl FlowRule {
    /// Which of `rules`, in the order of [`Spec::flows`], names `sid`.
    pub fn find(rules: &[Self], sid: u32) -> Option<usize> {
        let nearest = rules.partition_point(|rule| *rule.sids.end() < sid);
        rules.get(nearest)?.sids.contains(&sid).then_some(nearest)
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
}

impl Spec {
    /// The priorities that a datagram can have here, highest first.
    pub fn priorities(&self) -> Vec<u8> {
        let is_used = |&priority: &u8| self.flows.iter().any(|rule| rule.priority == priority);
        (1..=MAX_PRIORITY).rev().filter(is_used).chain([0]).collect()
    }

    /// The gap minislots that pass in `time`, on average.
    pub fn gap_minislots_in(&self, time: Duration) -> u64 {
        let maps = self.timeline.cycle_maps();
        let free = u128::from(self.timeline.free_before(MapNumber(maps)));
        saturate(free * time.as_nanos() / (u128::from(maps) * self.tempo.map_interval.as_nanos()))
    }
}
