//! The demo's traffic: a few modems in each tier, under a load that swells and ebbs.
//!
//! Each modem leaves only so much unanswered, as TCP does. So an overload or a rate limit makes it
//! wait, and nothing is rejected.

use std::{f64::consts::TAU, ops::RangeInclusive, time::Duration};

use fastrand::Rng;

use super::poisson::Poisson;
use crate::scheduler::{
    Datagram, FlowRule, Phy, Policy, Rules, Size, Tiers, elements::UNICAST_SIDS,
};

/// As shares of the gaps. The peak is an overload, in which light flows must stay quick.
const LEAST_LOAD: f64 = 0.5;
const MOST_LOAD: f64 = 1.1;
const SWELL_PERIOD: Duration = Duration::from_secs(24);

const MOST_TIERS: usize = 12;
/// A tier that is slower than this is meant for signalling, and has only a light modem.
const LEAST_HEAVY_BPS: u64 = 500_000;
/// A light modem sends this often, or at half its rate limit if that is less.
const LIGHT_PERIOD: Duration = Duration::from_millis(20);
/// A modem leaves this much of its rate unanswered, within `WINDOW_DATAGRAMS`.
const WINDOW: Duration = Duration::from_millis(30);
const WINDOW_DATAGRAMS: RangeInclusive<u64> = 2..=32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Habit {
    Upload,
    Game,
    VideoCall,
    Browsing,
}

impl Habit {
    /// Those of a tier's first SIDs.
    fn of_tier(rule: &FlowRule) -> &'static [Self] {
        match rule.max_rate_bps {
            Some(..LEAST_HEAVY_BPS) => &[Self::Game],
            _ => &[Self::Upload, Self::Game, Self::VideoCall, Self::Browsing],
        }
    }

    fn bytes(self) -> RangeInclusive<u32> {
        match self {
            Self::Upload => 1514..=1514,
            Self::Game => 80..=200,
            Self::VideoCall => 900..=1300,
            Self::Browsing => 64..=1514,
        }
    }
}

struct Modem {
    sid: u32,
    rule: FlowRule,
    bytes: RangeInclusive<u32>,
    /// Between the datagrams of a light modem. The others share the load.
    period: Option<Duration>,
    next_due: Duration,
    window: u64,
    unanswered: u64,
}

impl Modem {
    fn new(sid: u32, rule: &FlowRule, habit: Habit, phy: &Phy, rules: &Rules) -> Self {
        let longest = match rules.policy {
            Policy::Nf => rules.timeline.largest_gap(),
            _ => phy.tempo.map_minislots,
        };
        let longest = rules.backlog_minislots(phy.tempo).min(longest.into());
        let fits = |&bytes: &u32| {
            phy.minislots_for(bytes, Some(rule)).is_some_and(|it| u64::from(it) <= longest)
        };
        let (least, most) = habit.bytes().into_inner();
        let most = (1..=most).rev().find(fits).unwrap_or(1);
        let rate_bps = rules.capacity_bps(phy).min(rule.max_rate_bps.unwrap_or(u64::MAX));
        let each = Duration::from_secs(8 * u64::from(most)).div_f64(rate_bps.max(1) as f64);
        Self {
            sid,
            rule: rule.clone(),
            bytes: least.min(most)..=most,
            period: (habit == Habit::Game).then(|| LIGHT_PERIOD.max(2 * each)),
            next_due: Duration::ZERO,
            window: (WINDOW.div_duration_f64(each) as u64)
                .clamp(*WINDOW_DATAGRAMS.start(), *WINDOW_DATAGRAMS.end()),
            unanswered: 0,
        }
    }
}

pub struct Modems {
    phy: Phy,
    /// The light ones, and from `first_heavy` the others.
    modems: Vec<Modem>,
    first_heavy: usize,
    random: Rng,
    bursts: Poisson,
    elapsed: Duration,
    /// What the load still allows, or below zero what the last datagram overdrew.
    credit_minislots: f64,
    next_id: u64,
}

impl Modems {
    /// On the first SIDs of each of `tiers`, but for those that have fixed allocations. If no tier
    /// could load the channel, SIDs outside them do.
    pub fn new(phy: &Phy, rules: &Rules, tiers: &Tiers, seed: u64) -> Self {
        let of_tier = |sids: &mut dyn Iterator<Item = u32>, rule: &FlowRule| {
            let sids = sids.filter(|&sid| !has_fixed(rules, sid)).zip(Habit::of_tier(rule));
            sids.map(|(sid, &habit)| Modem::new(sid, rule, habit, phy, rules)).collect::<Vec<_>>()
        };
        let first_tiers = tiers.iter().take(MOST_TIERS);
        let mut modems: Vec<Modem> =
            first_tiers.flat_map(|tier| of_tier(&mut tier.sids.clone(), &tier.rule)).collect();
        if modems.iter().all(|modem| modem.period.is_some()) {
            let mut others = UNICAST_SIDS.filter(|&sid| tiers.rule_of(sid).is_none());
            modems.extend(of_tier(&mut others, &FlowRule::default()));
        }
        modems.sort_by_key(|modem| modem.period.is_none());
        Self {
            phy: phy.clone(),
            first_heavy: modems.partition_point(|modem| modem.period.is_some()),
            modems,
            random: Rng::with_seed(seed),
            bursts: Poisson::new(seed),
            elapsed: Duration::ZERO,
            credit_minislots: 0.0,
            next_id: 0,
        }
    }

    pub fn light_sids(&self) -> impl Iterator<Item = u32> {
        self.modems[..self.first_heavy].iter().map(|modem| modem.sid)
    }

    /// A SID that has neither a modem nor a fixed allocation.
    pub fn spare_sid(&self, rules: &Rules) -> Option<u32> {
        let is_taken = |sid| has_fixed(rules, sid) || self.modems.iter().any(|it| it.sid == sid);
        UNICAST_SIDS.into_iter().find(|&sid| !is_taken(sid))
    }

    /// What they send in a `step` of time, in which the channel offers `gap_minislots`.
    pub fn during(&mut self, step: Duration, gap_minislots: f64) -> Vec<Datagram> {
        self.elapsed += step;
        let mut datagrams = Vec::new();
        for index in 0..self.first_heavy {
            let modem = &mut self.modems[index];
            if let Some(period) = modem.period.filter(|_| modem.next_due <= self.elapsed) {
                modem.next_due = self.elapsed.max(modem.next_due + period);
                self.send(index, &mut datagrams);
            }
        }

        let swell = (1.0 - (TAU * self.elapsed.div_duration_f64(SWELL_PERIOD)).cos()) / 2.0;
        let load = LEAST_LOAD + (MOST_LOAD - LEAST_LOAD) * swell;
        self.credit_minislots += load * gap_minislots * self.bursts.pause();
        let heavy = self.first_heavy..self.modems.len();
        while self.credit_minislots > 0.0
            && self.modems[heavy.clone()].iter().any(|modem| modem.unanswered < modem.window)
        {
            let index = self.random.usize(heavy.clone());
            self.send(index, &mut datagrams);
        }
        // What found no room is not owed later.
        self.credit_minislots = self.credit_minislots.min(0.0);
        datagrams
    }

    /// A datagram of `sid` has had its last grant, or has been rejected.
    pub fn answer(&mut self, sid: u32) {
        if let Some(modem) = self.modems.iter_mut().find(|modem| modem.sid == sid) {
            modem.unanswered = modem.unanswered.saturating_sub(1);
        }
    }

    /// A modem whose window is full spends its part of the load all the same. If others took that
    /// over, a high priority would starve the rest.
    fn send(&mut self, index: usize, datagrams: &mut Vec<Datagram>) {
        let modem = &mut self.modems[index];
        let bytes = self.random.u32(modem.bytes.clone());
        let minislots = self.phy.minislots_for(bytes, Some(&modem.rule)).unwrap_or(1);
        self.credit_minislots -= f64::from(minislots);
        if modem.unanswered < modem.window {
            let (id, size) = (self.next_id, Size::Bytes(bytes));
            datagrams.push(Datagram { id, size, sid: modem.sid, no_fragment: false });
            modem.unanswered += 1;
            self.next_id += 1;
        }
    }
}

fn has_fixed(rules: &Rules, sid: u32) -> bool {
    rules.timeline.fixed().iter().any(|fixed| fixed.sid == sid)
}
