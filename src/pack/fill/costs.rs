//! What a cut or a hole would cost, asked of `Bins` before anything is placed.

use crate::pack::bins::{Bins, Form, Item};

impl Bins {
    /// What every fragment costs.
    fn fragment_overhead(&self) -> u32 {
        self.need(Item {
            id: 0,
            payload: 0,
            form: Form::Remainder,
        })
    }

    /// The room that is lost by cutting an item of this form once more.
    pub(super) fn cost_of_cut(&self, form: Form) -> u32 {
        form.overheads_of_cut() * self.fragment_overhead()
    }

    /// The least room in which a fragment carries any payload.
    pub(super) fn shortest_fragment(&self) -> u32 {
        self.fragment_overhead() + 1
    }

    /// What is left of `item` once it has filled `hole`, if it can be cut so.
    pub(super) fn remainder_after(&self, hole: u32, item: Item) -> Option<Item> {
        let can_cut = item.form != Form::Uncuttable
            && (self.shortest_fragment()..self.need(item)).contains(&hole);
        can_cut.then(|| Item {
            payload: item.payload - (hole - self.fragment_overhead()),
            form: Form::Remainder,
            ..item
        })
    }

    /// `room` as a number of overheads, or of minislots if fragments are free.
    pub(super) fn in_overheads(&self, room: u32) -> f32 {
        room as f32 / self.fragment_overhead().max(1) as f32
    }
}

impl Form {
    /// A first cut makes two fragments, and each later cut one more.
    pub(super) fn overheads_of_cut(self) -> u32 {
        if self == Self::Remainder { 1 } else { 2 }
    }
}
