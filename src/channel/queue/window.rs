//! The datagrams that a policy may choose from.

use super::{
    fifo::{Ticket, Waiting},
    flow::FlowKey,
};
use crate::pack::{
    fill::{Entries, Entry},
    item::{Form, Item},
};

/// No datagram is overtaken by more than this many windows of later ones.
const PATIENCE_WINDOWS: u32 = 4;

/// A datagram in the window. It is small because every round moves the seats up.
#[derive(Clone, Copy, Debug)]
pub struct Seat {
    /// How many entered the window before it, modulo 2^32.
    entry: u32,
    /// The payload that is not yet published. A seat with none is empty.
    payload: u16,
    pub ticket: Ticket,
    pub flow: FlowKey,
    form: Form,
    pub role: Role,
}

/// What a policy that keeps a SID in order must know about a seat's flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Free,
    /// Its SID may have other seats, which must be kept in order.
    InSequence,
    /// It is all that its flow holds, among standing queues, and should not be kept as filler.
    Sparse,
}

impl Seat {
    /// The datagram as something to pack, named by the index of its seat.
    fn item(&self, index: usize) -> Item {
        Item { id: index as u32, payload: self.payload(), form: self.form }
    }

    pub fn payload(&self) -> u32 {
        self.payload.into()
    }
}

/// One priority's window. Seats keep their indexes until the next round starts, so a plan can name
/// them.
#[derive(Debug)]
pub struct Window {
    size: usize,
    /// The leftovers of earlier rounds in the order in which they were tried, then the newcomers.
    seats: Vec<Seat>,
    /// How many seats were taken when this round started.
    leftovers: usize,
    entries: u32,
    /// At least this many more may enter before the oldest datagram has to leave.
    admissions: u32,
    /// The payload that waits in the seats.
    payload: u64,
    /// The seats that follow another of their SID.
    pub(super) followers: u32,
    sparse_seats: u32,
    /// Scratch for sorting.
    order: Vec<u64>,
}

impl Window {
    pub(super) fn new(size: u32) -> Self {
        Self {
            size: size as usize,
            seats: Vec::new(),
            leftovers: 0,
            entries: 0,
            admissions: 0,
            payload: 0,
            followers: 0,
            sparse_seats: 0,
            order: Vec::new(),
        }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// Whether no SID has two seats.
    pub fn allows_any_order(&self) -> bool {
        self.followers == 0
    }

    pub fn items(&self) -> impl Iterator<Item = Item> {
        self.seats.iter().enumerate().map(|(index, seat)| seat.item(index))
    }

    /// Puts the seats taken in this round in decreasing order, and equal sizes oldest first.
    pub fn sort_newcomers(&mut self) {
        let (first, end) = (self.leftovers, self.seats.len());
        // Plain numbers sort without a branch.
        let key = |index: usize| u64::from(!self.seats[index].payload) << 32 | index as u64;
        self.order.clear();
        self.order.extend((first..end).map(key));
        self.order.sort_unstable();
        self.seats.extend_from_within(first..);
        let (sorted, copies) = self.seats.split_at_mut(end);
        for (seat, &key) in sorted[first..].iter_mut().zip(&self.order) {
            *seat = copies[key as u32 as usize - first];
        }
        self.seats.truncate(end);
    }

    /// Empties the seats of a flow.
    pub(super) fn remove_flow(&mut self, flow: FlowKey) {
        for index in 0..self.seats.len() {
            let seat = self.seats[index];
            if seat.flow == flow && seat.payload > 0 {
                self.serve(index, seat.payload());
            }
        }
    }

    /// Returns how many seats are taken.
    #[cfg(feature = "internals")]
    pub(super) fn check_invariants(&self, flows: &super::flows::Flows) -> usize {
        let taken = || self.seats.iter().filter(|seat| seat.payload > 0);
        for seat in taken() {
            let datagram = flows[seat.flow].fifo.get(seat.ticket);
            assert_eq!((seat.payload, seat.form), (datagram.minislots, datagram.form));
        }
        assert_eq!(self.payload, taken().map(|seat| u64::from(seat.payload)).sum::<u64>());
        taken().count()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.payload == 0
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
        self.leftovers = kept;
        if (self.admissions as usize) < self.size - kept {
            let oldest = self.seats.iter().map(|seat| self.age(seat)).max();
            self.admissions = PATIENCE_WINDOWS * self.size as u32 + 1 - oldest.unwrap_or(0);
        }
    }

    /// How many have entered since `seat` was taken, itself included.
    fn age(&self, seat: &Seat) -> u32 {
        self.entries.wrapping_sub(seat.entry)
    }

    /// Whether another datagram may enter, for a policy that can use `wanted` minislots.
    #[inline]
    pub(super) fn is_open(&self, wanted: u64) -> bool {
        self.seats.len() < self.size && self.admissions > 0 && self.payload < wanted
    }

    #[inline]
    pub(super) fn enter(&mut self, flow: FlowKey, ticket: Ticket, datagram: &Waiting, role: Role) {
        self.seats.push(Seat {
            entry: self.entries,
            payload: datagram.minislots,
            ticket,
            flow,
            form: datagram.form,
            role,
        });
        self.entries = self.entries.wrapping_add(1);
        self.admissions -= 1;
        self.sparse_seats += u32::from(role == Role::Sparse);
        self.payload += u64::from(datagram.minislots);
    }

    /// Takes `payload` from the seat at `index`, and returns the seat as it was.
    #[inline]
    pub(super) fn serve(&mut self, index: usize, payload: u32) -> Seat {
        let seat = &mut self.seats[index];
        let before = *seat;
        seat.payload -= payload as u16;
        seat.form = Form::Remainder;
        self.payload -= u64::from(payload);
        self.sparse_seats -= u32::from(seat.role == Role::Sparse && seat.payload == 0);
        before
    }
}

impl Entries for Window {
    fn count(&self) -> usize {
        self.seats.len()
    }

    fn first_urgent(&self) -> Option<usize> {
        let is_sparse = |seat: &Seat| seat.role == Role::Sparse;
        (self.sparse_seats > 0).then(|| self.seats.iter().position(is_sparse))?
    }

    fn payload(&self) -> u64 {
        self.payload
    }

    #[inline]
    fn get(&self, index: usize) -> Entry {
        let seat = &self.seats[index];
        Entry {
            item: seat.item(index),
            age: self.age(seat),
            sequence: (seat.role == Role::InSequence).then_some(seat.flow.0),
        }
    }
}
