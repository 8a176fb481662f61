//! Deciding a MAP, gap by gap.

use super::{
    Channel, elements,
    map::Map,
    packer::Demand,
    queue::{Class, Classes, Kind, Opening},
    round::Ahead,
    time::{MapNumber, Position},
    timeline::{FixedKind, Gap},
};
use crate::{pack::item::Form, prefetch};

/// So many idle flows are forgotten with each MAP, which keeps it quick.
const FORGOTTEN_AT_ONCE: usize = 256;
/// A channel that was idle within this many MAPs has room to spare.
const SLACK_MAPS: u64 = 1000;

impl Channel {
    /// Decides the next MAP, and writes it over `map`.
    pub fn publish(&mut self, map: &mut Map) {
        map.begin(self.next_map, &self.rules.timeline);
        self.rules.timeline.lay_out(map.number, &mut self.layout);
        self.elements = u32::MAX;
        if self.phy.cost.bursts().is_some() {
            self.lay_out_bursts(map);
        }
        self.queue.forget_stale(FORGOTTEN_AT_ONCE, map.start);
        self.queue.wake(map.start, &mut map.rejections);
        for index in 0..self.layout.gaps().len() {
            self.fill_gap(map, index);
        }

        let (length, free) = (self.phy.tempo.map_minislots, self.layout.free_from(0));
        self.counts.add(map, free, length - free);
        self.next_map = self.next_map.plus(1);
        self.queue.pass(free.into(), self.next_start());
        if !map.idle.is_empty() {
            self.slack_until = self.next_map.plus(SLACK_MAPS);
        }
    }

    /// For a driver of many channels, each of which has left the CPU's cache by its next MAP. It
    /// prefetches what publishing over `map` will need.
    pub fn prefetch(&self, map: Option<&Map>) {
        map.into_iter().for_each(|map| prefetch::value(map));
        prefetch::list(self.layout.gaps());
        prefetch::list(self.later_layout.gaps());
        self.plan.prefetch();
        self.packer.prefetch();
        self.queue.prefetch();
        if let Some(map) = map {
            prefetch::list(&map.grants);
            prefetch::list(&map.idle);
        }
    }

    /// Publishes, in one step and without showing them, the MAPs before `limit` that would carry
    /// nothing.
    pub fn skip_idle(&mut self, limit: MapNumber) {
        let until = self.idle_until().min(limit);
        if until > self.next_map {
            let free = self.counts.add_idle(self.next_map..until, &self.rules.timeline);
            (self.next_map, self.slack_until) = (until, until.plus(SLACK_MAPS));
            self.queue.pass(free, self.next_start());
            if self.waiting() == 0 {
                self.queue.wake(self.next_start(), &mut Vec::new());
            }
        }
    }

    /// Notes the profiles of the unsolicited grants, and how many bursts there may be besides.
    fn lay_out_bursts(&mut self, map: &mut Map) {
        let timeline = &self.rules.timeline;
        let profiles = timeline.fixed_in(&self.layout).map(|fixed| {
            let is_burst = fixed.kind == FixedKind::Unsolicited;
            is_burst.then(|| self.queue.profile_of(fixed.sid, fixed.minislots))?
        });
        map.fixed_profiles.extend(profiles);
        map.has_profiles = true;
        if self.phy.is_docsis {
            self.elements = elements::left_for_grants(timeline, &self.layout).unwrap_or(0);
        }
    }

    /// Publishes what is planned for a gap of `map`, and plans more until the gap is finished.
    #[inline]
    fn fill_gap(&mut self, map: &mut Map, index: usize) {
        let whole = self.layout.gaps()[index];
        let (mut gap, mut among, mut is_open) = (whole, Classes::ALL, true);
        let mut served = self.plan.class().filter(|_| self.plan.starts_in((map.number, gap.end)));
        let (mut was_idle, mut passed_until) = (false, Position(u64::MAX));
        self.queue.allow_parking();
        if let Some(planned) = self.plan.class() {
            self.queue.wake(map.start.plus(gap.start), &mut map.rejections);
            let is_loose = served.is_none() && self.is_skipped_for_no_gain(gap);
            if self.queue.next_class(among, gap.minislots()) != Some(planned) || is_loose {
                self.plan.drop_rest();
            }
        }
        loop {
            is_open |= !self.follow_plan(map, &mut gap);
            if gap.minislots() == 0 || !is_open || self.leaves_hole(gap) {
                return;
            }
            let now = map.start.plus(gap.start);
            self.queue.wake(now, &mut map.rejections);
            if now >= passed_until {
                // A timer may have brought a flow into a class that had no use for this gap.
                (among, passed_until) = (Classes::ALL, Position(u64::MAX));
            }
            let Some(class) = self.queue.next_class(among, gap.minislots()) else {
                if self.queue.has_eligible() {
                    return;
                }
                let until = self.queue.next_timer().since(map.start).min(gap.end.into()) as u32;
                map.add_idle(gap.start..until);
                (gap.start, was_idle) = (until, true);
                continue;
            };
            if std::mem::take(&mut was_idle) {
                // A hole before a grant takes an element of its own.
                self.elements = self.elements.saturating_sub(1);
            }
            if self.elements == 0 {
                return;
            }
            let opening = Opening {
                now,
                map_start: map.start,
                room: gap.minislots(),
                room_in_map: gap.minislots() + gap.free_after,
                gap: whole.minislots(),
            };
            is_open = self.plan_round(class, opening, gap, index);
            if self.plan.starts_in((map.number, gap.end)) {
                served = Some(class);
            } else if served == Some(class) && gap.minislots() <= self.phy.cost.of_cut(Form::Whole)
            {
                // A hole that costs no more than a cut is not worth offering to others.
                return;
            } else if self.leaves_hole(gap) {
                return;
            } else {
                self.pass_on(class, opening, &mut among);
                (is_open, passed_until) = (true, passed_until.min(self.queue.next_timer()));
            }
        }
    }

    /// Whether a `gap` that the plan leaves empty is better planned again. Bursts can take less than a
    /// round foresaw, and best fit can prefer the gap of a later MAP.
    fn is_skipped_for_no_gain(&self, gap: Gap) -> bool {
        let cost = &self.phy.cost;
        cost.bursts().is_some()
            || gap.minislots() > cost.of_cut(Form::Whole) && self.plan.goes_beyond(self.next_map)
    }

    /// Publishes the planned pieces that lie in `gap`. Returns false if they did not go as planned.
    #[inline]
    fn follow_plan(&mut self, map: &mut Map, gap: &mut Gap) -> bool {
        let mut is_as_planned = true;
        while let Some(class) = self.plan.class() {
            // A datagram may expire, or its flow fall behind its minimum rate, before its piece.
            self.queue.wake(map.start.plus(gap.start), &mut map.rejections);
            if self.queue.take_spoilt().contains(class) || self.elements == 0 {
                self.plan.drop_rest();
                return false;
            }
            let Some(piece) = self.plan.next_in((map.number, gap.end)) else { break };
            let planned_end = gap.start + piece.payload + piece.overhead;
            self.queue.grant(class, piece, map, gap, &mut self.elements);
            is_as_planned &= gap.start == planned_end;
        }
        is_as_planned
    }

    /// Whether the rest of `gap` stays empty, before pieces that are planned for later ones. If other
    /// flows could use it, and it is more than a cut would cost, the plan is dropped instead.
    #[inline]
    fn leaves_hole(&mut self, gap: Gap) -> bool {
        let Some(class) = self.plan.class() else { return false };
        let is_wanted = gap.minislots() > self.phy.cost.of_cut(Form::Whole)
            && self.queue.has_others_than(class)
            && !self.queue.window(class).1;
        if is_wanted {
            self.plan.drop_rest();
        }
        !is_wanted
    }

    /// Plans a round of `class` from `gap` on. Returns whether the gap stays open after it.
    #[inline]
    fn plan_round(&mut self, class: Class, opening: Opening, gap: Gap, index: usize) -> bool {
        self.queue.fill_window(class, opening, self.packer.wanted_minislots(opening.room));
        let _ = self.queue.take_spoilt();
        // A flow whose tokens return could take a later gap that the plan relies on.
        let expects_more = self
            .queue
            .expects_tokens_before(opening.now.plus(self.phy.tempo.map_minislots - gap.start));
        let (window, holds_all) = self.queue.window(class);
        let window_holds_all = holds_all && !expects_more;
        let demand = Demand { window_holds_all, is_slack: self.next_map < self.slack_until };
        let ahead = Ahead {
            map: self.next_map,
            first: gap,
            others: &self.layout.gaps()[index + 1..],
            timeline: &self.rules.timeline,
            later: &mut self.later_layout,
        };
        window.is_empty()
            || self.plan.make(class, ahead, |round| self.packer.pack(round, window, demand))
    }

    /// Finds other flows for room that a round of `class` had no use for: those of its own class
    /// once the misfits are parked, or else those of other classes.
    fn pass_on(&mut self, class: Class, opening: Opening, among: &mut Classes) {
        let (timeline, later, mut known) = (&self.rules.timeline, &mut self.later_layout, None);
        let longest_soon = || {
            *known.get_or_insert_with(|| {
                timeline.lay_out(self.next_map.plus(1), later);
                later.gaps().iter().map(|gap| gap.minislots()).max().unwrap_or(0)
            })
        };
        if self.queue.park_misfits(class, opening, longest_soon) {
            among.insert(class);
        } else if among.contains(class) {
            *among = among.without(class);
        } else {
            // It was tried again for a parked flow, in vain.
            *among = among.without(class.with(Kind::Parked));
        }
    }
}
