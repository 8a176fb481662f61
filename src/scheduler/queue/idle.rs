//! Flows that hold nothing: remembering them, and forgetting them.

use std::sync::Arc;

use super::{
    Queue,
    flow::{Flow, FlowKey, Standing},
};
use crate::scheduler::{datagram::StreamKey, time::Position};

impl Queue {
    /// Makes the record of a flow that has sent nothing yet.
    pub(super) fn remember(&mut self, stream: StreamKey, sid: u32) -> FlowKey {
        if self.flows.len() >= self.limits.max_flows {
            self.forget_idle(1, |_| true);
        }
        let key = self.flows.insert(Flow::new(sid, Arc::clone(self.services.of(sid))));
        if sid == 0 {
            self.streams[stream].own_flow = Some(key);
        }
        key
    }

    /// Counts a flow that held nothing among those that hold something.
    #[inline]
    pub(super) fn activate(&mut self, key: FlowKey, arrival: Position, now: Position) {
        self.unfile(key);
        self.flows.set_holding(key, true);
        let flow = &mut self.flows[key];
        let level = &mut self.levels[usize::from(flow.service.priority)];
        level.holding.add_flow(flow.service.weight.weight, 0);
        self.sid_zero.flows += usize::from(flow.sid == 0);
        // A modem with a backlog asks again as soon as it is granted.
        let is_persistent = flow.share.tag() > 0
            && arrival < flow.figures.updated_at().plus(self.limits.longest_pause);
        if !is_persistent {
            flow.share.resume(&flow.service.weight, level.clock);
        }
        if flow.service.is_timed {
            flow.ceiling.overflow_until(now);
            flow.floor.overflow_until(now);
        }
    }

    /// The reverse, for a flow whose last datagram has ended.
    #[inline]
    pub(super) fn deactivate(&mut self, key: FlowKey, now: Position) {
        self.unfile(key);
        self.flows.set_holding(key, false);
        let flow = &mut self.flows[key];
        let level = &mut self.levels[usize::from(flow.service.priority)];
        level.holding.remove_flow(flow.service.weight.weight, 0);
        flow.figures.update(now, &self.limits.spans);
        if flow.sid == 0 {
            self.sid_zero.flows -= 1;
            self.sid_zero.figures.update(now, &self.limits.spans);
        }
        self.rest(key, now);
    }

    /// Files an unfiled flow that holds nothing. One of SID 0 lasts as long as its stream.
    #[inline]
    pub(super) fn rest(&mut self, key: FlowKey, now: Position) {
        let flow = &mut self.flows[key];
        if flow.service.is_timed
            && let full_at = flow.ceiling.full_at().max(flow.floor.full_at())
            && full_at > now
        {
            flow.standing = Standing::Refilling;
            self.levels[usize::from(flow.service.priority)].refilling += 1;
            self.timers.set(key, flow, full_at);
        } else {
            flow.standing = Standing::Idle;
            if flow.sid != 0 {
                self.idle.push(&mut self.flows, key);
            }
        }
    }

    /// Forgets up to `most` of the flows that have been idle for a minute.
    #[inline]
    pub fn forget_stale(&mut self, most: usize, now: Position) {
        let spans = self.limits.spans;
        self.forget_idle(most, |flow| flow.figures.is_stale(now, &spans));
    }

    /// Forgets up to `most` of the longest idle flows, for as long as `is_due` says so.
    #[inline]
    pub fn forget_idle(&mut self, most: usize, is_due: impl Fn(&Flow) -> bool) {
        for _ in 0..most {
            match self.idle.first() {
                Some(key) if is_due(&self.flows[key]) => self.forget(key),
                _ => break,
            }
        }
    }

    /// Forgets a flow that holds nothing.
    pub(super) fn forget(&mut self, key: FlowKey) {
        self.unfile(key);
        self.timers.cancel(key, &mut self.flows[key]);
        self.flows.remove(key);
    }
}
