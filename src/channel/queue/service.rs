//! Each SID's rule, in the units that the queue works in.

use std::sync::Arc;

use super::bucket::Rate;
use crate::channel::{
    flow_rule::{FlowRule, Tiers},
    phy::Phy,
    rules::Rules,
    time::saturate,
};

#[derive(Debug)]
pub struct Service {
    pub priority: u8,
    pub ceiling: Option<Rate>,
    /// What a flow may hold: `max_backlog` at its own rate.
    pub backlog_bytes: u64,
}

impl Service {
    fn new(rule: &FlowRule, phy: &Phy, rules: &Rules) -> Arc<Self> {
        let rate = rule.max_rate_bps.filter(|_| phy.is_timed);
        let bytes_in_backlog =
            |bits: u64| saturate(u128::from(bits) * rules.max_backlog.as_nanos() / 8_000_000_000);
        Arc::new(Self {
            priority: rule.priority,
            ceiling: rate.map(|rate| Rate::new(rate, rule.burst_bytes(), phy.tempo)),
            backlog_bytes: rate.map_or(u64::MAX, bytes_in_backlog),
        })
    }
}

#[derive(Debug)]
pub struct Services {
    tiers: Arc<Tiers>,
    of_tiers: Vec<Arc<Service>>,
    of_others: Arc<Service>,
}

impl Services {
    pub fn new(phy: &Phy, rules: &Rules) -> Self {
        Self {
            tiers: Arc::clone(&rules.tiers),
            of_tiers: rules.tiers.iter().map(|tier| Service::new(&tier.rule, phy, rules)).collect(),
            of_others: Service::new(&FlowRule::default(), phy, rules),
        }
    }

    pub fn of(&self, sid: u32) -> &Arc<Service> {
        self.tiers.position(sid).map_or(&self.of_others, |tier| &self.of_tiers[tier])
    }
}
