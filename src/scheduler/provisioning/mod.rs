//! What a channel has promised: its settings, and the rules and reservations that were added since.
//!
//! It decides whether a change can be kept, and works out the [`Rules`] that follow. It knows nothing
//! of what waits, so a driver can do that work without holding up the [`Channel`](super::Channel).

mod bursts;
mod placement;
mod reservations;

use std::collections::{BTreeMap, HashSet};

pub use self::reservations::Wanted;
use super::{flow_rule::FlowRule, invalid::Invalid, phy::Phy, rules::Rules, timeline::Fixed};

/// Why a change was not made. The text gives the cause and the cure.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Denial {
    /// It is wrong whatever else the channel has promised.
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    NoRoom(String),
    #[error("{0}")]
    NameInUse(String),
}

/// A SID's own rule, or `None` to return it to the settings' rule.
pub type FlowChange = (u32, Option<FlowRule>);

/// A method that fails has changed nothing.
#[derive(Clone, Debug)]
pub struct Provisioning {
    phy: Phy,
    /// As the settings give them.
    base: Rules,
    /// `base`, with the reservations in its timeline.
    rules: Rules,
    /// The share of the channel up to which fixed allocations may be added.
    max_fixed: f64,
    flows: BTreeMap<u32, FlowRule>,
    reservations: BTreeMap<String, Fixed>,
    /// Of all SIDs together, each under the rule that is in effect.
    min_rates_bps: u128,
}

impl Provisioning {
    /// `base` has passed its [`check`](Rules::check) against `phy`.
    pub fn new(phy: Phy, base: Rules, max_fixed: f64) -> Self {
        Self {
            min_rates_bps: base.tiers.min_rates_bps(),
            rules: base.clone(),
            flows: BTreeMap::new(),
            reservations: BTreeMap::new(),
            phy,
            base,
            max_fixed,
        }
    }

    /// The same rules and reservations on top of other settings.
    pub fn rebased(&self, mut base: Rules, max_fixed: f64) -> Result<Self, Denial> {
        if base.tiers == self.base.tiers {
            // A channel tells by their address that it need not look at its flows again.
            base.tiers = self.base.tiers.clone();
        }
        let mut next = Self::new(self.phy.clone(), base, max_fixed);
        let flows: Vec<_> = self.flows.iter().map(|(&sid, it)| (sid, Some(it.clone()))).collect();
        next.set_flows(&flows)?;
        next.restore(self.reservations.clone())?;
        Ok(next)
    }

    /// What the channel should run by, beside the [`flows`](Self::flows).
    pub fn rules(&self) -> &Rules {
        &self.rules
    }

    /// The SIDs that have rules of their own.
    pub fn flows(&self) -> &BTreeMap<u32, FlowRule> {
        &self.flows
    }

    /// The minimum rates of all SIDs together.
    pub fn min_rates_bps(&self) -> u128 {
        self.min_rates_bps
    }

    pub fn reservations(&self) -> &BTreeMap<String, Fixed> {
        &self.reservations
    }

    /// Makes all of `changes`, and returns those that changed anything.
    pub fn set_flows(&mut self, changes: &[FlowChange]) -> Result<Vec<FlowChange>, Denial> {
        self.check_flows(changes)?;
        let is_new = |(sid, rule): &&FlowChange| self.flows.get(sid) != rule.as_ref();
        let changes: Vec<FlowChange> = changes.iter().filter(is_new).cloned().collect();
        self.check_new_profiles(&changes)?;

        let (mut min_rates_bps, mut count) = (self.min_rates_bps, self.flows.len());
        for (sid, new) in &changes {
            let (old, of_tier) = (self.flows.get(sid), self.base.tiers.rule_of(*sid));
            let min_rate = |own: Option<&FlowRule>| {
                u128::from(own.or(of_tier).and_then(|rule| rule.min_rate_bps).unwrap_or(0))
            };
            min_rates_bps = min_rates_bps + min_rate(new.as_ref()) - min_rate(old);
            count = count + usize::from(new.is_some()) - usize::from(old.is_some());
        }
        if count > self.base.max_flows {
            return Err(Denial::NoRoom(format!(
                "{count} SIDs would have rules of their own, but `limits.flows` is {}; reset some, or give ranges of SIDs their rule in the settings",
                self.base.max_flows
            )));
        }
        self.rules.check_min_rates(&self.phy, min_rates_bps).map_err(no_room)?;

        self.min_rates_bps = min_rates_bps;
        for (sid, rule) in &changes {
            match rule {
                Some(rule) => self.flows.insert(*sid, rule.clone()),
                None => self.flows.remove(sid),
            };
        }
        Ok(changes)
    }

    fn check_flows(&self, changes: &[FlowChange]) -> Result<(), Denial> {
        let mut seen = HashSet::with_capacity(changes.len());
        for (sid, rule) in changes {
            let problem = match rule {
                _ if !seen.insert(sid) => "this `sid` is given twice; give each one rule".into(),
                Some(_) if *sid == 0 => "`sid` must be above 0".into(),
                Some(_) if let Err(invalid) = self.phy.check_sid(*sid) => invalid.message,
                Some(rule) if let Err(invalid) = self.base.check_flow(rule, &self.phy) => {
                    invalid.message
                }
                _ => continue,
            };
            return Err(Denial::Invalid(format!("the rule for SID {sid}: {problem}")));
        }
        Ok(())
    }
}

fn no_room(invalid: Invalid) -> Denial {
    Denial::NoRoom(invalid.message)
}

#[cfg(test)]
mod tests;
