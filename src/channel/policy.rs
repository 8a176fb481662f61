//! The policies. Each plans one round: it chooses some gaps, and packs the window into them.

use std::cmp::Reverse;

use super::{plan::Round, queue::Window};
use crate::pack::{
    decreasing::ffd_f,
    fit::{BestFit, FirstFit, Fit},
    next_fit::nf_f,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Policy {
    /// Next fit without fragmentation, the baseline.
    Nf,
    /// The paper's NF_f.
    NfF,
    /// The paper's FFD_f, on a window.
    FfdF,
    /// The same with best fit.
    BfdF,
}

impl Policy {
    pub const ALL: [Self; 4] = [Self::Nf, Self::NfF, Self::FfdF, Self::BfdF];

    pub fn name(self) -> &'static str {
        match self {
            Self::Nf => "nf",
            Self::NfF => "nf-f",
            Self::FfdF => "ffd-f",
            Self::BfdF => "bfd-f",
        }
    }

    pub(super) fn cuts(self) -> bool {
        self != Self::Nf
    }
}

/// A policy with its scratch memory. It remembers nothing between rounds, so a plan can be dropped.
#[derive(Debug)]
pub struct Packer {
    policy: Policy,
    first_fit: FirstFit,
    best_fit: BestFit,
}

impl Packer {
    pub fn new(policy: Policy) -> Self {
        Self {
            policy,
            first_fit: FirstFit::default(),
            best_fit: BestFit::default(),
        }
    }

    /// How much payload is worth seating for a round that starts with `room`. Next fit chooses
    /// nothing, so a fuller window would only make newcomers wait.
    pub fn appetite(&self, room: u32) -> u64 {
        match self.policy {
            Policy::Nf | Policy::NfF => room.into(),
            Policy::FfdF | Policy::BfdF => u64::MAX,
        }
    }

    /// `holds_all` says that nothing outside the window is eligible.
    pub fn pack(&mut self, round: &mut Round, window: &mut Window, holds_all: bool) {
        match self.policy {
            Policy::Nf | Policy::NfF => next_fit(round, window),
            Policy::FfdF => decreasing(round, window, holds_all, &mut self.first_fit),
            Policy::BfdF => decreasing(round, window, holds_all, &mut self.best_fit),
        }
    }
}

/// NF_f: one open gap, filled in order of entry.
fn next_fit(round: &mut Round, window: &Window) {
    let open = round.take_first_gap();
    for item in window.items() {
        if nf_f(round.bins, open, item).is_some() {
            break;
        }
    }
}

/// Windowed FFD_f or BFD_f. The round takes no more room than the window can fill, so that no gap
/// is closed half empty, and what is left over leads the next round.
fn decreasing(round: &mut Round, window: &mut Window, holds_all: bool, fit: &mut impl Fit) {
    window
        .newcomers()
        .sort_unstable_by_key(|seat| (Reverse(seat.payload), seat.entry));
    let need = window
        .items()
        .map(|item| u64::from(round.bins.need(item)))
        .sum();
    if holds_all && need <= round.rest_of_map() {
        // Room is not scarce, so cut only what fits no gap of this MAP.
        round.take_rest_of_map();
    } else {
        round.take_gaps_within(need, 2 * window.size());
    }
    ffd_f(round.bins, fit, window.items());
}
