//! Turning planned pieces into grants.

use super::{
    Queue,
    burst::Place,
    class::{Class, Kind},
    fifo::{Ticket, Waiting},
    flow::{Flow, FlowKey, Standing},
    limits::Limits,
};
use crate::{
    pack::bins::Piece,
    scheduler::{
        map::{Grant, Map},
        time::Position,
        timeline::Gap,
    },
};

/// A flow that waits is owed its minimum rate for up to this many MAPs back.
const MOST_OWED_MAPS: u32 = 500;

/// What a plan expects of a piece.
#[derive(Clone, Copy)]
struct Planned {
    end: u32,
    is_cut: bool,
}

impl Queue {
    /// Publishes `piece` of a seated datagram at the start of `gap`, and leaves the rest of that.
    /// Each burst takes one of the MAP's `elements`, of which there is at least one.
    #[inline]
    pub fn grant(
        &mut self,
        class: Class,
        piece: Piece,
        map: &mut Map,
        gap: &mut Gap,
        elements: &mut u32,
    ) {
        let seat = piece.item as usize;
        let (key, ticket, need) = self.windows[class.index()].vacate(seat);
        let is_left = match self.limits.cost.bursts() {
            None => {
                *elements -= 1;
                self.grant_minislots(class, (key, ticket), piece, map, gap)
            }
            Some(_) => {
                let planned =
                    Planned { end: gap.start + piece.payload, is_cut: piece.payload < need };
                self.grant_bursts(class, (key, ticket), planned, map, gap, elements)
            }
        };

        let (flow, end) = (&mut self.flows[key], map.start.plus(gap.start));
        flow.seated_minislots -= need;
        // A flow that was parked went with the light ones for one gap only.
        let mut ends_turn =
            class.kind() == Kind::Light && class != Class::GUARANTEED && flow.turn == 0;
        if is_left && !flow.service.concatenates {
            let datagram = flow.fifo.get(ticket);
            let item = self.limits.item_of(datagram, &flow.service);
            ends_turn |= u32::from(datagram.minislots) > self.limits.map_minislots;
            flow.seated_minislots += item.need;
            self.windows[class.index()].retake(seat, item);
        } else {
            flow.seats -= 1;
        }
        if flow.fifo.is_empty() {
            self.deactivate(key, end);
        } else if ends_turn && (class.kind() != Kind::Normal || self.roster.of(class).count > 1) {
            // A long datagram is served in turns.
            self.unseat(key);
            self.refile(key, end);
        } else if flow.seats == 0 || flow.standing != Standing::Ready {
            self.refile(key, end);
        }
    }

    /// The paper's model, in which a piece is a grant. Returns whether any of the datagram is left.
    #[inline]
    fn grant_minislots(
        &mut self,
        class: Class,
        (key, ticket): (FlowKey, Ticket),
        piece: Piece,
        map: &mut Map,
        gap: &mut Gap,
    ) -> bool {
        let flow = &self.flows[key];
        let datagram = flow.fifo.get(ticket);
        let bytes = self.limits.cost.bytes_in(piece.payload).min(datagram.bytes);
        let minislots = piece.payload + piece.overhead;
        let end = gap.start + minislots;
        let grant = Grant {
            minislots,
            overhead: piece.overhead,
            end,
            ..flow.grant(datagram, gap.start, bytes)
        };
        self.book(class, (key, ticket), &grant, map.start);
        map.grants.push(grant);
        gap.start = end;
        !grant.last
    }

    /// With profiles, a piece is room for bursts. A flow that concatenates may take all of the gap,
    /// since more may wait than when it was seated. Returns whether any of the datagram is left.
    #[inline(never)]
    fn grant_bursts(
        &mut self,
        class: Class,
        (key, mut ticket): (FlowKey, Ticket),
        planned: Planned,
        map: &mut Map,
        gap: &mut Gap,
        elements: &mut u32,
    ) -> bool {
        let concatenates = self.flows[key].service.concatenates;
        let (mut is_left, start) = (true, map.start.plus(gap.start));
        while let Some(bursts) = self.limits.cost.bursts().filter(|_| is_left && *elements > 0) {
            let (flow, lead) = (&self.flows[key], map.grants.len());
            let room = if concatenates { gap.end } else { planned.end } - gap.start;
            let place = Place {
                start: map.start.plus(gap.start),
                offset: gap.start,
                room,
                is_guaranteed: class == Class::GUARANTEED,
            };
            self.limits.compose(bursts, flow, flow.fifo.get(ticket), place, &mut map.grants);
            let Some(first) = map.grants.get(lead) else { break };
            (gap.start, is_left, *elements) = (first.end, !first.last, *elements - 1);
            for grant in &map.grants[lead..] {
                if grant.concatenated {
                    (ticket, _) = self.flows[key].fifo.seat_next();
                }
                self.book(class, (key, ticket), grant, map.start);
            }
            if concatenates {
                break;
            }
        }
        if concatenates {
            let flow = &mut self.flows[key];
            flow.fifo.unseat_all();
            if flow.service.ceiling.is_some() {
                flow.ceiling.overflow_until(start);
            }
        }
        // The plan holds only if the piece went as foreseen.
        let is_foreseen = match concatenates {
            true => gap.start == planned.end && !planned.is_cut,
            false => is_left == planned.is_cut,
        };
        if !is_foreseen {
            self.spoilt.insert(class);
        }
        is_left
    }

    /// Takes what a grant carries from its datagram, and charges its flow.
    #[inline(always)]
    fn book(
        &mut self,
        class: Class,
        (key, ticket): (FlowKey, Ticket),
        grant: &Grant,
        map_start: Position,
    ) {
        let (flow, end) = (&mut self.flows[key], map_start.plus(grant.end));
        let level = &mut self.levels[usize::from(grant.priority)];
        let datagram = *flow.fifo.get(ticket);
        level.holding.minislots -= u64::from(datagram.minislots);
        if grant.last {
            level.waits.record(end.since(grant.arrival));
            level.datagrams -= 1;
            self.streams[grant.stream].waiting -= 1;
            self.waiting -= 1;
            self.stored -= flow.fifo.finish(ticket);
        } else {
            let mut rest = datagram.after(grant.payload_bytes);
            rest.minislots = match self.limits.cost.bursts() {
                None => datagram.minislots - (grant.minislots - grant.overhead) as u16,
                Some(bursts) => rest.minislots_left(bursts, flow.service.profiles),
            };
            level.holding.minislots += u64::from(rest.minislots);
            flow.fifo.replace(ticket, rest);
        }
        let figures = if flow.sid == 0 { &mut self.sid_zero.figures } else { &mut flow.figures };
        figures.add(grant, end, &self.limits.spans);

        if class.kind() == Kind::Normal && !grant.concatenated {
            level.clock = level.clock.max(flow.share.tag());
        }
        if matches!(class.kind(), Kind::Normal | Kind::Late) {
            level.clock = flow.share.hold_back(&flow.service.weight, level.clock);
        }
        flow.share.charge(grant.minislots, &flow.service.weight, level.clock);
        if flow.service.is_timed {
            if class == Class::GUARANTEED {
                flow.share.forgive_lead(&flow.service.weight, level.clock);
            }
            self.limits.charge_buckets(flow, class, grant, map_start.plus(grant.offset));
            if class != Class::GUARANTEED {
                // A debt that is forgiven makes it due sooner, also in mid-datagram.
                self.timers.set(key, flow, flow.owed_at());
            }
        }
    }
}

impl Flow {
    /// A grant for `bytes` of one of its datagrams, with no length yet.
    #[inline]
    pub(super) fn grant(&self, datagram: &Waiting, offset: u32, bytes: u32) -> Grant {
        Grant {
            stream: datagram.stream,
            id: datagram.id,
            sid: self.sid,
            priority: self.service.priority,
            offset,
            end: offset,
            minislots: 0,
            overhead: 0,
            fragment: datagram.fragments,
            last: bytes == datagram.bytes,
            concatenated: false,
            profile: 0,
            payload_bytes: bytes,
            arrival: datagram.arrival,
        }
    }
}

impl Limits {
    /// A bucket does not overflow while its flow waits for its turn, so waiting costs no rate.
    fn charge_buckets(&self, flow: &mut Flow, class: Class, grant: &Grant, start: Position) {
        if let Some(rate) = flow.service.ceiling {
            flow.ceiling.charge(rate, grant.payload_bytes);
            // That of a flow which concatenates overflows once all of its burst is paid for.
            if !flow.service.concatenates {
                flow.ceiling.overflow_until(start);
            }
        }
        if let Some(rate) = flow.service.floor.filter(|_| !grant.concatenated) {
            let longest_ago = MOST_OWED_MAPS * self.map_minislots;
            flow.floor.overflow_until(Position(start.0.saturating_sub(longest_ago.into())));
            if class != Class::GUARANTEED {
                // What a flow gets beyond its minimum is not held against it later.
                flow.floor.forgive_debt(rate, start);
            }
            flow.floor.charge(rate, self.cost.bytes_in(grant.minislots));
        }
    }
}
