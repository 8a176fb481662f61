//! Putting a flow where it belongs after it has changed, and forgetting flows that stay idle.

use super::{
    Queue,
    flow::{FlowKey, Standing},
};
use crate::channel::time::Position;

/// So many idle flows are forgotten at a time, which keeps each MAP quick.
const FORGOTTEN_AT_ONCE: usize = 256;

impl Queue {
    /// Refiles the flows whose timers are due by `now`.
    #[inline]
    pub fn wake(&mut self, now: Position) {
        while let Some(key) = self.timers.first_due(now) {
            self.timers.cancel(key, &mut self.flows[key]);
            self.refile(key, now);
        }
    }

    #[inline]
    pub(super) fn refile(&mut self, key: FlowKey, now: Position) {
        let flow = &mut self.flows[key];
        let turns = &mut self.levels[usize::from(flow.priority)].turns;
        if flow.fifo.is_empty() {
            self.rest(key, now);
        } else if flow.has_rate
            && flow.has_free_seat
            && flow.fifo.has_unseated()
            && let Some(rate) = flow.service.ceiling
            && let until = flow.ceiling.solvent_at(rate)
            && until > now
        {
            self.timers.set(key, flow, until);
            turns.file(&mut self.flows, key, Standing::Throttled);
        } else {
            turns.refile(&mut self.flows, key);
        }
    }

    /// Counts a flow that held nothing among those that hold something.
    #[inline]
    pub(super) fn activate(&mut self, key: FlowKey) {
        self.leave_rest(key);
        self.flows.set_holding(key, true);
        let flow = &mut self.flows[key];
        let level = &mut self.levels[usize::from(flow.priority)];
        (flow.standing, flow.has_free_seat) = (Standing::Seated, true);
        level.turns.resume(flow);
        level.flows += 1;
        self.busy_levels |= 1 << flow.priority;
    }

    /// Files a flow that holds nothing.
    pub(super) fn rest(&mut self, key: FlowKey, now: Position) {
        let flow = &mut self.flows[key];
        let (priority, full_at) = (flow.priority, flow.ceiling.full_at());
        if matches!(flow.standing, Standing::Idle | Standing::Refilling) {
            self.leave_rest(key);
        } else {
            flow.emptied_at = now;
            self.flows.set_holding(key, false);
            let level = &mut self.levels[usize::from(priority)];
            level.turns.file(&mut self.flows, key, Standing::Seated);
            level.flows -= 1;
            if level.flows == 0 {
                level.turns.forgive_debts();
                self.busy_levels &= !(1 << priority);
            }
        }
        self.enter_rest(key, full_at > now);
    }

    pub(super) fn enter_rest(&mut self, key: FlowKey, is_refilling: bool) {
        let flow = &mut self.flows[key];
        if is_refilling {
            flow.standing = Standing::Refilling;
            self.levels[usize::from(flow.priority)].refilling += 1;
            self.timers.set(key, flow, flow.ceiling.full_at());
        } else {
            flow.standing = Standing::Idle;
            self.timers.cancel(key, flow);
            self.idle.push(&mut self.flows, key);
            self.idle_count += 1;
        }
    }

    #[inline]
    fn leave_rest(&mut self, key: FlowKey) {
        let flow = &self.flows[key];
        if flow.standing == Standing::Idle {
            self.idle.remove(&mut self.flows, key);
            self.idle_count -= 1;
        } else {
            self.levels[usize::from(flow.priority)].refilling -= 1;
        }
    }

    /// Forgets some of the flows that have been idle for a minute.
    #[inline]
    pub fn forget_idle(&mut self, now: Position) {
        for _ in 0..FORGOTTEN_AT_ONCE {
            match self.idle.first() {
                Some(key) if now.since(self.flows[key].emptied_at) >= self.memory_span => {
                    self.forget(key);
                }
                _ => break,
            }
        }
    }

    /// Forgets a flow that is idle.
    pub(super) fn forget(&mut self, key: FlowKey) {
        self.leave_rest(key);
        if let Some(stream) = self.flows[key].owner {
            self.streams[stream].own_flow = None;
        }
        self.flows.remove(key);
    }
}
