//! The datagrams that a policy may choose from.

use super::{fifo::Ticket, flow::FlowKey};
use crate::pack::{
    fill::{Entries, Entry},
    item::{Form, Item},
};

/// No datagram is overtaken by more than this many windows of later ones.
pub const PATIENCE_WINDOWS: u32 = 4;

/// A datagram in the window. It is small because every round moves the seats up.
#[derive(Clone, Copy, Debug)]
struct Seat {
    /// How many entered the window before it, modulo 2^32.
    entry: u32,
    flow: FlowKey,
    ticket: Ticket,
    /// The payload that is not yet published. A seat with none is empty.
    payload: u16,
    form: Form,
    /// Whether its SID may have other seats, which must be kept in order.
    in_sequence: bool,
}

impl Seat {
    /// The datagram as something to pack, named by the index of its seat.
    #[inline]
    fn item(&self, index: usize) -> Item {
        Item { id: index as u32, payload: self.payload.into(), form: self.form }
    }
}

/// One class's window. Seats keep their indexes until the next round starts, so a plan can name them.
#[derive(Debug)]
pub struct Window {
    size: u32,
    /// The leftovers of earlier rounds in the order in which they were tried, then the newcomers.
    seats: Vec<Seat>,
    /// How many seats were taken when this round started.
    leftovers: u32,
    entries: u32,
    /// At least this many more may enter before the oldest datagram has to leave.
    admissions: u32,
    /// The payload that waits in the seats.
    payload: u64,
}

impl Window {
    pub(super) fn new(size: u32) -> Self {
        Self { size, seats: Vec::new(), leftovers: 0, entries: 0, admissions: 0, payload: 0 }
    }

    /// Gives a window whose seats are all empty a new size.
    pub(super) fn reset(&mut self, size: u32) {
        debug_assert!(self.is_empty());
        *self = Self::new(size);
    }

    pub fn size(&self) -> usize {
        self.size as usize
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.payload == 0
    }

    /// Whether no SID has two seats. `flows` is scratch.
    pub fn allows_any_order(&self, flows: &mut Vec<u64>) -> bool {
        flows.clear();
        flows.extend(self.seats.iter().filter(|it| it.in_sequence).map(|it| u64::from(it.flow.0)));
        flows.sort_unstable();
        flows.array_windows().all(|[one, next]| one != next)
    }

    #[inline]
    pub fn items(&self) -> impl Iterator<Item = Item> {
        self.seats.iter().enumerate().map(|(index, seat)| seat.item(index))
    }

    /// Puts the seats taken in this round in decreasing order, and equal sizes oldest first. `order`
    /// is scratch.
    pub fn sort_newcomers(&mut self, order: &mut Vec<u64>) {
        let (first, end) = (self.leftovers as usize, self.seats.len());
        if end - first < 2 {
            return;
        }
        // Plain numbers sort without a branch.
        let key = |index: usize| u64::from(!self.seats[index].payload) << 32 | index as u64;
        order.clear();
        order.extend((first..end).map(key));
        order.sort_unstable();
        self.seats.extend_from_within(first..);
        let (sorted, copies) = self.seats.split_at_mut(end);
        for (seat, &key) in sorted[first..].iter_mut().zip(&*order) {
            *seat = copies[key as u32 as usize - first];
        }
        self.seats.truncate(end);
    }

    /// How many seats there are, some of which may have been emptied since the round started.
    pub(super) fn len(&self) -> usize {
        self.seats.len()
    }

    #[inline]
    pub(super) fn payload(&self) -> u64 {
        self.payload
    }

    /// What is in the seat at `index`, unless it is empty.
    pub(super) fn seated(&self, index: usize) -> Option<(FlowKey, Ticket, Item)> {
        let seat = &self.seats[index];
        (seat.payload > 0).then(|| (seat.flow, seat.ticket, seat.item(index)))
    }

    #[inline]
    pub(super) fn start_round(&mut self) {
        let (seats, mut kept) = (self.seats.as_mut_slice(), 0);
        // As `retain` would, but without a branch that no CPU can foresee.
        for index in 0..seats.len() {
            let seat = seats[index];
            seats[kept] = seat;
            kept += usize::from(seat.payload > 0);
        }
        self.seats.truncate(kept);
        self.leftovers = kept as u32;
        if self.admissions < self.size - self.leftovers {
            let oldest = self.seats.iter().map(|seat| self.age(seat)).max();
            self.admissions = PATIENCE_WINDOWS * self.size + 1 - oldest.unwrap_or(0);
        }
    }

    /// How many have entered since `seat` was taken, itself included.
    #[inline]
    fn age(&self, seat: &Seat) -> u32 {
        self.entries.wrapping_sub(seat.entry)
    }

    /// Whether another datagram may enter, for a policy that can use `wanted` minislots.
    #[inline]
    pub(super) fn is_open(&self, wanted: u64) -> bool {
        self.seats.len() < self.size() && self.admissions > 0 && self.payload < wanted
    }

    #[inline]
    pub(super) fn enter(&mut self, flow: FlowKey, ticket: Ticket, item: Item, in_sequence: bool) {
        let (payload, form) = (item.payload as u16, item.form);
        self.seats.push(Seat { entry: self.entries, flow, ticket, payload, form, in_sequence });
        self.entries = self.entries.wrapping_add(1);
        self.admissions -= 1;
        self.payload += u64::from(payload);
    }

    /// Marks the only seat of a flow as the first of several.
    #[inline]
    pub(super) fn put_in_sequence(&mut self, flow: FlowKey) {
        if let Some(seat) = self.seats.iter_mut().rfind(|it| it.flow == flow && it.payload > 0) {
            seat.in_sequence = true;
        }
    }

    /// Takes `payload` from the seat at `index`, and returns whose it is.
    #[inline]
    pub(super) fn serve(&mut self, index: usize, payload: u32) -> (FlowKey, Ticket) {
        let seat = &mut self.seats[index];
        seat.payload -= payload as u16;
        seat.form = Form::Remainder;
        self.payload -= u64::from(payload);
        (seat.flow, seat.ticket)
    }

    /// Empties the seats of a flow.
    pub(super) fn remove_flow(&mut self, flow: FlowKey) {
        for seat in self.seats.iter_mut().filter(|seat| seat.flow == flow) {
            self.payload -= u64::from(std::mem::take(&mut seat.payload));
        }
    }

    /// Returns how many seats are taken.
    #[cfg(feature = "internals")]
    pub(super) fn check_invariants(&self, flows: &super::flows::Flows) -> usize {
        let taken = || self.seats.iter().filter(|seat| seat.payload > 0);
        for seat in taken() {
            assert_eq!(seat.payload, flows[seat.flow].fifo.get(seat.ticket).minislots);
        }
        assert_eq!(self.payload, taken().map(|seat| u64::from(seat.payload)).sum::<u64>());
        taken().count()
    }
}

impl Entries for Window {
    #[inline]
    fn count(&self) -> usize {
        self.seats.len()
    }

    #[inline]
    fn payload(&self) -> u64 {
        self.payload
    }

    #[inline]
    fn get(&self, index: usize) -> Entry {
        let seat = &self.seats[index];
        let sequence = seat.in_sequence.then_some(seat.flow.0);
        Entry { item: seat.item(index), age: self.age(seat), sequence }
    }
}
