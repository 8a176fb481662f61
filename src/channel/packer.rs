//! The policies. Each plans one round: it chooses some gaps, and packs the window into them.

use std::cmp::Reverse;

use super::{policy::Policy, queue::Window, round::Round, rules::Rules};
use crate::pack::{
    decreasing::ffd_f,
    fill::{Fill, Rest},
    fit::{BestFit, FirstFit, Fit},
    item::Item,
    next_fit::nf_f,
};

/// A policy with its scratch memory. It remembers nothing between rounds, so a plan can be dropped.
#[derive(Debug)]
pub enum Packer {
    NextFit,
    FirstFit(FirstFit),
    BestFit(BestFit),
    Fill(Box<FillPolicy>),
}

impl Packer {
    pub fn new(rules: &Rules) -> Self {
        match rules.policy {
            Policy::Nf | Policy::NfF => Self::NextFit,
            Policy::FfdF => Self::FirstFit(FirstFit::default()),
            Policy::BfdF => Self::BestFit(BestFit::default()),
            Policy::Fill => Self::Fill(Box::new(FillPolicy {
                fill: Fill::new(rules.timeline.largest_gap()),
                fit: FirstFit::default(),
                sorted: Vec::new(),
            })),
        }
    }

    /// How much payload is worth seating for a round that starts with `room`. Next fit chooses
    /// nothing, so a fuller window would only make newcomers wait.
    pub fn wanted_minislots(&self, room: u32) -> u64 {
        match self {
            Self::NextFit => room.into(),
            _ => u64::MAX,
        }
    }

    /// `holds_all` says that nothing outside the window is eligible.
    #[inline]
    pub fn pack(&mut self, round: &mut Round, window: &mut Window, holds_all: bool) {
        match self {
            Self::NextFit => next_fit(round, window),
            Self::FirstFit(fit) => decreasing(round, window, holds_all, fit),
            Self::BestFit(fit) => decreasing(round, window, holds_all, fit),
            Self::Fill(fill) => fill.pack(round, window, holds_all),
        }
    }
}

/// NF_f: one open gap, filled in order of entry.
#[inline]
fn next_fit(round: &mut Round, window: &Window) {
    let open = round.take_first_gap();
    for item in window.items() {
        if nf_f(round.bins, open, item).is_some() {
            return round.close_gap();
        }
    }
}

/// Windowed FFD_f or BFD_f. The round takes no more room than the window can fill, so that no gap
/// is closed half empty, and what is left over leads the next round.
fn decreasing(round: &mut Round, window: &mut Window, holds_all: bool, fit: &mut impl Fit) {
    window.sort_newcomers();
    let need = total_need(round, window);
    if holds_all && need <= round.rest_of_map() {
        // Room is not scarce, so cut only what fits no gap of this MAP.
        round.take_rest_of_map();
    } else {
        round.take_gaps_within(need, 2 * window.size());
    }
    ffd_f(round.bins, fit, window.items());
}

fn total_need(round: &Round, window: &Window) -> u64 {
    window.items().map(|item| u64::from(round.bins.need(item))).sum()
}

/// `fill`, and FFD_f for its light loads.
#[derive(Debug)]
pub struct FillPolicy {
    fill: Fill,
    fit: FirstFit,
    /// FFD_f sorts a copy, since `fill` needs the seats in order of entry.
    sorted: Vec<Item>,
}

impl FillPolicy {
    fn pack(&mut self, round: &mut Round, window: &Window, holds_all: bool) {
        // Where room is not scarce, a hole costs nothing, and a cut would be needless.
        let is_light = holds_all && total_need(round, window) <= round.rest_of_map();
        if is_light && window.allows_any_order() {
            self.sorted.clear();
            self.sorted.extend(window.items());
            self.sorted.sort_unstable_by_key(|&item| (Reverse(round.bins.need(item)), item.id));
            round.take_rest_of_map();
            ffd_f(round.bins, &mut self.fit, self.sorted.iter().copied());
        } else if is_light && fits_uncut_in_order(round, window) {
            round.take_rest_of_map();
            let mut bin = 0;
            for item in window.items() {
                while !round.bins.fits(bin, item) {
                    bin += 1;
                }
                round.bins.put(bin, item);
            }
        } else {
            let bin = round.take_first_gap();
            if self.fill.pack(round.bins, bin, window) == Rest::Wasted {
                round.close_gap();
            }
        }
    }
}

/// Whether plain next fit would put the whole window into the rest of this MAP.
fn fits_uncut_in_order(round: &Round, window: &Window) -> bool {
    let mut needs = window.items().map(|item| round.bins.need(item)).peekable();
    for mut room in round.rooms_in_rest_of_map() {
        while let Some(need) = needs.next_if(|&need| need <= room) {
            room -= need;
        }
    }
    needs.next().is_none()
}
