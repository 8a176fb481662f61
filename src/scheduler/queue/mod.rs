//! The queue chooses who enters the window: by minimum rates, then strict priority, then in
//! weighted shares of minislots with light flows first, all within each flow's ceiling.
//!
//! A datagram joins its flow (`admit`), takes a seat when the flow's turn comes (`seating`), and
//! leaves as its grants are published (`grant`) or when it is taken back (`withdraw`). After each
//! of these, `filing` puts the flow where it now belongs.

// The structures, each of which keeps its own counts.
mod bucket;
mod class;
mod fifo;
mod flow;
mod flows;
mod level;
mod limits;
mod list;
mod roster;
mod service;
mod share;
mod streams;
mod timers;
mod turns;
mod window;

// What the queue does with them.
mod admit;
mod burst;
mod change;
mod filing;
mod grant;
mod idle;
#[cfg(feature = "internals")]
mod invariants;
mod parking;
mod seating;
mod sizing;
mod survey;
mod waking;
mod withdraw;

use std::time::Duration;

pub use self::{
    class::{Class, Classes, Kind},
    seating::Opening,
    survey::{Cursor, Oldest},
    window::Window,
};
use self::{
    flow::{FLOW_BYTES, FlowKey},
    flows::Flows,
    level::Level,
    limits::Limits,
    list::List,
    roster::Roster,
    service::Services,
    share::{FIRST_TAG, LAST_TAG, Share},
    streams::Streams,
    timers::Timers,
};
use super::{
    counts::{Backlog, WAIT_BOUNDS_MICROSECONDS},
    datagram::StreamKey,
    figures::Figures,
    limits::MAX_PRIORITY,
    phy::Phy,
    rules::Rules,
    time::Position,
};
use crate::{histogram::Histogram, prefetch};

#[derive(Debug)]
pub struct Queue {
    limits: Limits,
    services: Services,
    flows: Flows,
    streams: Streams,
    roster: Roster,
    /// By class.
    windows: Vec<Window>,
    /// By priority. Boxed, so that what every MAP needs lies close together.
    levels: Box<[Level; MAX_PRIORITY as usize + 1]>,
    timers: Timers,
    /// The flows that may be forgotten, longest idle first.
    idle: List,
    sid_zero: SidZero,
    /// The closed streams that still hold datagrams, and where the search for those goes on.
    closed: Vec<StreamKey>,
    search_from: FlowKey,
    waiting: usize,
    stored: usize,
    /// The classes that have had a seat taken back, which spoils their plan.
    spoilt: Classes,
    parkings_left: u32,
}

/// All flows of SID 0 together.
#[derive(Debug, Default)]
struct SidZero {
    figures: Figures,
    /// How many hold something.
    flows: usize,
}

impl Queue {
    pub fn new(phy: &Phy, rules: &Rules) -> Self {
        let wait_bounds = WAIT_BOUNDS_MICROSECONDS
            .map(|bound| phy.tempo.minislots_in(Duration::from_micros(bound)));
        Self {
            limits: Limits::new(phy, rules),
            services: Services::new(phy, rules),
            flows: Flows::default(),
            streams: Streams::default(),
            roster: Roster::default(),
            windows: (0..Class::COUNT).map(|_| Window::new(rules.window)).collect(),
            levels: Box::new(std::array::from_fn(|_| Level::new(Histogram::new(wait_bounds)))),
            timers: Timers::default(),
            idle: List::default(),
            sid_zero: SidZero::default(),
            closed: Vec::new(),
            search_from: FlowKey::FIRST,
            waiting: 0,
            stored: 0,
            spoilt: Classes::default(),
            parkings_left: 0,
        }
    }

    pub fn open(&mut self) -> StreamKey {
        self.streams.open()
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.waiting
    }

    #[inline]
    pub fn len_of(&self, stream: StreamKey) -> usize {
        self.streams[stream].waiting
    }

    /// Whether any datagram waits for something other than tokens.
    #[inline]
    pub fn has_eligible(&self) -> bool {
        !self.roster.occupied().is_empty()
    }

    /// The classes that have had a seat taken back since the last call.
    #[inline]
    pub fn take_spoilt(&mut self) -> Classes {
        std::mem::take(&mut self.spoilt)
    }

    /// To be called after MAPs of `minislots` in all. A priority with nothing eligible had room to
    /// spare, so its flows' use counts for that much less. With only light flows, no turn moves its
    /// clock, so that goes on by a fair share.
    #[inline]
    pub fn pass(&mut self, minislots: u64, now: Position) {
        for priority in self.services.priorities() {
            let level = &mut self.levels[usize::from(priority)];
            let occupied = self.roster.occupied().and(Classes::of_priority(priority));
            if occupied.is_empty() {
                level.clock += share::spare(minislots);
            } else if occupied.without(Class::of(priority, Kind::Light)).is_empty() {
                level.clock += share::spare(minislots) / level.holding.weight.max(1);
            }
            if level.clock > LAST_TAG {
                self.restart_clocks(now);
            } else if level.clock >= level.review_at {
                level.review_at = level.clock + share::spare(self.limits.map_minislots.into()) / 4;
                self.promote_late(priority, now);
            }
        }
    }

    /// Makes all flows level, once in years.
    #[cold]
    fn restart_clocks(&mut self, now: Position) {
        self.levels.iter_mut().for_each(|level| (level.clock, level.review_at) = (FIRST_TAG, 0));
        let keys: Vec<FlowKey> = self.flows.from(FlowKey::FIRST).map(|(key, _)| key).collect();
        for key in keys {
            self.flows[key].share = Share::default();
            if !self.flows[key].fifo.is_empty() {
                self.unseat(key);
                self.refile(key, now);
            }
        }
    }

    /// Prefetches what the next MAP will need of the first class, and of one of its flows.
    pub fn prefetch(&self) {
        for priority in self.services.priorities() {
            prefetch::value(&self.levels[usize::from(priority)]);
        }
        let Some(class) = self.roster.occupied().first() else { return };
        let (window, members) = (&self.windows[class.index()], self.roster.of(class));
        prefetch::value(members);
        self.streams.prefetch();
        self.flows.prefetch_tables();
        window.prefetch();
        if let Some(key) = members.ready.first().or_else(|| window.first_flow()) {
            let flow = &self.flows[key];
            prefetch::value(flow);
            flow.fifo.prefetch();
            prefetch::value(&*flow.service);
        }
    }

    /// What each priority that a flow has been given holds, highest first.
    pub fn backlogs(&self) -> Vec<Backlog> {
        let backlog = |priority: u8| {
            let Level { datagrams, holding, ref waits, .. } = self.levels[usize::from(priority)];
            Backlog {
                priority,
                datagrams,
                minislots: holding.minislots,
                oldest: 0,
                waits: waits.clone(),
            }
        };
        self.services.priorities().map(backlog).collect()
    }

    /// The profile of a burst of `minislots` from `sid`.
    pub fn profile_of(&self, sid: u32, minislots: u32) -> Option<u8> {
        self.limits.cost.bursts()?.profile_for(self.services.of(sid).profiles, minislots)
    }

    /// About how many bytes the queue holds, without the flows that may be forgotten.
    pub fn memory(&self) -> usize {
        let levels = || self.services.priorities().map(|it| &self.levels[usize::from(it)]);
        let holding: u64 = levels().map(|level| level.holding.flows).sum();
        let refilling: usize = levels().map(|level| level.refilling).sum();
        (holding as usize + refilling) * FLOW_BYTES + fifo::memory(holding as usize, self.stored)
    }

    /// The bytes that forgetting all idle flows would free.
    pub fn idle_memory(&self) -> usize {
        self.idle.len() * FLOW_BYTES
    }
}
