//! Each SID's rule, in the units that the queue works in.

use std::{sync::Arc, time::Duration};

use foldhash::HashMap;

use super::{bucket::Rate, share::Weight};
use crate::pack::bursts::{Bursts, ProfileList};
use crate::scheduler::{
    flow_rule::{FlowRule, Tiers},
    phy::Phy,
    rules::Rules,
    time::saturate,
};

#[derive(Debug, PartialEq)]
#[repr(C)]
pub struct Service {
    pub priority: u8,
    /// Whether it has a ceiling, a floor or a longest wait.
    pub is_timed: bool,
    pub concatenates: bool,
    pub profiles: ProfileList,
    /// With profiles, the least room for a fragment with a frame header, and for one without.
    pub shortest_first_fragment: u32,
    pub shortest_fragment: u32,
    pub weight: Weight,
    /// In minislots.
    pub max_wait: Option<u64>,
    pub ceiling: Option<Rate>,
    pub floor: Option<Rate>,
    /// What a flow may hold at most: `max_backlog` at its ceiling, and its burst.
    pub most_bytes: u64,
    /// What it may hold however full its priority is: `max_backlog` at its minimum rate.
    pub assured_minislots: u64,

    pub rule: FlowRule,
}

impl Service {
    fn new(rule: &FlowRule, phy: &Phy, rules: &Rules) -> Arc<Self> {
        let [most, least] =
            [rule.max_rate_bps, rule.min_rate_bps].map(|rate| rate.filter(|_| phy.is_timed));
        let max_wait = rule.max_wait.or(rules.max_wait).filter(|_| phy.is_timed);
        let rate = |bits| Rate::new(bits, rule.burst_bytes(), phy.tempo);
        let backlog =
            |bits: u64| saturate(u128::from(bits) * rules.max_backlog.as_nanos() / 8_000_000_000);
        let bursts = phy.cost.bursts();
        let profiles = phy.profiles_of(rule).unwrap_or_default();
        Arc::new(Self {
            concatenates: bursts.is_some_and(|it| rule.concatenate.unwrap_or(it.concatenate)),
            profiles,
            shortest_first_fragment: bursts
                .map_or(0, |it| it.fragment(profiles, it.headers.frame + 1)),
            shortest_fragment: bursts.map_or(0, |it| it.fragment(profiles, 1)),
            priority: rule.priority,
            is_timed: most.is_some() || least.is_some() || max_wait.is_some(),
            weight: Weight::new(rule.weight, phy.tempo.map_minislots),
            max_wait: max_wait.map(|wait| phy.tempo.minislots_in(wait)),
            ceiling: most.map(rate),
            floor: least.map(rate),
            most_bytes: most.map_or(u64::MAX, backlog).saturating_add(rule.burst_bytes().into()),
            assured_minislots: least.map_or(0, backlog) / u64::from(phy.cost.minislot_bytes),
            rule: rule.clone(),
        })
    }
}

#[derive(Debug)]
pub struct Services {
    tiers: Arc<Tiers>,
    of_tiers: Vec<Arc<Service>>,
    of_others: Arc<Service>,
    of_sid_zero: Arc<Service>,
    /// Those of SIDs that have a rule of their own, and the last of them, which the next often shares.
    own: HashMap<u32, Arc<Service>>,
    latest: Arc<Service>,
    max_wait: Option<Duration>,
    /// A bit for each priority that a flow has been given.
    priorities: u8,
}

impl Services {
    pub fn new(phy: &Phy, rules: &Rules) -> Self {
        let of_others = Service::new(&FlowRule::default(), phy, rules);
        Self {
            tiers: Arc::clone(&rules.tiers),
            of_tiers: rules.tiers.iter().map(|tier| Service::new(&tier.rule, phy, rules)).collect(),
            // Its datagrams come from many modems, which cannot share a burst.
            of_sid_zero: Service::new(
                &FlowRule { concatenate: Some(false), ..FlowRule::default() },
                phy,
                rules,
            ),
            own: HashMap::default(),
            latest: Arc::clone(&of_others),
            of_others,
            max_wait: rules.max_wait,
            priorities: rules.tiers.iter().fold(1, |bits, tier| bits | 1 << tier.rule.priority),
        }
    }

    pub fn set_rules(&mut self, phy: &Phy, rules: &Rules) {
        let old = std::mem::replace(self, Self::new(phy, rules));
        self.priorities |= old.priorities;
        for (sid, service) in old.own {
            self.set_own(sid, Some(service.rule.clone()), phy, rules);
        }
    }

    pub fn set_own(&mut self, sid: u32, rule: Option<FlowRule>, phy: &Phy, rules: &Rules) {
        let Some(rule) = rule.filter(|_| sid != 0) else {
            self.own.remove(&sid);
            return;
        };
        if rule != self.latest.rule {
            self.latest = Service::new(&rule, phy, rules);
        }
        self.priorities |= 1 << rule.priority;
        self.own.insert(sid, Arc::clone(&self.latest));
    }

    /// Those that any flow has had, highest first.
    #[inline]
    pub fn priorities(&self) -> impl Iterator<Item = u8> + use<> {
        let mut bits = self.priorities;
        std::iter::from_fn(move || {
            let highest = bits.checked_ilog2()?;
            bits ^= 1 << highest;
            Some(highest as u8)
        })
    }

    pub fn of(&self, sid: u32) -> &Arc<Service> {
        let of_tier = || self.tiers.position(sid).map_or(&self.of_others, |at| &self.of_tiers[at]);
        if sid == 0 { &self.of_sid_zero } else { self.own.get(&sid).unwrap_or_else(of_tier) }
    }

    /// The rule in effect, with the channel's defaults filled in.
    pub fn rule_of(&self, sid: u32, bursts: Option<&Bursts>) -> FlowRule {
        let Service { rule, concatenates, profiles, .. } = &**self.of(sid);
        FlowRule {
            max_wait: rule.max_wait.or(self.max_wait),
            profiles: bursts.map_or(Vec::new(), |it| it.names(*profiles)),
            concatenate: Some(*concatenates),
            ..rule.clone()
        }
    }
}
