//! The queue chooses who enters the window: by strict priority, then in equal shares of minislots,
//! within each flow's rate.
//!
//! A datagram joins its flow's line (`admit`), takes a seat in its priority's window when the
//! flow's turn comes (`deal`), and leaves as its grants are published (`serve`) or when its stream
//! takes it back (`withdraw`).

mod admit;
mod bucket;
mod deal;
mod debts;
mod flow;
mod list;
mod pool;
mod rota;
mod serve;
mod service;
mod window;
mod withdraw;

use std::time::Duration;

use foldhash::HashMap;
use slab::Slab;

pub use self::{admit::Request, window::Window};
use self::{
    bucket::Buckets,
    debts::Share,
    flow::{Flow, InStream, Waiting},
    list::List,
    pool::{Key, Pool},
    rota::Rota,
    service::Services,
};
use super::{
    counts::{Backlog, WAIT_BOUNDS_MICROSECONDS},
    datagram::StreamKey,
    limits::MAX_PRIORITY,
    phy::Phy,
    rules::Rules,
    time::Position,
};
use crate::histogram::Histogram;

/// An emptied table keeps its memory up to this many entries, so that a light load allocates
/// nothing and a burst is not paid for ever after.
const KEPT_WHEN_EMPTY: usize = 8192;

#[derive(Debug)]
pub struct Queue {
    datagrams: Pool<Waiting>,
    flows: Pool<Flow>,
    flow_of_sid: HashMap<u32, Key>,
    streams: Slab<Stream>,
    /// Highest priority first.
    levels: Vec<Level>,
    services: Services,
    /// For each priority, so that a flood of one cannot lock out another.
    max_flows: usize,
    /// What each priority may hold, in minislots.
    backlog_limit: u64,
    minislot_bytes: u32,
    /// How many minislots of one SID the policy can keep in order by itself.
    reach: u32,
}

/// Which priority, among those that the channel has. A lesser one comes first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank(usize);

/// All that belongs to one priority.
#[derive(Debug)]
struct Level {
    priority: u8,
    rota: Rota,
    window: Window,
    buckets: Buckets,
    flows: u64,
    datagrams: u64,
    minislots: u64,
    waits: Histogram,
}

#[derive(Debug, Default)]
struct Stream {
    /// For each level, the stream's datagrams in order of arrival.
    datagrams: [List<InStream>; MAX_PRIORITY as usize + 1],
    waiting: usize,
    /// The flow of its SID-0 datagrams.
    own_flow: Option<Key>,
    /// When the debt of its last such flow is paid.
    own_debt: Share,
}

impl Queue {
    pub fn new(phy: &Phy, rules: &Rules) -> Self {
        let wait_bounds = WAIT_BOUNDS_MICROSECONDS
            .map(|bound| phy.tempo.minislots_in(Duration::from_micros(bound)));
        let level = |priority| Level {
            priority,
            rota: Rota::new(phy.tempo.map_minislots),
            window: Window::new(rules.window),
            buckets: Buckets::default(),
            flows: 0,
            datagrams: 0,
            minislots: 0,
            waits: Histogram::new(wait_bounds),
        };
        let (max_flows, backlog_limit) = match phy.is_timed {
            true => (rules.max_flows, rules.backlog_minislots(phy.tempo)),
            false => (usize::MAX, u64::MAX),
        };
        Self {
            datagrams: Pool::default(),
            flows: Pool::default(),
            flow_of_sid: HashMap::default(),
            streams: Slab::new(),
            levels: rules.priorities().into_iter().map(level).collect(),
            services: Services::new(phy, rules),

            max_flows,
            backlog_limit,
            minislot_bytes: phy.cost.minislot_bytes,
            reach: rules.policy.reach(rules.timeline.largest_gap()),
        }
    }

    pub fn open(&mut self) -> StreamKey {
        StreamKey(self.streams.insert(Stream::default()) as u32)
    }

    /// Forgets a stream that holds nothing.
    pub fn close(&mut self, stream: StreamKey) {
        self.streams.remove(stream.index());
    }

    pub fn len(&self) -> usize {
        self.datagrams.len()
    }

    pub fn len_of(&self, stream: StreamKey) -> usize {
        self.streams[stream.index()].waiting
    }

    /// Reads the buckets at `now`, and returns the highest priority that has an eligible datagram.
    #[inline]
    pub fn first_eligible(&mut self, now: Position) -> Option<Rank> {
        for level in &mut self.levels {
            level.buckets.forget_full(now);
            level.rota.release(&mut self.flows, now);
        }
        self.levels.iter().position(Level::has_eligible).map(Rank)
    }

    pub fn has_eligible(&self) -> bool {
        self.levels.iter().any(Level::has_eligible)
    }

    /// When the first flow that lacks tokens has them again.
    pub fn next_release(&self) -> Option<Position> {
        self.levels.iter().filter_map(|level| level.rota.next_release()).min()
    }

    /// Puts a flow where it belongs after it gained or lost a datagram.
    #[inline]
    fn refile(&mut self, key: Key, now: Position) {
        let flow = &self.flows[key];
        let Level { rota, buckets, .. } = &mut self.levels[usize::from(flow.level)];
        if flow.has_rate
            && flow.has_free_seat
            && let Some(tariff) = self.services.get(flow.service).tariff
            && !flow.line.is_empty()
            && let until = buckets.solvent_at(flow.sid, tariff)
            && until > now
        {
            rota.throttle(&mut self.flows, key, until);
        } else {
            rota.refile(&mut self.flows, key);
        }
    }

    /// What each priority holds at `now`, highest first.
    pub fn backlogs(&self, now: Position) -> impl Iterator<Item = Backlog> {
        self.levels.iter().enumerate().map(move |(index, level)| {
            let firsts =
                self.streams.iter().filter_map(|(_, stream)| stream.datagrams[index].first());
            let oldest = firsts.map(|key| self.datagrams[key].arrival).min();
            Backlog {
                priority: level.priority,
                datagrams: level.datagrams,
                minislots: level.minislots,
                oldest: oldest.map_or(0, |arrival| now.since(arrival)),
                waits: level.waits.clone(),
            }
        })
    }

    /// About how many bytes the queue holds. Tables grow by doubling, so each entry counts twice.
    pub fn memory(&self) -> usize {
        const TABLE_ENTRY: usize = 48;
        let buckets: usize = self.levels.iter().map(|level| level.buckets.len()).sum();
        let flows = self.flows.len() * size_of::<Flow>() + buckets * TABLE_ENTRY;
        2 * (self.datagrams.len() * size_of::<Waiting>() + flows)
    }
}

impl Stream {
    /// Drops a datagram that has ended, and that is in no line.
    #[inline]
    fn release(&mut self, rank: Rank, datagrams: &mut Pool<Waiting>, key: Key) {
        self.datagrams[rank.0].remove(datagrams, key);
        self.waiting -= 1;
        datagrams.remove(key);
    }
}

impl Level {
    fn has_eligible(&self) -> bool {
        !self.window.is_empty() || self.rota.has_eligible()
    }
}
