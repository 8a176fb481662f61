//! Turning planned pieces into grants.

use super::{Queue, window::Role};
use crate::{
    channel::{map::Grant, time::Position},
    pack::bins::Piece,
};

impl Queue {
    /// Publishes `piece` of a seated datagram, at `offset` of the MAP that starts at `map_start`.
    #[inline]
    pub fn grant(&mut self, priority: u8, piece: Piece, map_start: Position, offset: u32) -> Grant {
        let level = &mut self.levels[usize::from(priority)];
        let seat = level.window.serve(piece.item as usize, piece.payload);
        let flow = &mut self.flows[seat.flow];
        let datagram = *flow.fifo.get(seat.ticket);
        let left = datagram.minislots - piece.payload as u16;
        let grant = Grant {
            stream: datagram.stream,
            id: datagram.id,
            sid: flow.sid,
            priority,
            offset,
            minislots: piece.payload + piece.overhead,
            overhead: piece.overhead,
            fragment: datagram.fragments,
            last: left == 0,
            payload_bytes: self.cost.bytes_in(piece.payload).min(datagram.bytes),
            arrival: datagram.arrival,
        };
        let end = map_start.plus(offset + grant.minislots);
        flow.seated_minislots -= piece.payload;
        level.minislots -= u64::from(piece.payload);
        if grant.last {
            level.waits.record(end.since(grant.arrival));
            level.datagrams -= 1;
            flow.seats -= 1;
            self.streams[grant.stream].waiting -= 1;
            self.waiting -= 1;
            self.stored -= flow.fifo.finish(seat.ticket);
        } else {
            flow.fifo.shorten(seat.ticket, left, datagram.bytes - grant.payload_bytes);
        }
        if flow.has_rate
            && let Some(rate) = flow.service.ceiling
        {
            flow.ceiling.charge(rate, grant.payload_bytes, map_start.plus(offset));
        }
        if flow.fifo.is_empty() {
            self.rest(seat.flow, end);
        } else if flow.sid != 0 && (grant.last || seat.role == Role::InSequence) {
            level.window.followers -= u32::from(grant.last && flow.seats > 0);
            flow.has_free_seat = level.has_seat_for(flow, self.sid_lookahead);
            self.refile(seat.flow, end);
        }
        grant
    }
}
