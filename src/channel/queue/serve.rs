//! Turning planned pieces into grants, and forgetting what has ended.

use super::{
    KEPT_WHEN_EMPTY, Queue, Rank,
    flow::Flow,
    pool::Key,
    window::{Role, Seat},
};
use crate::{
    channel::{datagram::StreamKey, map::Grant, time::Position},
    pack::bins::Piece,
};

impl Queue {
    /// Publishes `piece` of a seated datagram, at `offset` of the MAP that starts at `map_start`.
    #[inline]
    pub fn serve(&mut self, rank: Rank, piece: Piece, map_start: Position, offset: u32) -> Grant {
        let level = &mut self.levels[rank.0];
        let seat = level.window.serve(piece.item as usize, piece.payload);
        let (datagram, flow) = (&mut self.datagrams[seat.datagram], &mut self.flows[seat.flow]);
        let last = piece.payload == seat.payload();
        let grant = Grant {
            stream: datagram.stream,
            id: datagram.id,
            sid: flow.sid,
            priority: level.priority,
            offset,
            minislots: piece.payload + piece.overhead,
            overhead: piece.overhead,
            fragment: datagram.fragments.into(),
            last,
            // Only the last minislot of a datagram can be partly filled.
            payload_bytes: match last {
                true => datagram.bytes_left(seat.payload(), self.minislot_bytes),
                false => piece.payload * self.minislot_bytes,
            },
            arrival: datagram.arrival,
        };
        let end = map_start.plus(offset + grant.minislots);
        level.minislots -= u64::from(piece.payload);
        flow.minislots -= u64::from(piece.payload);
        flow.bytes -= u64::from(grant.payload_bytes);
        if last {
            level.waits.record(end.since(grant.arrival));
            level.datagrams -= 1;
            self.streams[grant.stream.index()].release(rank, &mut self.datagrams, seat.datagram);
        } else {
            datagram.fragments += 1;
        }
        if flow.has_rate
            && let Some(tariff) = self.services.get(flow.service).tariff
        {
            level.buckets.charge(flow.sid, tariff, grant.payload_bytes, map_start.plus(offset));
        }
        self.vacate(seat, piece.payload, grant.stream, end);
        grant
    }

    /// Follows up on the flow of `seat`, which has just lost `payload`.
    #[inline]
    pub(super) fn vacate(&mut self, seat: Seat, payload: u32, stream: StreamKey, now: Position) {
        let flow = &mut self.flows[seat.flow];
        if flow.minislots == 0 {
            self.end_flow(seat.flow, stream);
        } else if flow.sid != 0 {
            let level = &mut self.levels[usize::from(flow.level)];
            let has_left = payload == seat.payload();
            flow.seated_minislots -= payload;
            flow.seats -= u16::from(has_left);
            level.window.followers -= u32::from(has_left && flow.seats > 0);
            if has_left || seat.role == Role::InSequence {
                flow.has_free_seat = level.has_seat_for(flow, self.reach);
                self.refile(seat.flow, now);
            }
        }
    }

    /// Forgets a flow whose last datagram, which `stream` sent, has ended.
    pub(super) fn end_flow(&mut self, key: Key, stream: StreamKey) {
        let Flow { sid, level, .. } = self.flows[key];
        let level = &mut self.levels[usize::from(level)];
        level.rota.refile(&mut self.flows, key);
        level.flows -= 1;
        match (level.rota.lasting_debt(&self.flows[key]), sid) {
            _ if level.flows == 0 => level.rota.debts.forgive_all(),
            (Some(paid_at), 0) => self.streams[stream.index()].own_debt = paid_at,
            (Some(paid_at), _) => level.rota.debts.keep(sid, paid_at),
            (None, _) => {}
        }
        self.flows.remove(key);
        match sid {
            0 => self.streams[stream.index()].own_flow = None,
            _ => drop(self.flow_of_sid.remove(&sid)),
        }
        if self.flows.len() == 0 && self.datagrams.peak() > KEPT_WHEN_EMPTY {
            (self.datagrams, self.flows, self.flow_of_sid) = Default::default();
        }
    }
}
