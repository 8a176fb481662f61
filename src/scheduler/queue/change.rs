//! Applying new rules to the flows, and to what they hold.

use std::sync::Arc;

use super::{
    Queue,
    fifo::Choice,
    flow::{FlowKey, Standing},
    limits::Limits,
    share::Share,
};
use crate::scheduler::{
    datagram::Rejection, flow_rule::FlowRule, phy::Phy, rules::Rules, time::Position,
};

impl Queue {
    /// Looks at no more flows than the change concerns, since a call is placed many times a second.
    pub fn set_rules(
        &mut self,
        phy: &Phy,
        (old, new): (&Rules, &Rules),
        now: Position,
        rejections: &mut Vec<Rejection>,
    ) {
        self.limits = Limits::new(phy, new);
        let has_new_services = !Arc::ptr_eq(&old.tiers, &new.tiers)
            || (old.max_wait, old.max_backlog) != (new.max_wait, new.max_backlog);
        if has_new_services {
            self.services.set_rules(phy, new);
            let keys: Vec<FlowKey> = self.flows.from(FlowKey::FIRST).map(|(key, _)| key).collect();
            keys.into_iter().for_each(|key| self.renew_service(key, now, rejections));
        }

        let has_new_seating = (old.policy, old.window) != (new.policy, new.window);
        let has_shorter_gaps = new.timeline.largest_gap() < old.timeline.largest_gap();
        let mut from = FlowKey::FIRST;
        while (has_new_seating || has_shorter_gaps)
            && let Some(key) = self.flows.next_holding(from)
        {
            let flow = &self.flows[key];
            // A parked flow may be waiting for more room than any gap now has.
            if has_new_seating
                || matches!(flow.standing, Standing::Parked { least_room } if u32::from(least_room) > self.limits.largest_gap)
                || flow.fifo.iter().any(|it| self.limits.check_fit(it, &flow.service).is_err())
            {
                self.reject_misfits(key, now, rejections);
            }
            from = key.successor();
        }
        if has_new_seating {
            self.windows.iter_mut().for_each(|window| window.reset(new.window));
        }
    }

    pub fn set_flow(
        &mut self,
        (sid, rule): (u32, Option<FlowRule>),
        phy: &Phy,
        rules: &Rules,
        now: Position,
        rejections: &mut Vec<Rejection>,
    ) {
        self.services.set_own(sid, rule, phy, rules);
        if let Some(key) = self.flows.of_sid(sid) {
            self.renew_service(key, now, rejections);
        }
    }

    /// Gives a flow the service that its SID now has.
    fn renew_service(&mut self, key: FlowKey, now: Position, rejections: &mut Vec<Rejection>) {
        let new = Arc::clone(self.services.of(self.flows[key].sid));
        if new == self.flows[key].service {
            self.flows[key].service = new;
            return;
        }
        self.unseat(key);
        let flow = &mut self.flows[key];
        let old = std::mem::replace(&mut flow.service, Arc::clone(&new));
        flow.ceiling.change_rate(old.ceiling, new.ceiling, now);
        flow.floor.change_rate(old.floor, new.floor, now);
        self.timers.cancel(key, flow);
        let [from, to] = [old.priority, new.priority].map(usize::from);
        if from != to {
            flow.share = Share::level_with(self.levels[to].clock);
        }
        if flow.fifo.is_empty() {
            return self.rest(key, now);
        }
        let (datagrams, minislots) = (flow.fifo.len() as u64, flow.fifo.minislots());
        self.levels[from].holding.remove_flow(old.weight.weight, minislots);
        self.levels[from].datagrams -= datagrams;
        if let Some(bursts) = self.limits.cost.bursts().filter(|_| old.profiles != new.profiles) {
            flow.fifo.remeasure(|datagram| datagram.minislots_left(bursts, new.profiles));
        }
        self.levels[to].holding.add_flow(new.weight.weight, flow.fifo.minislots());
        self.levels[to].datagrams += datagrams;
        self.timers.set(key, flow, flow.expires_at());
        self.reject_misfits(key, now, rejections);
    }

    /// Rejects what a flow holds that no gap can carry, and files the flow anew.
    fn reject_misfits(&mut self, key: FlowKey, now: Position, rejections: &mut Vec<Rejection>) {
        let (sid, limits) = (self.flows[key].sid, self.limits.clone());
        let service = Arc::clone(&self.flows[key].service);
        self.withdraw(key, now, |_, datagram| match limits.check_fit(datagram, &service) {
            Ok(()) => Choice::Keep,
            Err(refusal) => {
                rejections.push(datagram.rejected(sid, refusal));
                Choice::Take
            }
        });
    }
}
