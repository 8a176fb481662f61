//! Letting a datagram into the queue, within the backlog limits.

use std::sync::Arc;

use super::{
    Queue,
    fifo::Waiting,
    flow::{Flow, FlowKey, Standing},
};
use crate::channel::{
    datagram::{Refusal, StreamKey},
    time::Position,
};

impl Queue {
    /// `now` is the first minislot that is not yet published.
    #[inline]
    pub fn admit(&mut self, sid: u32, datagram: Waiting, now: Position) -> Result<(), Refusal> {
        let key = match self.flow_of(datagram.stream, sid) {
            Some(key) => key,
            None => self.remember(datagram.stream, sid, now),
        };
        if self.flows[key].fifo.is_empty() {
            self.check_flow_limit(&self.flows[key], datagram.stream)?;
            self.activate(key);
        } else {
            self.check_backlog(&self.flows[key], datagram)?;
        }

        let (flow, stream) = (&mut self.flows[key], &mut self.streams[datagram.stream]);
        let is_next = !flow.fifo.has_unseated();
        flow.fifo.push(datagram);
        (stream.waiting, stream.last_sid) = (stream.waiting + 1, Some(sid));
        let level = &mut self.levels[usize::from(flow.priority)];
        level.datagrams += 1;
        level.minislots += u64::from(datagram.minislots);
        self.waiting += 1;
        self.stored += 1;
        if is_next {
            self.refile(key, now);
        }
        Ok(())
    }

    #[inline]
    pub(super) fn flow_of(&self, stream: StreamKey, sid: u32) -> Option<FlowKey> {
        match sid {
            0 => self.streams[stream].own_flow,
            _ => self.flows.of_sid(sid),
        }
    }

    /// Makes the record of an idle flow.
    fn remember(&mut self, stream: StreamKey, sid: u32, now: Position) -> FlowKey {
        if let Some(longest_idle) = self.idle.first().filter(|_| self.flows.len() >= self.max_flows)
        {
            self.forget(longest_idle);
        }
        let mut flow = Flow::new(sid, Arc::clone(self.services.of(sid)));
        (flow.owner, flow.emptied_at) = ((sid == 0).then_some(stream), now);
        let key = self.flows.insert(flow);
        if sid == 0 {
            self.streams[stream].own_flow = Some(key);
        }
        self.enter_rest(key, false);
        key
    }

    /// Whether a flow that holds nothing may start.
    #[inline]
    fn check_flow_limit(&self, flow: &Flow, stream: StreamKey) -> Result<(), Refusal> {
        let level = &self.levels[usize::from(flow.priority)];
        // A stream that holds nothing did not cause the crowd, and streams have their own limit.
        let no_flow_left = level.flows >= self.max_flows as u64 && self.len_of(stream) > 0;
        let no_bucket_left =
            flow.has_rate && flow.standing == Standing::Idle && level.refilling >= self.max_flows;
        match self.is_timed && (no_flow_left || no_bucket_left) {
            true => Err(Refusal::TooManyFlows),
            false => Ok(()),
        }
    }

    /// Whether a flow that holds something may add `datagram`.
    #[inline]
    fn check_backlog(&self, flow: &Flow, datagram: Waiting) -> Result<(), Refusal> {
        if flow.has_rate
            && flow.fifo.bytes() + u64::from(datagram.bytes) > flow.service.backlog_bytes
        {
            return Err(Refusal::AheadOfRate);
        }
        let (level, limit) = (&self.levels[usize::from(flow.priority)], self.backlog_limit);
        let (held, size) = (flow.fifo.minislots(), u64::from(datagram.minislots));
        if level.minislots + size <= limit {
            return Ok(());
        }
        // Only those who filled the backlog are turned away, until it is twice its size.
        let has_its_share = held > limit / level.flows || held + size > limit;
        if has_its_share || level.minislots + size > 2 * limit {
            return Err(Refusal::BacklogFull);
        }
        Ok(())
    }
}
