//! How many minislots a datagram, a fragment and a cut take.

use std::sync::Arc;

use super::{
    bursts::{Bursts, ProfileList},
    item::{Form, Item},
};

/// In the paper's model a whole datagram takes its size, and each fragment a fixed overhead more.
/// With profiles, each burst takes what a modem would need for it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cost {
    /// The paper's r, or 0 with profiles.
    pub overhead: u32,
    /// With profiles, the raw bytes of a minislot under the channel's last.
    pub minislot_bytes: u32,
    bursts: Option<Arc<Bursts>>,
    /// No fragment in this room carries anything. It is what policies take an overhead to be.
    nominal_overhead: u32,
}

impl Cost {
    pub fn of_paper(overhead: u32, minislot_bytes: u32) -> Self {
        Self { overhead, minislot_bytes, bursts: None, nominal_overhead: overhead }
    }

    /// For sizes that are not in bytes, such as those of an offline list.
    pub fn of_overhead(overhead: u32) -> Self {
        Self::of_paper(overhead, 1)
    }

    pub fn of_bursts(bursts: Bursts) -> Self {
        let last = bursts.profile(bursts.default_list.last());
        let shortest = |(index, _)| bursts.fragment(ProfileList::default().with(index), 1);
        Self {
            overhead: 0,
            minislot_bytes: (last.bits_per_symbol * bursts.minislot_symbols / 8).max(1),
            nominal_overhead: bursts.profiles().map(shortest).min().unwrap_or(1) - 1,
            bursts: Some(Arc::new(bursts)),
        }
    }

    #[inline]
    pub fn bursts(&self) -> Option<&Bursts> {
        self.bursts.as_deref()
    }

    #[inline]
    pub fn bytes_in(&self, minislots: u32) -> u32 {
        minislots * self.minislot_bytes
    }

    /// An item of the paper's model.
    #[inline]
    pub fn item(&self, id: u32, payload: u32, form: Form) -> Item {
        let need = payload + if form == Form::Remainder { self.overhead } else { 0 };
        let least = if form == Form::Uncuttable { need } else { need.min(self.overhead + 1) };
        Item { id, payload, need, least, form, profiles: ProfileList::default() }
    }

    /// No fragment of any item is shorter.
    #[inline]
    pub fn shortest_fragment(&self) -> u32 {
        self.nominal_overhead + 1
    }

    /// The room that is lost by cutting an item of this form once more. With profiles, that is a
    /// guess, which rounding can better or worsen.
    #[inline]
    pub fn of_cut(&self, form: Form) -> u32 {
        form.overheads_of_cut() * self.nominal_overhead
    }

    /// What is left of `item` once it has filled `hole`, which [`Item::can_cut_to`].
    #[inline(always)]
    pub fn remainder(&self, item: Item, hole: u32) -> Item {
        let Some(bursts) = self.bursts() else {
            return self.item(item.id, item.payload - (hole - self.overhead), Form::Remainder);
        };
        let sent = bursts.fragments_bytes(item.profiles, hole);
        let payload = u64::from(item.payload).saturating_sub(sent).max(1) as u32;
        let (need, least) =
            (bursts.fragments(item.profiles, payload), bursts.fragment(item.profiles, 1));
        Item { payload, need, least, form: Form::Remainder, ..item }
    }

    /// `room` as a number of overheads, or of minislots if fragments are free.
    #[inline]
    pub fn in_overheads(&self, room: i32) -> f32 {
        room as f32 / self.nominal_overhead.max(1) as f32
    }
}
