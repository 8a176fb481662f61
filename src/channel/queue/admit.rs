//! Letting a datagram into the queue, within the backlog limits.

use super::{
    Level, Queue,
    flow::{Flow, Standing, Waiting},
    list::{Links, List},
    pool::Key,
};
use crate::{
    channel::{
        datagram::{Refusal, StreamKey},
        time::Position,
    },
    pack::bins::Form,
};

/// A datagram that the channel can carry, with its size in both units.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub id: u64,
    pub sid: u32,
    pub minislots: u32,
    pub bytes: u32,
    pub form: Form,
    pub arrival: Position,
}

impl Queue {
    /// `now` is the first minislot that is not yet published.
    #[inline]
    pub fn admit(
        &mut self,
        stream: StreamKey,
        request: Request,
        now: Position,
    ) -> Result<(), Refusal> {
        let flow_key = match self.flow_of(stream, request.sid) {
            Some(key) => self.check_backlog(&self.flows[key], request).map(|()| key)?,
            None => self.start_flow(stream, request.sid)?,
        };
        let key = self.datagrams.insert(Waiting {
            id: request.id,
            arrival: request.arrival,
            stream,
            flow: flow_key,
            minislots: request.minislots,
            bytes: request.bytes,
            form: request.form,
            fragments: 0,
            in_flow: Links::default(),
            in_stream: Links::default(),
        });

        let flow = &mut self.flows[flow_key];
        let leads_its_line = flow.line.is_empty();
        flow.line.push(&mut self.datagrams, key);
        flow.minislots += u64::from(request.minislots);
        flow.bytes += u64::from(request.bytes);
        let stream = &mut self.streams[stream.index()];
        stream.datagrams[usize::from(flow.level)].push(&mut self.datagrams, key);
        stream.waiting += 1;
        let level = &mut self.levels[usize::from(flow.level)];
        level.datagrams += 1;
        level.minislots += u64::from(request.minislots);
        if leads_its_line {
            self.refile(flow_key, now);
        }
        Ok(())
    }

    pub(super) fn flow_of(&self, stream: StreamKey, sid: u32) -> Option<Key> {
        match sid {
            0 => self.streams[stream.index()].own_flow,
            _ => self.flow_of_sid.get(&sid).copied(),
        }
    }

    /// Whether a flow that holds something may add `request`.
    #[inline]
    fn check_backlog(&self, flow: &Flow, request: Request) -> Result<(), Refusal> {
        if flow.has_rate
            && flow.bytes + u64::from(request.bytes) > self.services.get(flow.service).backlog_bytes
        {
            return Err(Refusal::AheadOfRate);
        }
        let (level, limit) = (&self.levels[usize::from(flow.level)], self.backlog_limit);
        let size = u64::from(request.minislots);
        if level.minislots + size <= limit {
            return Ok(());
        }
        // Only those who filled the backlog are turned away, until it is twice its size.
        let has_its_share = flow.minislots > limit / level.flows || flow.minislots + size > limit;
        if has_its_share || level.minislots + size > 2 * limit {
            return Err(Refusal::BacklogFull);
        }
        Ok(())
    }

    fn start_flow(&mut self, stream: StreamKey, sid: u32) -> Result<Key, Refusal> {
        let service = self.services.find(sid);
        let (level, has_rate) =
            (self.services.get(service).level, self.services.get(service).tariff.is_some());
        let Level { flows, buckets, .. } = &self.levels[usize::from(level)];
        // A stream that holds nothing did not cause the crowd, and streams have their own limit.
        let no_flow_left = *flows >= self.max_flows as u64 && self.len_of(stream) > 0;
        let no_bucket_left = has_rate && buckets.len() >= self.max_flows && !buckets.has(sid);
        if no_flow_left || no_bucket_left {
            return Err(Refusal::TooManyFlows);
        }
        let debts = &mut self.levels[usize::from(level)].rota.debts;
        let paid_at = match sid {
            0 => std::mem::take(&mut self.streams[stream.index()].own_debt),
            _ => debts.take(sid),
        };
        let key = self.flows.insert(Flow {
            sid,
            service,
            level,
            line: List::default(),
            seats: 0,
            seated_minislots: 0,
            has_free_seat: true,
            has_rate,
            minislots: 0,
            bytes: 0,
            credit: debts.credit(paid_at),
            charged_at: debts.share(),
            standing: Standing::Absent,
            release: Position::default(),
            in_rota: Links::default(),
        });
        match sid {
            0 => self.streams[stream.index()].own_flow = Some(key),
            _ => drop(self.flow_of_sid.insert(sid, key)),
        }
        self.levels[usize::from(level)].flows += 1;
        Ok(key)
    }
}
