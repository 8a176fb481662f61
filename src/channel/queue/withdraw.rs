//! Taking a stream's datagrams back out of the queue.

use super::{
    Queue, Rank,
    flow::{InFlow, InStream, Waiting},
    list::List,
    pool::Key,
};
use crate::channel::{
    datagram::{StreamKey, Withdrawn},
    time::Position,
};

/// Hears of each datagram that is withdrawn, and of the window that it sat in, if any.
pub trait Witness: FnMut(Withdrawn, Option<Rank>) {}
impl<F: FnMut(Withdrawn, Option<Rank>)> Witness for F {}

impl Queue {
    /// Withdraws what `stream` holds for `sid`.
    pub fn withdraw_sid(
        &mut self,
        stream: StreamKey,
        sid: u32,
        now: Position,
        witness: &mut impl Witness,
    ) {
        let Some(flow_key) = self.flow_of(stream, sid) else {
            return;
        };
        let flow = &self.flows[flow_key];
        let (rank, in_line) = (Rank(flow.level.into()), flow.line.first());
        self.unseat(rank, stream, Some(flow_key), now, witness);
        let held = self.len_of(stream);
        if held == 0 {
            return;
        }
        // The SID may be shared and the stream may have many, so search whichever list is shorter.
        let mut line =
            std::iter::successors(in_line, |&key| List::<InFlow>::after(&mut self.datagrams, key));
        let (mut next, after): (_, fn(&mut _, _) -> _) = match line.nth(held) {
            None => (in_line, List::<InFlow>::after),
            Some(_) => {
                (self.streams[stream.index()].datagrams[rank.0].first(), List::<InStream>::after)
            }
        };
        while let Some(key) = next.filter(|_| self.len_of(stream) > 0) {
            next = after(&mut self.datagrams, key);
            let datagram = &self.datagrams[key];
            if (datagram.stream, datagram.flow) == (stream, flow_key) {
                witness(self.dequeue(key, now), None);
            }
        }
    }

    /// Withdraws what `stream` has in windows, and up to `most` more of its datagrams.
    pub fn withdraw_up_to(
        &mut self,
        stream: StreamKey,
        mut most: usize,
        now: Position,
        witness: &mut impl Witness,
    ) {
        for index in 0..self.levels.len() {
            if self.streams[stream.index()].datagrams[index].is_empty() {
                continue;
            }
            self.unseat(Rank(index), stream, None, now, witness);
            while most > 0
                && let Some(key) = self.streams[stream.index()].datagrams[index].first()
            {
                witness(self.dequeue(key, now), None);
                most -= 1;
            }
        }
    }

    /// Withdraws the datagrams of `stream` from a window: those of one flow, or all.
    fn unseat(
        &mut self,
        rank: Rank,
        stream: StreamKey,
        flow: Option<Key>,
        now: Position,
        witness: &mut impl Witness,
    ) {
        for index in 0..self.levels[rank.0].window.seats().len() {
            let level = &mut self.levels[rank.0];
            let seat = level.window.seats()[index];
            if seat.payload() > 0
                && self.datagrams[seat.datagram].stream == stream
                && flow.is_none_or(|flow| flow == seat.flow)
            {
                level.window.serve(index, seat.payload());
                // It paid on entering for minislots that it will not get. Its debt is what is repaid.
                let credit = &mut self.flows[seat.flow].credit;
                *credit = (*credit + seat.payload() as i32).min((*credit).max(0));
                witness(self.withdraw(seat.datagram, seat.payload()), Some(rank));
                self.vacate(seat, seat.payload(), stream, now);
            }
        }
    }

    /// Withdraws a datagram from its flow's line.
    fn dequeue(&mut self, key: Key, now: Position) -> Withdrawn {
        let Waiting { stream, flow, minislots, .. } = self.datagrams[key];
        self.flows[flow].line.remove(&mut self.datagrams, key);
        let withdrawn = self.withdraw(key, minislots);
        match self.flows[flow].minislots {
            0 => self.end_flow(flow, stream),
            _ => self.refile(flow, now),
        }
        withdrawn
    }

    /// Drops a datagram that has `left` minislots unpublished.
    fn withdraw(&mut self, key: Key, left: u32) -> Withdrawn {
        let datagram = &self.datagrams[key];
        let flow = &mut self.flows[datagram.flow];
        let (rank, withdrawn) =
            (Rank(flow.level.into()), Withdrawn { id: datagram.id, sid: flow.sid });
        flow.minislots -= u64::from(left);
        flow.bytes -= u64::from(datagram.bytes_left(left, self.minislot_bytes));
        self.levels[rank.0].minislots -= u64::from(left);
        self.levels[rank.0].datagrams -= 1;
        self.streams[datagram.stream.index()].release(rank, &mut self.datagrams, key);
        withdrawn
    }
}
