//! The priority and rate that each SID gets.

use super::bucket::Tariff;
use crate::channel::{
    spec::{Clock, FlowRule, Spec},
    time::saturate,
};

#[derive(Debug)]
pub struct Service {
    /// The place of its priority in [`Spec::priorities`].
    pub level: u8,
    pub tariff: Option<Tariff>,
    /// What a flow may hold: `max_backlog` at its own rate.
    pub backlog_bytes: u64,
}

#[derive(Debug)]
pub struct Services {
    rules: Vec<FlowRule>,
    /// One for each rule, then the one for all other SIDs.
    services: Vec<Service>,
}

impl Services {
    pub fn new(spec: &Spec) -> Self {
        let priorities = spec.priorities();
        let rules = spec.flows.iter().map(|rule| (rule.priority, rule.rate));
        let services = rules.chain([(0, None)]).map(|(priority, rate)| {
            let rate = rate.filter(|_| spec.clock != Clock::Demand);
            let bytes_in_backlog = |bits: u64| {
                saturate(u128::from(bits) * spec.max_backlog.as_nanos() / 8_000_000_000)
            };
            Service {
                level: priorities.partition_point(|&higher| higher > priority) as u8,
                tariff: rate.map(|rate| Tariff::new(rate, spec.tempo)),
                backlog_bytes: rate.map_or(u64::MAX, |rate| bytes_in_backlog(rate.bits_per_second)),
            }
        });
        Self { rules: spec.flows.clone(), services: services.collect() }
    }

    /// The number of the service that `sid` gets.
    pub fn find(&self, sid: u32) -> u32 {
        FlowRule::find(&self.rules, sid).unwrap_or(self.rules.len()) as u32
    }

    pub fn get(&self, number: u32) -> &Service {
        &self.services[number as usize]
    }
}
