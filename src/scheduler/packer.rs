//! The policies. Each plans one round: it chooses some gaps, and packs the window into them.

use std::cmp::Reverse;

use super::{policy::Policy, queue::Window, round::Round, rules::Rules};
use crate::{
    pack::{
        decreasing::ffd_f,
        fill::{Fill, Haste, Rest},
        fit::{BestFit, FirstFit, Fit},
        item::{Form, Item},
        next_fit::nf_f,
    },
    prefetch,
};

/// How much there is to gain by packing well.
#[derive(Clone, Copy, Debug)]
pub struct Demand {
    /// Nothing outside the window is eligible.
    pub window_holds_all: bool,
    /// The channel has lately had room to spare, so a wait costs more than a cut.
    pub is_slack: bool,
}

/// A policy with its scratch memory. It remembers nothing between rounds, so a plan can be dropped.
#[derive(Debug)]
pub struct Packer {
    policy: Policy,
    largest_gap: u32,
    first_fit: FirstFit,
    best_fit: BestFit,
    /// Made on first use, since its tables grow with the largest gap.
    fill: Option<Box<Fill>>,
    order: Vec<u64>,
    sorted: Vec<Item>,
}

impl Packer {
    pub fn new(rules: &Rules) -> Self {
        Self {
            policy: rules.policy,
            largest_gap: rules.timeline.largest_gap(),
            first_fit: FirstFit::default(),
            best_fit: BestFit::default(),
            fill: None,
            order: Vec::new(),
            sorted: Vec::new(),
        }
    }

    #[inline]
    pub fn prefetch(&self) {
        prefetch::list(&self.order);
    }

    /// How much payload is worth seating for a round that starts with `room`. Next fit chooses
    /// nothing, so a fuller window would only make newcomers wait.
    #[inline]
    pub fn wanted_minislots(&self, room: u32) -> u64 {
        match self.policy {
            Policy::Nf | Policy::NfF => room.into(),
            _ => u64::MAX,
        }
    }

    #[inline]
    pub fn pack(&mut self, round: &mut Round, window: &mut Window, demand: Demand) {
        let order = &mut self.order;
        match self.policy {
            Policy::Nf | Policy::NfF => next_fit(round, window, self.policy),
            Policy::FfdF => decreasing(round, window, demand, &mut self.first_fit, order),
            Policy::BfdF => decreasing(round, window, demand, &mut self.best_fit, order),
            Policy::Fill => self.fill(round, window, demand),
        }
    }

    /// `fill`, and FFD_f where room is not scarce: there a hole costs nothing, and a cut is needless.
    fn fill(&mut self, round: &mut Round, window: &Window, demand: Demand) {
        let is_ample = is_ample(round, window, demand);
        if is_ample && window.allows_any_order(&mut self.order) {
            self.sorted.clear();
            self.sorted.extend(window.items());
            self.sorted.sort_unstable_by_key(|&item| (Reverse(item.need), item.id));
            round.take_rest_of_map();
            ffd_f(round.bins, &mut self.first_fit, self.sorted.iter().copied());
        } else if is_ample && fits_uncut_in_order(round, window) {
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
            let fill = self.fill.get_or_insert_with(|| Box::new(Fill::new(self.largest_gap)));
            let haste = match demand {
                Demand { is_slack: false, .. } => Haste::None,
                Demand { window_holds_all: false, .. } => Haste::Some,
                _ => Haste::OldestFirst,
            };
            if fill.pack(round.bins, bin, window, haste) == Rest::Wasted {
                round.close_gap();
            }
        }
    }
}

/// NF_f: one open gap, filled in order of entry. Under `nf` every datagram is uncuttable.
#[inline]
fn next_fit(round: &mut Round, window: &Window, policy: Policy) {
    let open = round.take_first_gap();
    for item in window.items() {
        if nf_f(round.bins, open, item).is_some() {
            // Other flows may have a use for the room that one uncuttable datagram leaves.
            if policy == Policy::Nf || item.form != Form::Uncuttable {
                round.close_gap();
            }
            return;
        }
    }
}

/// Windowed FFD_f or BFD_f. The round takes no more room than the window can fill, so that no gap
/// is left half empty, and what is left over leads the next round.
fn decreasing(
    round: &mut Round,
    window: &mut Window,
    demand: Demand,
    fit: &mut impl Fit,
    order: &mut Vec<u64>,
) {
    window.sort_newcomers(order);
    let is_ample = is_ample(round, window, demand);
    if is_ample {
        // Room is not scarce, so cut only what fits no gap of this MAP.
        round.take_rest_of_map();
    } else if round.bins.cost().bursts().is_some()
        && window.concatenates_beyond(round.largest_gap())
    {
        // Its first burst will end the plan, so later gaps would be packed in vain.
        round.take_first_gap();
    } else {
        round.take_gaps_within(window.need(), 2 * window.size());
    }
    ffd_f(round.bins, fit, window.items());
    if !is_ample && round.skips_first_gap(window.items()) {
        // All that could use it went into later gaps, but more is waiting for those.
        round.keep_only_first_gap();
        ffd_f(round.bins, fit, window.items());
    }
}

/// Whether the rest of the MAP has room for all that is eligible.
fn is_ample(round: &Round, window: &Window, demand: Demand) -> bool {
    demand.window_holds_all && window.need() <= round.rest_of_map()
}

/// Whether plain next fit would put the whole window into the rest of this MAP.
fn fits_uncut_in_order(round: &Round, window: &Window) -> bool {
    let mut needs = window.items().map(|item| item.need).peekable();
    for mut room in round.rooms_in_rest_of_map() {
        while let Some(need) = needs.next_if(|&need| need <= room) {
            room -= need;
        }
    }
    needs.next().is_none()
}
