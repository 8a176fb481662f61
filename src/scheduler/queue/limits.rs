//! The channel's settings, in the units that the queue works in.

use crate::{
    pack::cost::Cost,
    scheduler::{figures::Spans, phy::Phy, rules::Rules, time::Position},
};

/// A flow that asks again within this many MAPs of its last grant has not paused.
const LONGEST_PAUSE_MAPS: u32 = 2;

#[derive(Clone, Debug)]
pub struct Limits {
    pub cost: Cost,
    pub map_minislots: u32,
    pub is_timed: bool,
    pub may_cut: bool,
    pub largest_gap: u32,
    /// The most minislots that `max_backlog` allows one datagram.
    pub largest_datagram: u32,
    pub window: u32,
    /// How many minislots of one SID the policy can keep in order by itself.
    pub sid_lookahead: u32,
    /// For each priority, so that a flood of one cannot lock out another.
    pub max_flows: usize,
    pub backlog_minislots: u64,
    pub longest_pause: u32,
    pub spans: Spans,
}

impl Limits {
    pub fn new(phy: &Phy, rules: &Rules) -> Self {
        Self {
            cost: phy.cost.clone(),
            map_minislots: phy.tempo.map_minislots,
            is_timed: phy.is_timed,
            may_cut: rules.policy.cuts(),
            largest_gap: rules.timeline.largest_gap(),
            largest_datagram: rules.backlog_minislots(phy.tempo).try_into().unwrap_or(u32::MAX),
            window: rules.window,
            sid_lookahead: rules.policy.sid_lookahead(rules.timeline.largest_gap()),
            max_flows: rules.max_flows,
            backlog_minislots: match phy.is_timed {
                true => rules.backlog_minislots(phy.tempo),
                false => u64::MAX,
            },
            longest_pause: LONGEST_PAUSE_MAPS * phy.tempo.map_minislots,
            spans: Spans::new(phy.tempo),
        }
    }

    /// Light datagrams are seated by when they would end if each had the channel to itself, to
    /// about an eighth of a MAP.
    #[inline]
    pub fn light_turn(&self, now: Position, minislots: u16) -> u64 {
        let precision = (self.map_minislots / 16).next_power_of_two();
        now.plus(u32::from(minislots) | (precision - 1)).0
    }
}
