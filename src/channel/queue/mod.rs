//! The queue chooses who enters the window: by strict priority, then in equal shares of minislots,
//! within each flow's rate.
//!
//! A datagram joins its flow (`admit`), takes a seat in its priority's window when the flow's turn
//! comes (`seating`), and leaves as its grants are published (`grant`) or when it is taken back
//! (`withdraw`). After each of these, `filing` puts the flow where it now belongs.

mod admit;
mod bucket;
mod fifo;
mod filing;
mod flow;
mod flows;
mod grant;
#[cfg(feature = "internals")]
mod invariants;
mod level;
mod list;
mod round_robin;
mod seating;
mod service;
mod streams;
mod timers;
mod window;
mod withdraw;

use std::time::Duration;

pub use self::{fifo::Waiting, window::Window};
use self::{
    flow::{Flow, FlowKey},
    flows::Flows,
    level::Level,
    list::List,
    round_robin::RoundRobin,
    service::Services,
    streams::Streams,
    timers::Timers,
};
use super::{
    counts::{Backlog, WAIT_BOUNDS_MICROSECONDS},
    datagram::StreamKey,
    limits::MAX_PRIORITY,
    phy::Phy,
    rules::Rules,
    time::Position,
};
use crate::{histogram::Histogram, pack::cost::Cost};

/// How long a flow that holds nothing is remembered.
const MEMORY_SPAN: Duration = Duration::from_secs(60);

#[derive(Debug)]
pub struct Queue {
    flows: Flows,
    streams: Streams,
    services: Services,
    /// By priority.
    levels: [Level; MAX_PRIORITY as usize + 1],
    /// A bit for each priority whose flows hold something.
    busy_levels: u8,
    timers: Timers,
    /// The flows that may be forgotten, longest idle first.
    idle: List,
    idle_count: usize,
    /// The closed streams that still hold datagrams, and where the search for those goes on.
    closed: Vec<StreamKey>,
    search_from: FlowKey,
    waiting: usize,
    stored: usize,
    /// Whether a seat was taken back, which spoils any plan.
    has_unseated: bool,

    cost: Cost,
    is_timed: bool,
    /// For each priority, so that a flood of one cannot lock out another.
    max_flows: usize,
    /// What each priority may hold, in minislots.
    backlog_limit: u64,
    memory_span: u64,
    /// How many minislots of one SID the policy can keep in order by itself.
    sid_lookahead: u32,
}

impl Queue {
    pub fn new(phy: &Phy, rules: &Rules) -> Self {
        let wait_bounds = WAIT_BOUNDS_MICROSECONDS
            .map(|bound| phy.tempo.minislots_in(Duration::from_micros(bound)));
        let level = |_| Level {
            turns: RoundRobin::new(phy.tempo.map_minislots),
            window: Window::new(rules.window),
            flows: 0,
            datagrams: 0,
            minislots: 0,
            refilling: 0,
            waits: Histogram::new(wait_bounds),
        };
        Self {
            flows: Flows::default(),
            streams: Streams::default(),
            services: Services::new(phy, rules),
            levels: std::array::from_fn(level),
            busy_levels: 0,
            timers: Timers::default(),
            idle: List::default(),
            idle_count: 0,
            closed: Vec::new(),
            search_from: FlowKey::FIRST,
            waiting: 0,
            stored: 0,
            has_unseated: false,
            cost: phy.cost,
            is_timed: phy.is_timed,
            max_flows: rules.max_flows,
            backlog_limit: if phy.is_timed { rules.backlog_minislots(phy.tempo) } else { u64::MAX },
            memory_span: phy.tempo.minislots_in(MEMORY_SPAN),
            sid_lookahead: rules.policy.sid_lookahead(rules.timeline.largest_gap()),
        }
    }

    pub fn open(&mut self) -> StreamKey {
        self.streams.open()
    }

    pub fn len(&self) -> usize {
        self.waiting
    }

    pub fn len_of(&self, stream: StreamKey) -> usize {
        self.streams[stream].waiting
    }

    /// The highest priority below `limit` that has an eligible datagram.
    #[inline]
    pub fn eligible_below(&self, limit: u8) -> Option<u8> {
        let mut busy = u32::from(self.busy_levels) & !(u32::MAX << limit);
        while let Some(priority) = busy.checked_ilog2() {
            if self.levels[priority as usize].has_eligible() {
                return Some(priority as u8);
            }
            busy ^= 1 << priority;
        }
        None
    }

    #[inline]
    pub fn first_eligible(&self) -> Option<u8> {
        self.eligible_below(MAX_PRIORITY + 1)
    }

    /// Before this position nothing becomes eligible by itself.
    pub fn next_timer(&self) -> Position {
        if self.waiting == 0 { Flow::NO_TIMER } else { self.timers.next() }
    }

    /// Whether a seat was taken back since the last call.
    #[inline]
    pub fn take_unseated(&mut self) -> bool {
        std::mem::take(&mut self.has_unseated)
    }

    /// What each of `priorities` holds at `now`.
    pub fn backlogs(&self, priorities: &[u8], now: Position) -> Vec<Backlog> {
        let mut oldest = [now; MAX_PRIORITY as usize + 1];
        let after = |key: &FlowKey| self.flows.next_holding(key.successor());
        for key in std::iter::successors(self.flows.next_holding(FlowKey::FIRST), after) {
            let (flow, oldest) = (&self.flows[key], &mut oldest);
            let oldest = &mut oldest[usize::from(flow.priority)];
            *oldest = flow.fifo.oldest().map_or(*oldest, |first| first.arrival.min(*oldest));
        }
        let backlog = |&priority: &u8| {
            let Level { datagrams, minislots, ref waits, .. } = self.levels[usize::from(priority)];
            let oldest = now.since(oldest[usize::from(priority)]);
            Backlog { priority, datagrams, minislots, oldest, waits: waits.clone() }
        };
        priorities.iter().map(backlog).collect()
    }

    /// About how many bytes the queue holds, without the flows that may be forgotten.
    pub fn memory(&self) -> usize {
        const TABLE_ENTRIES: usize = 56;
        (self.flows.len() - self.idle_count) * (size_of::<Flow>() + TABLE_ENTRIES)
            + self.stored * fifo::MOST_SLACK * size_of::<Waiting>()
    }
}
