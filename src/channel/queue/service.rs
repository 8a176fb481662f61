//! The priority and rate that each SID gets.

use std::sync::Arc;

use super::bucket::Tariff;
use crate::channel::{
    flow_rule::{FlowRule, Tiers},
    phy::Phy,
    rules::Rules,
    time::saturate,
};

#[derive(Debug)]
pub struct Service {
    /// The place of its priority in [`Rules::priorities`].
    pub level: u8,
    pub tariff: Option<Tariff>,
    /// What a flow may hold: `max_backlog` at its own rate.
    pub backlog_bytes: u64,
}

#[derive(Debug)]
pub struct Services {
    tiers: Arc<Tiers>,
    /// One for each rule, then the one for all other SIDs.
    services: Vec<Service>,
}

impl Services {
    pub fn new(phy: &Phy, rules: &Rules) -> Self {
        let (priorities, default) = (rules.priorities(), FlowRule::default());
        let all = rules.tiers.iter().map(|tier| &tier.rule).chain([&default]);
        let services = all.map(|rule| {
            let rate = rule.max_rate_bps.filter(|_| phy.is_timed);
            let bytes_in_backlog = |bits: u64| {
                saturate(u128::from(bits) * rules.max_backlog.as_nanos() / 8_000_000_000)
            };
            Service {
                level: priorities.partition_point(|&higher| higher > rule.priority) as u8,
                tariff: rate.map(|rate| Tariff::new(rate, rule.burst_bytes(), phy.tempo)),
                backlog_bytes: rate.map_or(u64::MAX, bytes_in_backlog),
            }
        });
        Self { tiers: Arc::clone(&rules.tiers), services: services.collect() }
    }

    /// The number of the service that `sid` gets.
    pub fn find(&self, sid: u32) -> u32 {
        self.tiers.position(sid).unwrap_or(self.services.len() - 1) as u32
    }

    pub fn get(&self, number: u32) -> &Service {
        &self.services[number as usize]
    }
}
