//! Taking a stream's datagrams back out of the queue.

use super::{
    Queue, Rank,
    flow::InFlow,
    list::{Key, List},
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
        let flow = &self.flows[flow_key as usize];
        let (rank, mut next) = (Rank(flow.level.into()), flow.line.first());
        self.unseat(rank, stream, Some(flow_key), now, witness);
        // Other streams may share the SID, and theirs stay.
        while let Some(key) = next.filter(|_| self.len_of(stream) > 0) {
            next = List::<InFlow>::after(&mut self.datagrams, key);
            if self.datagrams[key as usize].stream == stream {
                witness(self.withdraw(key, None, now), None);
            }
        }
    }

    /// Withdraws all that `stream` holds.
    pub fn withdraw_all(&mut self, stream: StreamKey, now: Position, witness: &mut impl Witness) {
        for index in 0..self.levels.len() {
            if self.streams[stream.index()].datagrams[index].is_empty() {
                continue;
            }
            self.unseat(Rank(index), stream, None, now, witness);
            while let Some(key) = self.streams[stream.index()].datagrams[index].first() {
                witness(self.withdraw(key, None, now), None);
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
            let window = &mut self.levels[rank.0].window;
            let seat = window.seats()[index];
            if seat.payload > 0
                && let datagram = &self.datagrams[seat.datagram as usize]
                && datagram.stream == stream
                && flow.is_none_or(|flow| flow == datagram.flow)
            {
                window.serve(index, seat.payload);
                witness(
                    self.withdraw(seat.datagram, Some(seat.payload), now),
                    Some(rank),
                );
            }
        }
    }

    /// `left` is the unpublished payload of a datagram that was seated.
    fn withdraw(&mut self, key: Key, left: Option<u32>, now: Position) -> Withdrawn {
        let datagram = &self.datagrams[key as usize];
        let flow = &mut self.flows[datagram.flow as usize];
        let withdrawn = Withdrawn {
            id: datagram.id,
            sid: flow.sid,
        };
        let left = left.unwrap_or(datagram.minislots);
        flow.minislots -= u64::from(left);
        flow.bytes -= u64::from(datagram.bytes_left(left, self.minislot_bytes));
        if datagram.is_seated {
            // It paid on entering for minislots that it will not get. Its debt is what is repaid.
            flow.credit = (flow.credit + left as i32).min(flow.credit.max(0));
        }
        self.levels[usize::from(flow.level)].minislots -= u64::from(left);
        self.forget(key, now);
        withdrawn
    }
}
