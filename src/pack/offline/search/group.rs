//! Items that share bins of their own.

use crate::pack::item::Item;

/// An item, as the search sees it.
#[derive(Clone, Copy)]
pub struct Member {
    /// Its size, or if that is above a bin, the need of what is left after filling whole bins.
    pub need: u32,
    pub item: Item,
}

pub type Group = Vec<Member>;

pub fn total_need(group: &[Member]) -> u64 {
    group.iter().map(|member| u64::from(member.need)).sum()
}

/// How much the bins of a group hold.
#[derive(Clone, Copy)]
pub struct Shape {
    pub capacity: u64,
    /// The most room that a cut can take: two overheads.
    pub cut_cost: u64,
}

impl Shape {
    /// The total need that NF_f is sure to fit into so many `bins`.
    pub fn holds(self, bins: u64) -> u64 {
        bins * self.capacity - (bins - 1) * self.cut_cost
    }

    /// The most bins worth giving one group.
    pub fn widest(self) -> u64 {
        match self.cut_cost {
            // A longer group has a part that is a group itself.
            0 => self.capacity,
            // In three bins it would lose more than FFD_f does, which spreads one item over holes.
            cost if 2 * cost <= self.capacity => 2,
            _ => 1,
        }
    }
}
