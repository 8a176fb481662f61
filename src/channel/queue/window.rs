//! The datagrams that a policy may choose from.

use super::list::Key;
use crate::pack::{
    bins::{Form, Item},
    fill::{Entries, Entry},
};

/// No datagram is overtaken by more than this many windows of later ones.
const PATIENCE_WINDOWS: u64 = 4;

/// A datagram in the window.
#[derive(Clone, Copy, Debug)]
pub struct Seat {
    /// How many entered the window before it.
    pub entry: u64,
    /// The payload that is not yet published. A seat with none is empty.
    pub payload: u32,
    pub form: Form,
    /// How many of its fragments are published.
    pub(super) fragments: u16,
    pub(super) datagram: Key,
}

impl Seat {
    /// The datagram as something to pack, named by the index of its seat.
    pub fn item(&self, index: usize) -> Item {
        Item {
            id: index as u32,
            payload: self.payload,
            form: self.form,
        }
    }
}

/// One priority's window. Seats keep their indexes until the next round starts, so a plan can name
/// them.
#[derive(Debug)]
pub struct Window {
    size: usize,
    seats: Vec<Seat>,
    occupied: usize,
    /// How many seats were taken when this round started.
    leftovers: usize,
    entries: u64,
    /// The entry number at which the door shuts until the oldest datagram has left.
    last_entry: u64,
    /// The payload that was waiting in the seats when this round was dealt.
    payload: u64,
}

impl Window {
    pub(super) fn new(size: u32) -> Self {
        Self {
            size: size as usize,
            seats: Vec::new(),
            occupied: 0,
            leftovers: 0,
            entries: 0,
            last_entry: 0,
            payload: 0,
        }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// The leftovers of earlier rounds in the order in which they were tried, then the newcomers.
    pub fn seats(&self) -> &[Seat] {
        &self.seats
    }

    pub fn items(&self) -> impl Iterator<Item = Item> {
        self.seats
            .iter()
            .enumerate()
            .map(|(index, seat)| seat.item(index))
    }

    /// The seats taken in this round, for a policy to put in its order.
    pub fn newcomers(&mut self) -> &mut [Seat] {
        &mut self.seats[self.leftovers..]
    }

    pub(super) fn occupied(&self) -> usize {
        self.occupied
    }

    pub(super) fn start_round(&mut self) {
        self.seats.retain(|seat| seat.payload > 0);
        self.leftovers = self.seats.len();
        self.payload = self.seats.iter().map(|seat| u64::from(seat.payload)).sum();
        let oldest = self
            .seats
            .iter()
            .map(|seat| seat.entry)
            .min()
            .unwrap_or(self.entries);
        self.last_entry = oldest + PATIENCE_WINDOWS * self.size as u64;
    }

    /// Whether another datagram may enter, for a policy that can use `appetite` minislots.
    pub(super) fn is_open(&self, appetite: u64) -> bool {
        self.seats.len() < self.size && self.entries <= self.last_entry && self.payload < appetite
    }

    pub(super) fn enter(&mut self, datagram: Key, payload: u32, form: Form) {
        self.seats.push(Seat {
            entry: self.entries,
            payload,
            form,
            fragments: 0,
            datagram,
        });
        self.entries += 1;
        self.occupied += 1;
        self.payload += u64::from(payload);
    }

    /// Takes `payload` from the seat at `index`, and returns the seat as it was.
    pub(super) fn serve(&mut self, index: usize, payload: u32) -> Seat {
        let seat = &mut self.seats[index];
        let before = *seat;
        seat.payload -= payload;
        seat.fragments += 1;
        seat.form = Form::Remainder;
        self.occupied -= usize::from(seat.payload == 0);
        before
    }
}

impl Entries for Window {
    fn count(&self) -> usize {
        self.seats.len()
    }

    #[inline]
    fn get(&self, index: usize) -> Entry {
        let seat = &self.seats[index];
        Entry {
            item: seat.item(index),
            age: (self.entries - seat.entry) as u32,
            sequence: None,
        }
    }

    fn is_overdue(&self) -> bool {
        self.entries > self.last_entry
    }
}
