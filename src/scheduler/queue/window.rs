//! The datagrams that a policy may choose from.

use super::{
    fifo::Ticket,
    flow::{Flow, FlowKey},
};
use crate::{
    pack::{
        bursts::ProfileList,
        fill::{Entries, Entry},
        item::{Form, Item},
    },
    prefetch,
};

/// No datagram is overtaken by more than this many windows of later ones.
pub const PATIENCE_WINDOWS: u32 = 4;

/// A datagram in the window. It is small because every round moves the seats up.
#[derive(Clone, Copy, Debug)]
struct Seat {
    /// How many entered the window before it, modulo 2^16.
    entry: u16,
    flow: FlowKey,
    ticket: Ticket,
    /// These are its item's. A seat that needs nothing is empty.
    need: u32,
    least: u16,
    payload: u32,
    profiles: ProfileList,
    form: Form,
    /// Whether its SID may have other seats, which must be kept in order.
    in_sequence: bool,
    concatenates: bool,
}

impl Seat {
    /// The datagram as something to pack, named by the index of its seat.
    #[inline]
    fn item(&self, index: usize) -> Item {
        let Self { payload, need, least, profiles, form, .. } = *self;
        Item { id: index as u32, payload, need, least: least.into(), profiles, form }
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
    entries: u16,
    /// At least this many more may enter before the oldest datagram has to leave.
    admissions: u32,
    /// Of all seats together.
    need: u64,
}

impl Window {
    pub(super) fn new(size: u32) -> Self {
        Self { size, seats: Vec::new(), leftovers: 0, entries: 0, admissions: 0, need: 0 }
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
        self.need == 0
    }

    /// Whether no SID has two seats. `flows` is scratch.
    pub fn allows_any_order(&self, flows: &mut Vec<u64>) -> bool {
        flows.clear();
        flows.extend(self.seats.iter().filter(|it| it.in_sequence).map(|it| u64::from(it.flow.0)));
        flows.sort_unstable();
        flows.array_windows().all(|[one, next]| one != next)
    }

    /// Whether some flow that concatenates has more than `room` to send.
    pub fn concatenates_beyond(&self, room: u32) -> bool {
        self.seats.iter().any(|seat| seat.concatenates && seat.need > room)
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
        let key = |index: usize| u64::from(!self.seats[index].need) << 32 | index as u64;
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
    pub fn need(&self) -> u64 {
        self.need
    }

    #[inline]
    pub(super) fn prefetch(&self) {
        prefetch::list(&self.seats);
    }

    #[inline]
    pub(super) fn first_flow(&self) -> Option<FlowKey> {
        self.seats.iter().find(|seat| seat.need > 0).map(|seat| seat.flow)
    }

    /// What is in the seat at `index`, unless it is empty.
    pub(super) fn seated(&self, index: usize) -> Option<(FlowKey, Ticket, Item)> {
        let seat = &self.seats[index];
        (seat.need > 0).then(|| (seat.flow, seat.ticket, seat.item(index)))
    }

    #[inline]
    pub(super) fn start_round(&mut self) {
        let (seats, mut kept) = (self.seats.as_mut_slice(), 0);
        // As `retain` would, but without a branch that no CPU can foresee.
        for index in 0..seats.len() {
            let seat = seats[index];
            seats[kept] = seat;
            kept += usize::from(seat.need > 0);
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
        self.entries.wrapping_sub(seat.entry).into()
    }

    /// Whether another datagram may enter, for a policy that can use `wanted` minislots.
    #[inline]
    pub(super) fn is_open(&self, wanted: u64) -> bool {
        self.seats.len() < self.size() && self.admissions > 0 && self.need < wanted
    }

    #[inline]
    pub(super) fn enter(&mut self, key: FlowKey, ticket: Ticket, item: Item, flow: &Flow) {
        let Item { payload, need, least, profiles, form, .. } = item;
        let (entry, least) = (self.entries, least as u16);
        self.seats.push(Seat {
            entry,
            flow: key,
            ticket,
            need,
            least,
            payload,
            profiles,
            form,
            in_sequence: flow.in_sequence,
            concatenates: flow.service.concatenates,
        });
        self.entries = self.entries.wrapping_add(1);
        self.admissions -= 1;
        self.need += u64::from(need);
    }

    /// Marks the only seat of a flow as the first of several.
    #[inline]
    pub(super) fn put_in_sequence(&mut self, flow: FlowKey) {
        if let Some(seat) = self.seats.iter_mut().rfind(|it| it.flow == flow && it.need > 0) {
            seat.in_sequence = true;
        }
    }

    /// Empties the seat at `index`. Returns whose it was, and its need.
    #[inline]
    pub(super) fn vacate(&mut self, index: usize) -> (FlowKey, Ticket, u32) {
        let seat = &mut self.seats[index];
        self.need -= u64::from(seat.need);
        (seat.flow, seat.ticket, std::mem::take(&mut seat.need))
    }

    /// Gives the seat at `index` back to what is left of its datagram.
    #[inline]
    pub(super) fn retake(&mut self, index: usize, item: Item) {
        let (seat, Item { payload, need, least, form, .. }) = (&mut self.seats[index], item);
        *seat = Seat { payload, need, least: least as u16, form, ..*seat };
        self.need += u64::from(need);
    }

    /// Empties the seats of a flow.
    pub(super) fn remove_flow(&mut self, flow: FlowKey) {
        for seat in self.seats.iter_mut().filter(|seat| seat.flow == flow) {
            self.need -= u64::from(std::mem::take(&mut seat.need));
        }
    }

    /// Returns how many seats are taken.
    #[cfg(feature = "internals")]
    pub(super) fn check_invariants(
        &self,
        flows: &super::flows::Flows,
        limits: &super::limits::Limits,
    ) -> usize {
        let taken = || self.seats.iter().filter(|seat| seat.need > 0);
        for seat in taken() {
            let flow = &flows[seat.flow];
            let item = limits.item_of(flow.fifo.get(seat.ticket), &flow.service);
            assert!(seat.item(0) == item || flow.service.concatenates && seat.need > item.need);
        }
        assert_eq!(self.need, taken().map(|seat| u64::from(seat.need)).sum::<u64>());
        taken().count()
    }
}

impl Entries for Window {
    #[inline]
    fn count(&self) -> usize {
        self.seats.len()
    }

    #[inline]
    fn need(&self) -> u64 {
        self.need
    }

    #[inline]
    fn get(&self, index: usize) -> Entry {
        let seat = &self.seats[index];
        let sequence = seat.in_sequence.then_some(seat.flow.0);
        Entry { item: seat.item(index), age: self.age(seat), sequence }
    }
}
