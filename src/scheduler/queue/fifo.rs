//! One flow's datagrams, in order of arrival.

use std::collections::VecDeque;

use crate::{
    pack::item::Form,
    prefetch,
    scheduler::{
        datagram::{Refusal, Rejection, StreamKey},
        time::Position,
    },
};

const LEAST_CAPACITY: usize = 4;
const MOST_SPARES: usize = 64;
/// Storage for this many datagrams is kept while any waits, so that a short queue is not resized.
const KEPT_CAPACITY: usize = 64;
/// Beyond that, storage shrinks once it is this many times what it holds.
const MOST_SLACK: usize = 3;

/// About how many bytes so many queues take, if they store so many datagrams together.
pub fn memory(queues: usize, stored: usize) -> usize {
    (queues * LEAST_CAPACITY + stored * MOST_SLACK) * size_of::<Waiting>()
}

/// An admitted datagram. Its sizes are those that are not yet published.
#[derive(Clone, Copy, Debug)]
pub struct Waiting {
    pub id: u64,
    pub arrival: Position,
    pub stream: StreamKey,
    /// 0 once it has ended.
    pub bytes: u32,
    /// How many of its fragments are published.
    pub fragments: u32,
    /// With profiles, those of its own burst.
    pub minislots: u16,
    pub form: Form,
    /// Whether it is a modem's own request, whose bytes include their frame header.
    pub counts_headers: bool,
}

impl Waiting {
    /// The first position at which it may no longer start.
    pub fn expires_at(&self, max_wait: u64) -> Position {
        Position(self.arrival.0 + max_wait + 1)
    }

    /// What a fragment of `bytes` leaves. Its `minislots` are for the caller to set.
    #[must_use]
    #[inline]
    pub fn after(&self, bytes: u32) -> Self {
        Self {
            bytes: self.bytes - bytes,
            fragments: self.fragments + 1,
            form: Form::Remainder,
            ..*self
        }
    }

    pub fn rejected(&self, sid: u32, refusal: Refusal) -> Rejection {
        Rejection { stream: self.stream, id: self.id, sid, refusal }
    }

    fn has_ended(&self) -> bool {
        self.bytes == 0
    }
}

/// Storage that empty queues gave up, so that a modem's next datagram allocates nothing.
#[derive(Debug, Default)]
pub struct Spares(Vec<VecDeque<Waiting>>);

/// Names a seated datagram within its flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ticket(u16);

/// What [`Fifo::withdraw`] does with a datagram.
pub enum Choice {
    Keep,
    Take,
    /// Keep it and all that follow.
    Stop,
}

/// Datagrams are seated from the front, and stay here until they end. One that ends out of order
/// keeps its place until all before it have ended, so the first always waits.
#[derive(Debug, Default)]
pub struct Fifo {
    datagrams: VecDeque<Waiting>,
    minislots: u64,
    bytes: u64,
    first_ticket: u16,
    /// The index of the first datagram that is not seated and has not ended.
    unseated: u16,
    /// How many have ended out of order.
    ended: u16,
    /// Whether it may hold the datagrams of several streams.
    is_shared: bool,
}

impl Fifo {
    pub fn is_empty(&self) -> bool {
        self.datagrams.is_empty()
    }

    /// The datagrams that wait.
    pub fn len(&self) -> usize {
        self.datagrams.len() - usize::from(self.ended)
    }

    /// The datagrams that take memory.
    pub fn stored(&self) -> usize {
        self.datagrams.len()
    }

    pub fn minislots(&self) -> u64 {
        self.minislots
    }

    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    pub fn oldest(&self) -> Option<&Waiting> {
        self.datagrams.front()
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Waiting> {
        self.datagrams.iter().filter(|datagram| !datagram.has_ended())
    }

    /// Whether `is_wanted` may be true of the stream of some datagram.
    pub fn may_hold(&self, is_wanted: impl Fn(StreamKey) -> bool) -> bool {
        self.oldest().is_some_and(|oldest| self.is_shared || is_wanted(oldest.stream))
    }

    #[inline]
    pub fn push(&mut self, datagram: Waiting) {
        self.is_shared |= self.oldest().is_some_and(|oldest| oldest.stream != datagram.stream);
        self.minislots += u64::from(datagram.minislots);
        self.bytes += u64::from(datagram.bytes);
        self.datagrams.push_back(datagram);
    }

    #[inline]
    pub fn has_unseated(&self) -> bool {
        usize::from(self.unseated) < self.datagrams.len()
    }

    /// By how many later datagrams the oldest could be overtaken, if one more were seated.
    #[inline]
    pub fn overtaking(&self) -> u32 {
        self.unseated.into()
    }

    pub fn is_oldest(&self, ticket: Ticket) -> bool {
        self.index(ticket) == 0
    }

    /// Marks the first unseated datagram as seated.
    #[inline]
    pub fn seat_next(&mut self) -> (Ticket, Waiting) {
        let datagram = self.datagrams[self.unseated.into()];
        let ticket = Ticket(self.first_ticket.wrapping_add(self.unseated));
        if let Some(later) = self.datagrams.get(usize::from(self.unseated) + 4) {
            prefetch::value(later);
        }
        self.unseated += 1;
        while self.ended > 0
            && self.datagrams.get(self.unseated.into()).is_some_and(Waiting::has_ended)
        {
            self.unseated += 1;
        }
        (ticket, datagram)
    }

    pub fn unseat_all(&mut self) {
        self.unseated = 0;
    }

    #[inline]
    pub fn get(&self, ticket: Ticket) -> &Waiting {
        &self.datagrams[self.index(ticket)]
    }

    /// Puts what a fragment has left of a seated datagram in its place.
    #[inline]
    pub fn replace(&mut self, ticket: Ticket, rest: Waiting) {
        let index = self.index(ticket);
        let datagram = std::mem::replace(&mut self.datagrams[index], rest);
        self.minislots = self.minislots + u64::from(rest.minislots) - u64::from(datagram.minislots);
        self.bytes -= u64::from(datagram.bytes - rest.bytes);
    }

    /// Gives each waiting datagram the length that `minislots` says.
    pub fn remeasure(&mut self, minislots: impl Fn(&Waiting) -> u16) {
        self.minislots = 0;
        for datagram in self.datagrams.iter_mut().filter(|it| !it.has_ended()) {
            datagram.minislots = minislots(datagram);
            self.minislots += u64::from(datagram.minislots);
        }
    }

    /// Ends a seated datagram. Returns how many places that frees.
    #[inline]
    pub fn finish(&mut self, ticket: Ticket) -> usize {
        let index = self.index(ticket);
        let datagram = &mut self.datagrams[index];
        self.minislots -= u64::from(datagram.minislots);
        self.bytes -= u64::from(std::mem::take(&mut datagram.bytes));
        if index > 0 {
            self.ended += 1;
            return 0;
        }
        self.datagrams.pop_front();
        let freed = 1 + self.drop_ended();
        self.first_ticket = self.first_ticket.wrapping_add(freed);
        self.unseated -= freed;
        freed.into()
    }

    /// Offers each waiting datagram to `choose`, oldest first. None may be seated.
    pub fn withdraw(&mut self, mut choose: impl FnMut(&Waiting) -> Choice) {
        debug_assert_eq!(self.unseated, 0);
        let (mut kept, mut seen) = (0, 0);
        while let Some(&datagram) = self.datagrams.get(seen) {
            match if datagram.has_ended() { Choice::Keep } else { choose(&datagram) } {
                Choice::Stop => break,
                Choice::Keep => {
                    self.datagrams[kept] = datagram;
                    kept += 1;
                }
                Choice::Take => {
                    self.minislots -= u64::from(datagram.minislots);
                    self.bytes -= u64::from(datagram.bytes);
                }
            }
            seen += 1;
        }
        self.datagrams.drain(kept..seen);
        self.drop_ended();
    }

    /// Asks the CPU to fetch the oldest datagrams.
    #[inline]
    pub fn prefetch(&self) {
        prefetch::list(self.datagrams.as_slices().0);
    }

    #[inline]
    fn index(&self, ticket: Ticket) -> usize {
        ticket.0.wrapping_sub(self.first_ticket).into()
    }

    /// Drops what has ended from the front, gives back spare storage, and returns how many it
    /// dropped.
    #[inline]
    fn drop_ended(&mut self) -> u16 {
        let mut dropped = 0;
        while dropped < self.ended && self.datagrams.pop_front_if(|it| it.has_ended()).is_some() {
            dropped += 1;
        }
        self.ended -= dropped;
        if self.datagrams.capacity() > KEPT_CAPACITY.max(MOST_SLACK * self.datagrams.len()) {
            self.shrink();
        }
        dropped
    }

    #[cold]
    fn shrink(&mut self) {
        self.datagrams.shrink_to(self.datagrams.len() * 3 / 2);
    }

    /// Gives the storage of an empty queue to `spares`, or frees it.
    #[inline]
    pub fn release(&mut self, spares: &mut Spares) {
        let storage = std::mem::take(&mut self.datagrams);
        self.is_shared = false;
        if spares.0.len() < MOST_SPARES && storage.capacity() == LEAST_CAPACITY {
            spares.0.push(storage);
        }
    }

    /// Gives an empty queue storage.
    #[inline]
    pub fn acquire(&mut self, spares: &mut Spares) {
        self.datagrams = spares.0.pop().unwrap_or_else(|| VecDeque::with_capacity(LEAST_CAPACITY));
    }

    /// Returns how many datagrams are seated.
    #[cfg(feature = "internals")]
    pub fn check_invariants(&self) -> usize {
        assert!(self.oldest().is_none_or(|oldest| !oldest.has_ended()));
        assert!(self.datagrams.get(self.unseated.into()).is_none_or(|next| !next.has_ended()));
        assert!(self.datagrams.capacity() <= KEPT_CAPACITY.max(MOST_SLACK * self.stored()));
        assert!(self.is_shared || self.iter().all(|it| it.stream == self.datagrams[0].stream));
        assert_eq!(self.iter().count(), self.len());
        assert_eq!(self.iter().map(|it| u64::from(it.minislots)).sum::<u64>(), self.minislots);
        assert_eq!(self.iter().map(|it| u64::from(it.bytes)).sum::<u64>(), self.bytes);
        self.datagrams.range(..usize::from(self.unseated)).filter(|it| !it.has_ended()).count()
    }
}
