//! Looking at the flows, a slice at a time.

use super::{
    Queue,
    class::{Class, Classes},
    flow::{Flow, FlowKey},
};
use crate::scheduler::{
    figures::{Figures, FlowReport, Hold},
    time::Position,
};

/// How far a survey of the flows has got. A flow that is remembered all along is met once.
#[derive(Clone, Copy, Debug)]
pub struct Cursor(FlowKey);

impl Default for Cursor {
    fn default() -> Self {
        Self(FlowKey::FIRST)
    }
}

/// The oldest datagram of a flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Oldest {
    pub sid: u32,
    pub priority: u8,
    pub weight: u32,
    pub arrival: Position,
    /// From when the flow's minimum rate owes it a grant. With no such rate that is never.
    pub owed_at: Position,
}

impl Queue {
    /// The oldest datagram of each flow that holds any, from `cursor` on.
    pub fn oldest(&self, cursor: &mut Cursor) -> impl Iterator<Item = Oldest> {
        std::iter::from_fn(move || {
            let key = self.flows.next_holding(cursor.0)?;
            cursor.0 = key.successor();
            let flow = &self.flows[key];
            let arrival = flow.fifo.oldest()?.arrival;
            Some(Oldest {
                sid: flow.sid,
                priority: flow.service.priority,
                weight: flow.service.rule.weight,
                arrival,
                owed_at: flow.owed_at().max(flow.solvent_at()).max(arrival),
            })
        })
    }

    /// The earliest that its ceiling lets each flow's last datagram start, from `cursor` on.
    pub fn last_starts(&self, cursor: &mut Cursor) -> impl Iterator<Item = Position> {
        std::iter::from_fn(move || {
            let key = self.flows.next_holding(cursor.0)?;
            cursor.0 = key.successor();
            let Flow { service, fifo, ceiling, .. } = &self.flows[key];
            // A datagram that has begun goes on however deep the debt.
            let last = fifo.iter().next_back().filter(|last| last.fragments == 0);
            Some(service.ceiling.zip(last).map_or(Position(0), |(rate, last)| {
                let (mut bucket, before) = (*ceiling, fifo.bytes() - u64::from(last.bytes));
                bucket.charge(rate, before.try_into().unwrap_or(u32::MAX));
                bucket.solvent_at(rate)
            }))
        })
    }

    /// The SID and the recent rate of each remembered flow, from `cursor` on. SID 0 is left out.
    pub fn rates(&self, cursor: &mut Cursor, now: Position) -> impl Iterator<Item = (u32, u64)> {
        let flows = self.flows.from(cursor.0).inspect(move |(key, _)| cursor.0 = key.successor());
        let spans = &self.limits.spans;
        flows.filter_map(move |(_, flow)| {
            let figures = self.current(&flow.figures, !flow.fifo.is_empty(), now)?;
            (flow.sid != 0).then(|| (flow.sid, figures.recent_bps(now, spans)))
        })
    }

    /// The flow of `sid`, whether or not it is remembered. Those of SID 0 are reported as one.
    pub fn report(&self, sid: u32, now: Position) -> FlowReport {
        let own = self.streams.iter().filter_map(|(_, stream)| stream.own_flow);
        let keys: Vec<FlowKey> = match sid {
            0 => own.collect(),
            _ => self.flows.of_sid(sid).into_iter().collect(),
        };
        let flows = || keys.iter().map(|&key| &self.flows[key]);
        let holding = flows().find(|flow| !flow.fifo.is_empty());
        let figures = match sid {
            0 => Some(&self.sid_zero.figures),
            _ => flows().next().map(|flow| &flow.figures),
        };
        let figures = figures.and_then(|it| self.current(it, holding.is_some(), now));
        let figures = figures.unwrap_or_default();
        FlowReport {
            sid,
            rule: self.services.rule_of(sid, self.limits.cost.bursts()),
            waiting_datagrams: flows().map(|flow| flow.fifo.len() as u64).sum(),
            waiting_bytes: flows().map(|flow| flow.fifo.bytes()).sum(),
            hold: holding.map(|flow| self.hold(flow, now)),
            recent_bps: figures.recent_bps(now, &self.limits.spans),
            figures,
        }
    }

    pub fn last_profile(&self, sid: u32) -> u8 {
        self.services.of(sid).profiles.last()
    }

    fn current(&self, figures: &Figures, is_holding: bool, now: Position) -> Option<Figures> {
        (is_holding || !figures.is_stale(now, &self.limits.spans)).then_some(*figures)
    }

    fn hold(&self, flow: &Flow, now: Position) -> Hold {
        let priorities = Classes::below(Class::GUARANTEED.with(super::class::Kind::Normal));
        let first = self.roster.occupied().and(priorities).first();
        if flow.solvent_at() > now {
            Hold::Rate
        } else if first.is_some_and(|first| first.priority() > flow.service.priority) {
            Hold::Priority
        } else {
            Hold::Share
        }
    }
}
