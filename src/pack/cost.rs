//! How many minislots a datagram, a fragment and a cut take.

use super::item::{Form, Item};

/// The paper's model: a whole datagram takes its size, and each fragment a fixed overhead more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cost {
    /// The paper's r.
    pub overhead: u32,
    pub minislot_bytes: u32,
}

impl Cost {
    /// For sizes that are not in bytes, such as those of an offline list.
    pub fn of_overhead(overhead: u32) -> Self {
        Self { overhead, minislot_bytes: 1 }
    }

    #[inline]
    pub fn bytes_in(self, minislots: u32) -> u32 {
        minislots * self.minislot_bytes
    }

    /// The room that `item` takes if it is not cut again.
    #[inline]
    pub fn need(self, item: Item) -> u32 {
        item.payload + if item.form == Form::Remainder { self.overhead } else { 0 }
    }

    /// The least room in which a fragment carries any payload.
    #[inline]
    pub fn shortest_fragment(self) -> u32 {
        self.overhead + 1
    }

    /// The least room in which any of `item` can go.
    #[inline]
    pub fn least_room(self, item: Item) -> u32 {
        match item.form {
            Form::Uncuttable => self.need(item),
            _ => self.need(item).min(self.shortest_fragment()),
        }
    }

    /// The payload of a fragment that fills `room`.
    #[inline]
    pub fn fragment_payload(self, room: u32) -> u32 {
        room.saturating_sub(self.overhead)
    }

    /// The room that is lost by cutting an item of this form once more.
    #[inline]
    pub fn of_cut(self, form: Form) -> u32 {
        form.overheads_of_cut() * self.overhead
    }

    /// What is left of `item` once it has filled `hole`, if it can be cut so.
    #[inline]
    pub fn remainder_after(self, hole: u32, item: Item) -> Option<Item> {
        let can_cut = item.form != Form::Uncuttable
            && (self.shortest_fragment()..self.need(item)).contains(&hole);
        can_cut.then(|| item.without(self.fragment_payload(hole)))
    }

    /// `room` as a number of overheads, or of minislots if fragments are free.
    #[inline]
    pub fn in_overheads(self, room: u32) -> f32 {
        room as f32 / self.overhead.max(1) as f32
    }
}
