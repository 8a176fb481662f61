//! Setting aside a flow whose next datagram waits for a longer gap, so that it holds up no other.

use super::{
    Queue,
    class::{Class, Classes, Kind},
    flow::FlowKey,
    seating::Opening,
};
use crate::pack::item::Form;

impl Queue {
    /// To be called at the start of each gap.
    #[inline]
    pub fn allow_parking(&mut self) {
        self.parkings_left = self.limits.window.max(LEAST_PARKINGS);
    }

    /// Parks a SID that is about to be seated, if its datagram may not be cut and is longer than the
    /// whole `gap`. It then takes the first gap that it fits, whatever the policy would choose.
    #[inline]
    pub(super) fn park_if_longer(&mut self, key: FlowKey, gap: u32) -> bool {
        let flow = &self.flows[key];
        let is_longer = flow.fifo.oldest().is_some_and(|first| {
            u32::from(first.minislots) > gap
                && self.limits.item_of(first, &flow.service).form == Form::Uncuttable
        });
        is_longer && flow.seats == 0 && flow.sid != 0 && self.park(key)
    }

    /// To be called when a round of `class` found no use for a gap. Parks the flows in its window
    /// that are to blame, and returns whether there were any. `longest_soon` gives the longest gap of
    /// the next MAP: what may be cut and can use that is better left to the policy.
    pub fn park_misfits(
        &mut self,
        class: Class,
        opening: Opening,
        mut longest_soon: impl FnMut() -> u32,
    ) -> bool {
        let window = &self.windows[class.index()];
        let mut seated = (0..window.len()).filter_map(|index| window.seated(index));
        if self.roster.of(class).ready.is_empty()
            && !self.roster.occupied().contains(class.with(Kind::Parked))
            && seated.all(|(.., item)| item.least > opening.room)
        {
            // They keep no other flow of their class from the gap, and no parked one will take theirs.
            return false;
        }
        let mut has_parked = false;
        for index in 0..self.windows[class.index()].len() {
            let Some((key, ticket, item)) = self.windows[class.index()].seated(index) else {
                continue;
            };
            let least_room = item.least;
            let is_first = self.flows[key].fifo.is_oldest(ticket);
            if least_room > opening.room
                && is_first
                && (item.form == Form::Uncuttable || least_room > longest_soon())
            {
                if !self.park(key) {
                    break;
                }
                has_parked = true;
            }
        }
        has_parked
    }

    /// Returns whether it did. A flow that is alone holds up nobody.
    fn park(&mut self, key: FlowKey) -> bool {
        let flow = &self.flows[key];
        let (class, Some(first)) = (flow.class, flow.fifo.oldest()) else { return false };
        if self.parkings_left == 0 || !self.roster.has_others_than(class) {
            return false;
        }
        // A policy may decline room that is not worth a cut, and the flow would then stay among the
        // light ones.
        let item = self.limits.item_of(first, &flow.service);
        let worth_a_cut = self.limits.cost.of_cut(Form::Whole) + 1;
        let least_room = item.need.min(worth_a_cut).min(self.limits.largest_gap).max(item.least);
        let clock = self.levels[usize::from(flow.service.priority)].clock;
        let is_light = flow.fifo.len() == 1 && flow.share.is_light(0, &flow.service.weight, clock);
        let turn = if is_light { 0 } else { flow.share.tag() };
        self.parkings_left -= 1;
        self.unseat(key);
        self.roster.join(&mut self.flows, key, class.with(Kind::Parked));
        self.roster.park(&mut self.flows, key, least_room as u16, turn);
        true
    }

    /// Makes a flow of a parked `class` light, if it can use `room` and its turn allows. Only the
    /// classes `among` still have a use for the room.
    pub(super) fn unpark(&mut self, class: Class, among: Classes, room: u32) -> bool {
        let Some(key) = self.roster.first_to_fit(class, room) else { return false };
        let (flow, late) = (&self.flows[key], class.with(Kind::Late));
        if self.roster.occupied().and(among).contains(late)
            && self.roster.of(late).ready.first().is_some_and(|other| self.is_late(other))
            && flow.turn > 0
            && !self.is_late(key)
        {
            // Parked flows could fill every gap, and keep one that is owed more waiting for each datagram.
            return false;
        }
        if let Some(level) = self.levels.get_mut(usize::from(class.priority())) {
            let rivals = self.roster.occupied().and(Classes::of_priority(class.priority()));
            if rivals.without(class).is_empty() {
                level.clock = level.clock.max(flow.share.tag());
            } else if !rivals.and(among).without(class).is_empty()
                && flow.share.tag() > level.clock + flow.service.weight.most_lead / 2
            {
                return false;
            }
        }
        self.enlist(key, class.with(Kind::Light), 0);
        true
    }
}

/// At most a window's worth of flows, or this many, are parked in one gap, which bounds its time.
const LEAST_PARKINGS: u32 = 256;
