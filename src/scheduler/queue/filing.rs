//! Putting a flow where it belongs after it has changed.

use super::{
    Queue,
    class::{Class, Kind},
    flow::{Flow, FlowKey, Standing},
};
use crate::scheduler::time::Position;

impl Queue {
    /// Files a flow that holds something, after its datagrams, seats or tokens changed. Only a flow
    /// with no seat changes its class.
    #[inline]
    pub(super) fn refile(&mut self, key: FlowKey, now: Position) {
        let flow = &self.flows[key];
        if flow.seats == 0 {
            self.classify(key, now);
        } else if flow.fifo.has_unseated() && self.has_seat_for(flow) {
            if flow.standing != Standing::Ready {
                let turn = flow.service.weight.turn_of(flow.next_tag());
                self.roster.make_ready(&mut self.flows, key, turn);
            }
        } else if flow.fifo.has_unseated() {
            self.roster.await_seat(&mut self.flows, key);
        } else {
            self.roster.stand_down(&mut self.flows, key);
        }
    }

    #[inline]
    fn classify(&mut self, key: FlowKey, now: Position) {
        let flow = &mut self.flows[key];
        let (priority, weight) = (flow.service.priority, &flow.service.weight);
        let clock = self.levels[usize::from(priority)].clock;
        let Some(&first) = flow.fifo.oldest() else { return };
        flow.share.limit_lag(weight, clock);
        let behind = flow.fifo.minislots() - u64::from(first.minislots);
        let is_sparing = flow.share.is_light(behind, weight, clock);
        let (mut class, mut turn) = if is_sparing && behind == 0 {
            (Class::of(priority, Kind::Light), self.limits.light_turn(now, first.minislots))
        } else {
            // A SID's short burst need not wait for the plans of others either.
            let is_early = is_sparing && flow.sid != 0 || flow.share.is_late(weight, clock);
            let kind = if is_early { Kind::Late } else { Kind::Normal };
            (Class::of(priority, kind), weight.turn_of(flow.share.tag()))
        };
        if flow.service.is_timed {
            let (solvent_at, owed_at) = (flow.solvent_at(), flow.owed_at());
            // A datagram that has begun goes on however deep the debt.
            if solvent_at > now && first.fragments == 0 {
                self.timers.set(key, flow, solvent_at);
                return self.throttle(key);
            } else if owed_at <= now {
                (class, turn) = (Class::GUARANTEED, 0);
            } else {
                self.timers.set(key, flow, owed_at);
            }
        }
        self.enlist(key, class, turn);
    }

    /// Makes a flow with no seat ready in `class`. If it is so already, it keeps its place.
    #[inline]
    pub(super) fn enlist(&mut self, key: FlowKey, class: Class, turn: u64) {
        let flow = &self.flows[key];
        if flow.class != class || !flow.standing.is_eligible() {
            self.unfile(key);
            self.roster.join(&mut self.flows, key, class);
        } else if flow.standing == Standing::Ready {
            return;
        }
        self.roster.make_ready(&mut self.flows, key, turn);
    }

    fn throttle(&mut self, key: FlowKey) {
        self.unfile(key);
        let Flow { service, fifo, standing, .. } = &mut self.flows[key];
        *standing = Standing::Throttled;
        let level = &mut self.levels[usize::from(service.priority)];
        level.throttled.add_flow(service.weight.weight, fifo.minislots());
    }

    /// Takes a flow with no seat from wherever it is filed. The caller files it anew.
    #[inline]
    pub(super) fn unfile(&mut self, key: FlowKey) {
        let Flow { service, fifo, standing, sid, .. } = &self.flows[key];
        let level = &mut self.levels[usize::from(service.priority)];
        match standing {
            Standing::Unfiled => {}
            Standing::Idle if *sid == 0 => {}
            Standing::Idle => self.idle.remove(&mut self.flows, key),
            Standing::Refilling => level.refilling -= 1,
            Standing::Throttled => {
                level.throttled.remove_flow(service.weight.weight, fifo.minislots());
            }
            _ => self.roster.leave(&mut self.flows, key),
        }
        self.flows[key].standing = Standing::Unfiled;
    }

    /// Takes back a flow's seats, and unfiles it.
    pub(super) fn unseat(&mut self, key: FlowKey) {
        let flow = &mut self.flows[key];
        if flow.seats > 0 {
            self.windows[flow.class.index()].remove_flow(key);
            (flow.seats, flow.seated_minislots) = (0, 0);
            flow.fifo.unseat_all();
            self.spoilt.insert(flow.class);
        }
        self.unfile(key);
    }
}
