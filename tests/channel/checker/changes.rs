//! A change applies from the next MAP on, to what waits too, and takes only what no gap can carry.
//!
//! The checker keeps its own list of reservations, so each later MAP shows whether one has moved.

use grantd::internals::scheduler::{Policy, Reason, Rejection};

use super::{Calendar, Case, Checker, Promise, Verdict, Violation, ledger::Entry};
use crate::setup::{Region, Setup, Tier};

/// A change that was accepted. One that was denied must leave no trace.
#[derive(Clone, Debug)]
pub enum Change {
    Reloaded(Box<Setup>),
    Flow { sid: u32, tier: Option<Tier> },
    Reserved { name: String, region: Region },
    Released { name: String },
}

impl Checker {
    pub(super) fn changed(&mut self, change: &Change, rejected: &[Rejection]) -> Verdict {
        let could_cut = self.setup.policy != Policy::Nf;
        self.amend_setup(change)?;
        self.calendar = Calendar::new(&self.setup).ok_or_else(|| Violation {
            promise: Promise::NoOverlap,
            detail: format!("{change:?} leaves no sound timeline"),
        })?;
        require!(
            self.setup.min_rates_bps() <= self.calendar.capacity_bps(&self.setup),
            MinimumRate,
            "{change:?} promises more than the gaps carry"
        );
        self.backlog_minislots = self.calendar.backlog_minislots(&self.setup);
        self.widest_window = self.widest_window.max(self.setup.window);
        self.priorities |= self.setup.priorities();
        self.barren_maps = 0;

        let mut due = Vec::new();
        for index in 0..self.ledger.flows.len() {
            let (flow, gap) = (&self.ledger.flows[index], self.calendar.largest_gap);
            let tier = self.setup.tier_of(flow.sid);
            if tier != flow.tier || could_cut != (self.setup.policy != Policy::Nf) {
                self.renew(index, tier);
            }
            let sid = self.ledger.flows[index].sid;
            let misfits = self.ledger.withdraw(index, |flow, it| flow.misfit(it, gap).is_some());
            due.extend(misfits.iter().map(|entry| (entry.id, sid, entry.stream)));
        }
        self.cases.note(Case::RejectedByChange, !due.is_empty());
        self.rejected(Reason::TooLarge, due, rejected)
    }

    fn amend_setup(&mut self, change: &Change) -> Verdict {
        let (setup, is_busy) = (&mut self.setup, !self.ledger.holding.is_empty());
        match change.clone() {
            Change::Reloaded(new) => {
                self.cases.note(Case::PolicyChanged, is_busy && new.policy != setup.policy);
                self.cases.note(Case::ReloadedUnderCall, !setup.reservations.is_empty());
                let Setup { own_tiers, reservations, .. } = setup.clone();
                *setup = Setup { own_tiers, reservations, ..*new };
            }
            Change::Flow { sid, tier: Some(tier) } => drop(setup.own_tiers.insert(sid, tier)),
            Change::Flow { sid, tier: None } => drop(setup.own_tiers.remove(&sid)),
            Change::Reserved { name, region } => {
                let before = setup.reservations.insert(name, region);
                require!(before.is_none_or(|it| it == region), Tiling, "{before:?} has moved");
                self.cases.note(Case::Reserved, is_busy);
            }
            Change::Released { name } => {
                let was_held = setup.reservations.remove(&name).is_some();
                self.cases.note(Case::Released, is_busy && was_held);
            }
        }
        Ok(())
    }

    /// Takes a flow's datagrams out, gives it its new rule, and puts them back in their order.
    fn renew(&mut self, index: usize, tier: Tier) {
        let now = self.start_of(self.next_map);
        let (flow, cases) = (&self.ledger.flows[index], &mut self.cases);
        let (counts, is_busy) = ((flow.entered, flow.ended), flow.held.datagrams > 0);
        cases.note(Case::PriorityChanged, is_busy && tier.priority != flow.tier.priority);
        cases.note(Case::RateChanged, is_busy && tier.rate_bps != flow.tier.rate_bps);
        let has_new_profiles = tier.profiles != flow.tier.profiles;
        cases.note(Case::ProfilesChanged, is_busy && has_new_profiles);
        let entries = self.ledger.withdraw(index, |_, _| true);
        self.restart_sharing(index, tier.priority.into());
        self.ledger.set_tier(index, &self.setup, tier, now, is_busy);
        for mut entry in entries {
            if has_new_profiles {
                entry = self.ledger.flows[index].costed(entry);
            }
            // A datagram that has begun can only go on in fragments.
            let may_cut = !entry.no_fragment && self.setup.policy != Policy::Nf || entry.grants > 0;
            self.enter(index, Entry { may_cut, ..entry });
        }
        let flow = &mut self.ledger.flows[index];
        (flow.entered, flow.ended) = counts;
    }
}
