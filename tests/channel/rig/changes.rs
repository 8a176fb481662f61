//! Changes, made as a daemon makes them: the provisioning decides, and the channel follows.

use std::time::Duration;

use grantd::internals::scheduler::{Denial, FlowRule, Rejection, Size, Wanted};

use super::{Rig, spec_of};
use crate::{
    checker::{Change, Event},
    setup::{Region, Setup, Tier, names},
};

/// The datagrams that a change took, or why it was not made.
type Outcome = Result<Vec<Rejection>, Denial>;

impl Rig {
    pub fn reload(&mut self, setup: &Setup) -> Outcome {
        let spec = spec_of(setup).map_err(Denial::Invalid)?;
        self.provisioning = self.provisioning.rebased(spec.rules, 1.0)?;
        self.follow_rules(Change::Reloaded(Box::new(setup.clone())))
    }

    pub fn set_flow(&mut self, sid: u32, tier: Option<Tier>) -> Outcome {
        let mut rejected = Vec::new();
        for (sid, rule) in self.provisioning.set_flows(&[(sid, tier.as_ref().map(rule_of))])? {
            rejected.extend(self.channel.set_flow(sid, rule));
        }
        self.report_change(Change::Flow { sid, tier }, rejected)
    }

    /// The region's offset counts only if it is `fixed`.
    pub fn reserve(&mut self, name: &str, region: Region, fixed: bool) -> Outcome {
        let Region { kind, sid, minislots, period, offset } = region;
        let (size, offset) = (Size::Minislots(minislots), fixed.then_some(offset));
        let placed = self.provisioning.reserve(name, Wanted { kind, sid, size, period, offset })?;
        let region = Region { offset: offset.unwrap_or(placed.offset), ..region };
        self.follow_rules(Change::Reserved { name: name.into(), region })
    }

    pub fn release(&mut self, name: &str) -> Outcome {
        self.provisioning.release(name)?;
        self.follow_rules(Change::Released { name: name.into() })
    }

    fn follow_rules(&mut self, change: Change) -> Outcome {
        let rejected = self.channel.set_rules(self.provisioning.rules().clone());
        self.report_change(change, rejected)
    }

    fn report_change(&mut self, change: Change, rejected: Vec<Rejection>) -> Outcome {
        self.report(&Event::Changed { change, rejected: rejected.clone() });
        self.measure();
        Ok(rejected)
    }
}

fn rule_of(tier: &Tier) -> FlowRule {
    FlowRule {
        priority: tier.priority,
        weight: tier.weight,
        max_rate_bps: tier.rate_bps,
        min_rate_bps: tier.min_rate_bps,
        max_burst_bytes: tier.rate_bps.or(tier.min_rate_bps).map(|_| tier.burst_bytes),
        max_wait: tier.max_wait_ns.map(Duration::from_nanos),
        profiles: names(&tier.profiles),
        concatenate: tier.concatenate,
    }
}
