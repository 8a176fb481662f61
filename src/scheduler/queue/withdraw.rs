//! Taking datagrams out of the queue before they are granted.

use super::{
    Queue,
    fifo::{Choice, Waiting},
    flow::FlowKey,
    streams::Streams,
};
use crate::scheduler::{
    datagram::{Refusal, Rejection, StreamKey},
    time::Position,
};

impl Queue {
    /// Rejects up to `most` of the datagrams that `stream` holds for `sid`.
    pub fn cancel(
        &mut self,
        (stream, sid): (StreamKey, u32),
        most: usize,
        now: Position,
        rejections: &mut Vec<Rejection>,
    ) {
        if let Some(key) = self.flow_of(stream, sid) {
            let reject = |it: &Waiting| rejections.push(it.rejected(sid, Refusal::Cancelled));
            self.withdraw_streams(key, |_, other| other == stream, most, now, reject);
        }
    }

    /// Rejects all that waits, because the daemon is stopping.
    pub fn dismiss(&mut self, now: Position, rejections: &mut Vec<Rejection>) {
        let mut from = FlowKey::FIRST;
        while let Some(key) = self.flows.next_holding(from) {
            let sid = self.flows[key].sid;
            self.withdraw(key, now, |_, datagram| {
                rejections.push(datagram.rejected(sid, Refusal::ShuttingDown));
                Choice::Take
            });
            from = key;
        }
    }

    /// Leaves what `stream` holds to [`abandon`](Self::abandon).
    pub fn close(&mut self, stream: StreamKey) {
        self.streams[stream].is_closed = true;
        self.closed.push(stream);
    }

    pub fn has_closed_streams(&self) -> bool {
        !self.closed.is_empty()
    }

    /// Drops the datagrams of closed streams, and forgets those streams that then hold none. It
    /// stops once it has looked at about `most` flows and datagrams.
    pub fn abandon(&mut self, mut most: usize, now: Position) {
        let is_closed = |streams: &Streams, stream| streams[stream].is_closed;
        while let Some(&stream) = self.closed.last() {
            if self.len_of(stream) == 0 {
                if let Some(key) = self.streams[stream].own_flow {
                    self.forget(key);
                }
                self.streams.remove(stream);
                self.closed.pop();
                continue;
            } else if most == 0 {
                return;
            }
            // Most streams send one SID, so a search of all flows is seldom needed.
            let likely = self.streams[stream].last_sid.and_then(|sid| self.flow_of(stream, sid));
            let next = self.flows.next_holding(self.search_from);
            let Some(key) = likely.or(next) else {
                self.search_from = FlowKey::FIRST;
                continue;
            };
            let taken = self.withdraw_streams(key, is_closed, most, now, |_| {});
            if taken < most {
                match likely {
                    Some(_) => self.streams[stream].last_sid = None,
                    None => self.search_from = key.successor(),
                }
            }
            most -= taken.max(1);
        }
    }

    /// Takes up to `most` datagrams of the wanted streams out of a flow, and returns how many.
    fn withdraw_streams(
        &mut self,
        key: FlowKey,
        is_wanted: impl Fn(&Streams, StreamKey) -> bool,
        most: usize,
        now: Position,
        mut each: impl FnMut(&Waiting),
    ) -> usize {
        let mut taken = 0;
        if self.flows[key].fifo.may_hold(|stream| is_wanted(&self.streams, stream)) {
            self.withdraw(key, now, |streams, datagram| {
                match is_wanted(streams, datagram.stream) {
                    _ if taken == most => Choice::Stop,
                    false => Choice::Keep,
                    true => {
                        taken += 1;
                        each(datagram);
                        Choice::Take
                    }
                }
            });
        }
        taken
    }

    /// Takes out of a flow what `choose` says. Whatever is not granted leaves this way.
    pub(super) fn withdraw(
        &mut self,
        key: FlowKey,
        now: Position,
        mut choose: impl FnMut(&Streams, &Waiting) -> Choice,
    ) {
        self.unseat(key);
        let flow = &mut self.flows[key];
        let (level, stored) =
            (&mut self.levels[usize::from(flow.service.priority)], flow.fifo.stored());
        let figures = if flow.sid == 0 { &mut self.sid_zero.figures } else { &mut flow.figures };
        flow.fifo.withdraw(|datagram| {
            let choice = choose(&self.streams, datagram);
            if let Choice::Take = choice {
                let stream = &mut self.streams[datagram.stream];
                stream.waiting -= 1;
                figures.rejected_datagrams += u64::from(!stream.is_closed);
                self.waiting -= 1;
                level.datagrams -= 1;
                level.holding.minislots -= u64::from(datagram.minislots);
            }
            choice
        });
        self.stored -= stored - flow.fifo.stored();
        match flow.fifo.is_empty() {
            true => self.deactivate(key, now),
            false => self.refile(key, now),
        }
    }
}
