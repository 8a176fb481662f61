//! Letting a datagram into the queue, within the backlog limits.

use super::{
    Queue,
    class::Kind,
    fifo::Waiting,
    flow::{Flow, FlowKey, Standing},
};
use crate::{
    pack::item::Form,
    scheduler::{
        datagram::{Datagram, Refusal, StreamKey},
        time::Position,
    },
};

impl Queue {
    /// Refuses a sound datagram too, if it is `barred`. `now` is the first minislot that is not yet
    /// published.
    #[inline]
    pub fn admit(
        &mut self,
        stream: StreamKey,
        request: Datagram,
        (arrival, now): (Position, Position),
        barred: Option<Refusal>,
    ) -> Result<(), Refusal> {
        let Datagram { id, size, sid, no_fragment } = request;
        let form = if no_fragment { Form::Uncuttable } else { Form::Whole };
        let mut datagram = Waiting {
            id,
            arrival,
            stream,
            bytes: 0,
            fragments: 0,
            minislots: 0,
            form,
            counts_headers: false,
        };
        let known = self.flow_of(stream, sid);
        let service = known.map_or_else(|| self.services.of(sid), |key| &self.flows[key].service);
        self.limits.measure(&mut datagram, size, service)?;
        barred.map_or(Ok(()), Err)?;

        let (key, minislots) =
            (known.unwrap_or_else(|| self.remember(stream, sid)), datagram.minislots);
        if self.flows[key].fifo.is_empty() {
            if let Err(refusal) = self.check_flow_limit(&self.flows[key], stream) {
                self.unfile(key);
                self.rest(key, now);
                return Err(refusal);
            }
            self.resume_sid_zero(sid, now);
            self.activate(key, arrival, now);
            self.flows[key].figures.resume(now, &self.limits.spans);
        } else {
            self.check_backlog(&self.flows[key], datagram)?;
        }

        let (flow, stream) = (&mut self.flows[key], &mut self.streams[stream]);
        flow.fifo.push(datagram);
        (stream.waiting, stream.last_sid) = (stream.waiting + 1, Some(sid));
        self.waiting += 1;
        self.stored += 1;
        let level = &mut self.levels[usize::from(flow.service.priority)];
        level.datagrams += 1;
        level.holding.minislots += u64::from(minislots);
        if let Some(max_wait) = flow.service.max_wait {
            self.timers.set(key, flow, datagram.expires_at(max_wait));
        }
        match flow.standing {
            Standing::Throttled => level.throttled.minislots += u64::from(minislots),
            Standing::Ready if flow.class.kind() != Kind::Light => {}
            Standing::AwaitingSeat if flow.fifo.len() > usize::from(flow.seats) + 1 => {}
            Standing::Parked { .. } => {}
            _ => self.refile(key, now),
        }
        Ok(())
    }

    /// Counts a datagram that was not admitted in the figures of its flow. A flow that is not
    /// remembered gets a record if `may_remember`, and if there is room for one.
    pub fn count_refusal(
        &mut self,
        stream: StreamKey,
        sid: u32,
        may_remember: bool,
        now: Position,
    ) {
        if sid == 0 {
            self.resume_sid_zero(sid, now);
            self.sid_zero.figures.rejected_datagrams += 1;
            return;
        }
        let has_room = self.flows.len() < self.limits.max_flows || !self.idle.is_empty();
        let key = match self.flows.of_sid(sid) {
            None if may_remember && has_room => self.remember(stream, sid),
            None => return,
            Some(key) => key,
        };
        if self.flows[key].fifo.is_empty() {
            self.flows[key].figures.resume(now, &self.limits.spans);
            self.unfile(key);
            self.rest(key, now);
        }
        self.flows[key].figures.rejected_datagrams += 1;
    }

    #[inline]
    pub(super) fn flow_of(&self, stream: StreamKey, sid: u32) -> Option<FlowKey> {
        match sid {
            0 => self.streams[stream].own_flow,
            _ => self.flows.of_sid(sid),
        }
    }

    #[inline]
    fn resume_sid_zero(&mut self, sid: u32, now: Position) {
        if sid == 0 && self.sid_zero.flows == 0 {
            self.sid_zero.figures.resume(now, &self.limits.spans);
        }
    }

    /// Whether a flow that holds nothing may start.
    #[inline]
    fn check_flow_limit(&self, flow: &Flow, stream: StreamKey) -> Result<(), Refusal> {
        let (level, most) =
            (&self.levels[usize::from(flow.service.priority)], self.limits.max_flows);
        // A stream that holds nothing did not cause the crowd, and streams have their own limit.
        let no_flow_left = level.holding.flows >= most as u64 && self.len_of(stream) > 0;
        let no_bucket_left = level.refilling >= most
            && flow.standing != Standing::Refilling
            && (flow.service.ceiling.is_some() || flow.service.floor.is_some());
        match self.limits.is_timed && (no_flow_left || no_bucket_left) {
            true => Err(Refusal::TooManyFlows),
            false => Ok(()),
        }
    }

    /// Whether a flow that holds something may add `datagram`.
    #[inline]
    fn check_backlog(&self, flow: &Flow, datagram: Waiting) -> Result<(), Refusal> {
        let (service, limit) = (&flow.service, self.limits.backlog_minislots);
        let bytes = flow.fifo.bytes() + u64::from(datagram.bytes);
        if service.is_timed && bytes > service.most_bytes {
            return Err(Refusal::AheadOfRate);
        }
        let level = &self.levels[usize::from(service.priority)];
        let (held, size) = (flow.fifo.minislots(), u64::from(datagram.minislots));
        if level.holding.minislots + size <= limit {
            return Ok(());
        }

        // What other flows hold for want of tokens does not count against this one.
        let mut throttled = level.throttled;
        if flow.standing == Standing::Throttled {
            throttled.remove_flow(service.weight.weight, held);
        }
        let total = level.holding.minislots - throttled.minislots + size;
        let weights = level.holding.weight - throttled.weight;
        let share = u128::from(limit) * u128::from(service.weight.weight) / u128::from(weights);
        // Only those who filled the backlog are turned away, until it is twice its size.
        let is_over = u128::from(held) > share || held + size > limit || total > 2 * limit;
        let is_burst = service.ceiling.is_some()
            && bytes <= service.rule.burst_bytes().into()
            && total - held - size <= limit;
        match total > limit && is_over && !is_burst && held + size > service.assured_minislots {
            true => Err(Refusal::BacklogFull),
            false => Ok(()),
        }
    }
}
