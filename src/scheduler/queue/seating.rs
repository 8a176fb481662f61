//! Choosing the class to serve, and filling its window with the datagrams whose turn it is.

use super::{
    Queue,
    class::{Class, Classes, Kind},
    flow::{Flow, FlowKey},
    share::Tag,
    window::{PATIENCE_WINDOWS, Window},
};
use crate::scheduler::time::Position;

/// More flows than this lie beyond a core's own cache, and are fetched ahead.
const CACHED_FLOWS: u32 = 1024;

/// Where a round starts.
#[derive(Clone, Copy, Debug)]
pub struct Opening {
    pub now: Position,
    pub map_start: Position,
    /// What is left of the gap and of the MAP's gaps, and the gap's whole length.
    pub room: u32,
    pub room_in_map: u32,
    pub gap: u32,
}

impl Queue {
    /// The first of `among` that has a use for `room`. A parked flow that fits becomes light.
    #[inline]
    pub fn next_class(&mut self, among: Classes, room: u32) -> Option<Class> {
        let mut classes = self.roster.occupied().and(among);
        while let Some(class) = classes.first() {
            if class.kind() != Kind::Parked {
                return Some(class);
            } else if self.unpark(class, among, room) {
                return Some(class.with(Kind::Light));
            }
            classes = classes.without(class);
        }
        None
    }

    /// Moves the flows of a priority that have fallen far behind into the class before their own.
    /// A long plan or a policy's choices have passed them over.
    pub(super) fn promote_late(&mut self, priority: u8, now: Position) {
        let class = Class::of(priority, Kind::Normal);
        if self.roster.of(class).count < 2 {
            return;
        }
        for index in 0..self.windows[class.index()].len() {
            if let Some((key, ..)) = self.windows[class.index()].seated(index)
                && self.is_late(key)
            {
                self.promote(key, now);
            }
        }
        while let Some(key) = self.roster.of(class).ready.first()
            && self.is_late(key)
        {
            self.promote(key, now);
        }
    }

    pub(super) fn is_late(&self, key: FlowKey) -> bool {
        let Flow { share, service, .. } = &self.flows[key];
        share.is_late(&service.weight, self.levels[usize::from(service.priority)].clock)
    }

    fn promote(&mut self, key: FlowKey, now: Position) {
        let Flow { share, service, .. } = &self.flows[key];
        let clock = &mut self.levels[usize::from(service.priority)].clock;
        *clock = share.hold_back(&service.weight, *clock);
        self.unseat(key);
        self.refile(key, now);
    }

    /// Starts a round: fills the window of `class`, though not far beyond `wanted` minislots.
    #[inline]
    pub fn fill_window(&mut self, class: Class, opening: Opening, wanted: u64) {
        self.windows[class.index()].start_round();
        let mut is_slowest_exact = false;
        while self.windows[class.index()].is_open(wanted)
            && let members = self.roster.of(class)
            && let Some(key) = members.ready.first()
        {
            let (flow, is_alone) = (&self.flows[key], members.count == 1);
            if members.count > CACHED_FLOWS {
                self.flows.prefetch_after(key);
            }
            let (mut last_tag, mut is_long) = (Tag::MAX, false);
            if class.kind() == Kind::Light {
                if self.would_crowd_out(flow, opening) {
                    break;
                }
            } else if !is_alone {
                let (tag, weight) = (flow.next_tag(), &flow.service.weight);
                if weight.turn_of(tag) > flow.turn {
                    let turn = weight.turn_of(tag);
                    self.roster.make_ready(&mut self.flows, key, turn);
                    continue;
                }
                // Only flows with more to seat hold others back. Waiting for those that may ask again
                // would cost more in cuts than `promote_late` does.
                last_tag =
                    members.slowest.saturating_add(weight.most_lead).min(weight.end_of_turn(tag));
                if last_tag < weight.end_of_turn(tag) && !is_slowest_exact {
                    self.roster.find_slowest(&self.flows, class);
                    is_slowest_exact = true;
                    continue;
                }
                is_long = self.is_long(flow);
                if tag > last_tag || is_long && self.is_ahead_of_seated(flow) {
                    break;
                }
            }
            if self.park_if_longer(key, opening.gap) {
                continue;
            }
            self.seat(key, last_tag, wanted);
            self.refile(key, opening.now);
            if is_long && !self.flows[key].service.concatenates {
                // Its turn will end the plan, so more seats would be packed in vain.
                break;
            }
        }
    }

    /// Whether a hole in a plan for `class` could be of use to another flow.
    pub fn has_others_than(&self, class: Class) -> bool {
        self.roster.has_others_than(class)
    }

    /// The window of `class`, and whether it holds all that is eligible.
    #[inline]
    pub fn window(&mut self, class: Class) -> (&mut Window, bool) {
        let members = self.roster.of(class);
        let window = &mut self.windows[class.index()];
        let holds_all = members.ready.is_empty()
            && self.roster.occupied().without(class).is_empty()
            && members.awaiting_seat.is_empty();
        (window, holds_all)
    }

    /// Seats a flow's next datagram, and more of them until its tag passes `last_tag`.
    #[inline]
    fn seat(&mut self, key: FlowKey, last_tag: Tag, wanted: u64) {
        let flow = &mut self.flows[key];
        let window = &mut self.windows[flow.class.index()];
        let rivals = self.roster.of(flow.class).count;
        if flow.sid != 0 && flow.seats > 0 && !flow.in_sequence {
            // It may have had more rivals, and so no prospect of a second seat, when it took the first.
            window.put_in_sequence(key);
        }
        loop {
            let (ticket, datagram) = flow.fifo.seat_next();
            flow.seats += 1;
            let mut item = self.limits.item_of(&datagram, &flow.service);
            if let Some(bursts) = self.limits.cost.bursts().filter(|_| flow.service.concatenates) {
                item = self.limits.item_of_all(item, &flow.fifo, bursts);
            }
            flow.seated_minislots += item.need;
            let has_seat = self.limits.has_seat_for(flow, rivals);
            flow.in_sequence = flow.sid != 0 && (flow.seats > 1 || has_seat);
            window.enter(key, ticket, item, flow);
            if !(has_seat && flow.fifo.has_unseated() && window.is_open(wanted))
                || flow.next_tag() > last_tag
            {
                return;
            }
        }
    }

    #[inline]
    pub(super) fn has_seat_for(&self, flow: &Flow) -> bool {
        self.limits.has_seat_for(flow, self.roster.of(flow.class).count)
    }

    /// Whether a flow's next seat would be longer than a MAP. That fills any gap, so a policy might
    /// choose it again and again.
    #[inline]
    fn is_long(&self, flow: &Flow) -> bool {
        let minislots = match flow.fifo.oldest() {
            Some(first) if !flow.service.concatenates => first.minislots.into(),
            _ => flow.fifo.minislots(),
        };
        minislots > self.limits.map_minislots.into()
    }

    /// Whether some seated flow has had far less.
    fn is_ahead_of_seated(&self, flow: &Flow) -> bool {
        let (window, lead) = (&self.windows[flow.class.index()], flow.service.weight.most_lead);
        let mut seated = (0..window.len()).filter_map(|index| window.seated(index));
        seated.any(|(key, ..)| self.flows[key].share.tag() + lead < flow.share.tag())
    }

    /// Whether a light flow's datagram could push a shorter one out of this MAP. Those that have
    /// missed their first MAP are a crowd, and are packed like any other window.
    #[inline]
    fn would_crowd_out(&self, flow: &Flow, opening: Opening) -> bool {
        let seated = self.windows[flow.class.index()].need();
        let minislots = flow.fifo.oldest().map_or(0, |first| first.minislots);
        flow.turn > opening.map_start.0
            && seated > 0
            && seated + u64::from(minislots) > opening.room_in_map.into()
    }
}

impl super::limits::Limits {
    /// Whether a flow with seats may take another, among `rivals` in its class.
    ///
    /// One seat keeps a SID in order under any policy. A policy that keeps order by itself may see
    /// more, within the SID's share of the seats. But a bucket is charged on publishing, so a rate
    /// allows only one, and so does concatenation.
    #[inline]
    fn has_seat_for(&self, flow: &Flow, rivals: u32) -> bool {
        flow.class.kind() == Kind::Normal
            && match flow.sid {
                0 => flow.fifo.overtaking() <= PATIENCE_WINDOWS * self.window,
                _ => {
                    flow.seated_minislots < self.sid_lookahead
                        && flow.service.ceiling.is_none()
                        && !flow.service.concatenates
                        && u64::from(flow.seats) * u64::from(rivals) < self.window.into()
                }
            }
    }
}
