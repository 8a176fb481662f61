//! What may change while a channel runs.

use std::{sync::Arc, time::Duration};

use super::{
    flow_rule::Tiers,
    invalid::{Invalid, ensure, within, within_time},
    limits::{self, MAX_PRIORITY},
    phy::Phy,
    policy::Policy,
    time::{MapNumber, Tempo, saturate},
    timeline::Timeline,
};

#[derive(Clone, Debug)]
pub struct Rules {
    pub policy: Policy,
    pub window: u32,
    pub timeline: Arc<Timeline>,
    pub tiers: Arc<Tiers>,
    pub max_backlog: Duration,
    /// The most flows of one priority that may hold a datagram or owe their bucket tokens.
    pub max_flows: usize,
}

impl Rules {
    /// Whether these rules and `phy` make a channel.
    pub fn check(&self, phy: &Phy) -> Result<(), Invalid> {
        phy.check()?;
        within("window", self.window, limits::WINDOW)?;
        within_time("max_backlog", self.max_backlog, limits::MAX_BACKLOG)?;
        let (gap, overhead) = (self.timeline.largest_gap(), phy.cost.overhead);
        ensure(gap > overhead, "overhead", || {
            format!(
                "the largest gap is {gap}, but must be above the `overhead` of {overhead}; leave a longer gap, or lower the overhead"
            )
        })?;
        ensure(self.backlog_minislots(phy.tempo) > 0, "max_backlog", || {
            "`max_backlog` holds less than one minislot of gap time; raise it".into()
        })
    }

    /// The priorities that a datagram can have here, highest first.
    pub fn priorities(&self) -> Vec<u8> {
        let is_used = |&priority: &u8| self.tiers.iter().any(|it| it.rule.priority == priority);
        (1..=MAX_PRIORITY).rev().filter(is_used).chain([0]).collect()
    }

    /// What each priority may hold.
    pub fn backlog_minislots(&self, tempo: Tempo) -> u64 {
        self.gap_minislots_in(tempo, self.max_backlog)
    }

    /// The gap minislots that pass in `time`, on average.
    pub fn gap_minislots_in(&self, tempo: Tempo, time: Duration) -> u64 {
        let maps = self.timeline.cycle_maps();
        let free = u128::from(self.timeline.free_before(MapNumber(maps)));
        saturate(free * time.as_nanos() / (u128::from(maps) * tempo.map_interval.as_nanos()))
    }
}
