//! Turning planned pieces into grants.

use super::{
    Queue,
    class::{Class, Kind},
    flow::Flow,
};
use crate::{
    channel::{map::Grant, time::Position},
    pack::bins::Piece,
};

/// A flow that waits is owed its minimum rate for up to this many MAPs back.
const MOST_OWED_MAPS: u32 = 500;

impl Queue {
    /// Publishes `piece` of a seated datagram, at `offset` of the MAP that starts at `map_start`.
    #[inline]
    pub fn grant(&mut self, class: Class, piece: Piece, map_start: Position, offset: u32) -> Grant {
        let (key, ticket) = self.windows[class.index()].serve(piece.item as usize, piece.payload);
        let flow = &mut self.flows[key];
        let datagram = *flow.fifo.get(ticket);
        let left = datagram.minislots - piece.payload as u16;
        let grant = Grant {
            stream: datagram.stream,
            id: datagram.id,
            sid: flow.sid,
            priority: flow.service.priority,
            offset,
            minislots: piece.payload + piece.overhead,
            overhead: piece.overhead,
            fragment: datagram.fragments,
            last: left == 0,
            payload_bytes: self.limits.cost.bytes_in(piece.payload).min(datagram.bytes),
            arrival: datagram.arrival,
        };
        let end = map_start.plus(offset + grant.minislots);
        let level = &mut self.levels[usize::from(grant.priority)];
        flow.seated_minislots -= piece.payload;
        level.holding.minislots -= u64::from(piece.payload);
        if grant.last {
            level.waits.record(end.since(grant.arrival));
            level.datagrams -= 1;
            flow.seats -= 1;
            self.streams[grant.stream].waiting -= 1;
            self.waiting -= 1;
            self.stored -= flow.fifo.finish(ticket);
        } else {
            flow.fifo.shorten(ticket, left, datagram.bytes - grant.payload_bytes);
        }
        let figures = if flow.sid == 0 { &mut self.sid_zero.figures } else { &mut flow.figures };
        figures.add(&grant, end, &self.limits.spans);

        if class.kind() == Kind::Normal {
            level.clock = level.clock.max(flow.share.tag());
        }
        flow.share.charge(grant.minislots, &flow.service.weight, level.clock);
        if flow.service.is_timed {
            if class == Class::GUARANTEED {
                flow.share.forgive_lead(&flow.service.weight, level.clock);
            }
            self.limits.charge_buckets(flow, class, &grant, map_start.plus(offset));
        }

        if flow.fifo.is_empty() {
            self.deactivate(key, end);
        } else if u32::from(left) > self.limits.map_minislots
            && (class.kind() != Kind::Normal || self.roster.of(class).count > 1)
        {
            // A long datagram is served in turns.
            self.unseat(key);
            self.refile(key, end);
        } else if flow.seats == 0 || flow.standing != super::flow::Standing::Ready {
            self.refile(key, end);
        }
        grant
    }
}

impl super::limits::Limits {
    /// A bucket does not overflow while its flow waits for its turn, so waiting costs no rate.
    fn charge_buckets(&self, flow: &mut Flow, class: Class, grant: &Grant, start: Position) {
        if let Some(rate) = flow.service.ceiling {
            flow.ceiling.charge(rate, grant.payload_bytes);
            flow.ceiling.overflow_until(start);
        }
        if let Some(rate) = flow.service.floor {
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
