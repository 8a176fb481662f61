//! The queue chooses who enters the window: by strict priority, then in equal shares of minislots,
//! within each flow's rate.
//!
//! A datagram joins its flow's line (`admit`), takes a seat in its priority's window when the
//! flow's turn comes (`deal`), and leaves as its grants are published (`serve`) or when its stream
//! takes it back (`withdraw`).

mod admit;
mod bucket;
mod flow;
mod list;
mod rota;
mod service;
mod window;
mod withdraw;

use std::time::Duration;

use foldhash::HashMap;
use slab::Slab;

pub use self::{admit::Request, window::Window};
use self::{
    bucket::Buckets,
    flow::{Flow, InStream, Waiting},
    list::{Key, List},
    rota::Rota,
    service::Services,
};
use super::{
    counts::{Backlog, WAIT_BOUNDS_MICROSECONDS},
    datagram::StreamKey,
    map::Grant,
    spec::{Clock, MAX_PRIORITY, Spec},
    time::Position,
};
use crate::{histogram::Histogram, pack::bins::Piece};

/// An emptied table keeps its memory up to this many entries, so that a light load allocates
/// nothing and a burst is not paid for ever after.
const KEPT_WHEN_EMPTY: usize = 8192;

#[derive(Debug)]
pub struct Queue {
    datagrams: Slab<Waiting>,
    flows: Slab<Flow>,
    flow_of_sid: HashMap<u32, Key>,
    streams: Slab<Stream>,
    /// Highest priority first.
    levels: Vec<Level>,
    services: Services,
    buckets: Buckets,
    max_flows: usize,
    /// What each priority may hold, in minislots.
    backlog_limit: u64,
    minislot_bytes: u32,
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
}

impl Queue {
    pub fn new(spec: &Spec) -> Self {
        let wait_bounds = WAIT_BOUNDS_MICROSECONDS
            .map(|bound| spec.tempo.minislots_in(Duration::from_micros(bound)));
        let level = |priority| Level {
            priority,
            rota: Rota::new(spec.tempo.map_minislots),
            window: Window::new(spec.window),
            flows: 0,
            datagrams: 0,
            minislots: 0,
            waits: Histogram::new(wait_bounds),
        };
        let (max_flows, backlog_limit) = match spec.clock {
            Clock::Demand => (usize::MAX, u64::MAX),
            _ => (spec.max_flows, spec.gap_minislots_in(spec.max_backlog)),
        };
        Self {
            datagrams: Slab::new(),
            flows: Slab::new(),
            flow_of_sid: HashMap::default(),
            streams: Slab::new(),
            levels: spec.priorities().into_iter().map(level).collect(),
            services: Services::new(spec),
            buckets: Buckets::default(),
            max_flows,
            backlog_limit,
            minislot_bytes: spec.minislot_bytes,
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
    pub fn first_eligible(&mut self, now: Position) -> Option<Rank> {
        self.buckets.forget_full(now);
        for level in &mut self.levels {
            level.rota.release(&mut self.flows, now);
        }
        self.levels.iter().position(Level::has_eligible).map(Rank)
    }

    pub fn has_eligible(&self) -> bool {
        self.levels.iter().any(Level::has_eligible)
    }

    /// When the first flow that lacks tokens has them again.
    pub fn next_release(&self) -> Option<Position> {
        self.levels
            .iter()
            .filter_map(|level| level.rota.next_release())
            .min()
    }

    /// Starts a round: fills the window of `rank`, though not far beyond `appetite` minislots.
    /// Also says whether the window then holds all that is eligible.
    pub fn deal(&mut self, rank: Rank, appetite: u64) -> (&mut Window, bool) {
        let level = &mut self.levels[rank.0];
        level.window.start_round();
        while level.window.is_open(appetite)
            && let Some(flow_key) = level.rota.next(&mut self.flows)
            && let flow = &mut self.flows[flow_key as usize]
            && let Some(key) = flow.line.first()
        {
            flow.line.remove(&mut self.datagrams, key);
            let datagram = &mut self.datagrams[key as usize];
            datagram.is_seated = true;
            flow.credit -= datagram.minislots as i32;
            flow.free_seats -= 1;
            level.window.enter(key, datagram.minislots, datagram.form);
            level.rota.refile(&mut self.flows, flow_key);
        }
        let holds_all = !level.rota.has_eligible()
            && !self.levels[rank.0 + 1..].iter().any(Level::has_eligible);
        (&mut self.levels[rank.0].window, holds_all)
    }

    /// Publishes `piece` of a seated datagram, at `offset` of the MAP that starts at `map_start`.
    #[inline]
    pub fn serve(&mut self, rank: Rank, piece: Piece, map_start: Position, offset: u32) -> Grant {
        let level = &mut self.levels[rank.0];
        let seat = level.window.serve(piece.item as usize, piece.payload);
        let datagram = &self.datagrams[seat.datagram as usize];
        let flow = &mut self.flows[datagram.flow as usize];
        let last = piece.payload == seat.payload;
        let grant = Grant {
            stream: datagram.stream,
            id: datagram.id,
            sid: flow.sid,
            priority: level.priority,
            offset,
            minislots: piece.payload + piece.overhead,
            overhead: piece.overhead,
            fragment: seat.fragments.into(),
            last,
            // Only the last minislot of a datagram can be partly filled.
            payload_bytes: match last {
                true => datagram.bytes_left(seat.payload, self.minislot_bytes),
                false => piece.payload * self.minislot_bytes,
            },
            arrival: datagram.arrival,
        };
        level.minislots -= u64::from(piece.payload);
        flow.minislots -= u64::from(piece.payload);
        flow.bytes -= u64::from(grant.payload_bytes);
        if let Some(tariff) = self.services.get(flow.service).tariff {
            self.buckets.charge(
                flow.sid,
                tariff,
                grant.payload_bytes,
                map_start.plus(offset),
            );
        }
        if last {
            let end = map_start.plus(offset + grant.minislots);
            level.waits.record(end.since(grant.arrival));
            self.forget(seat.datagram, end);
        }
        grant
    }

    /// Drops a datagram whose payload is accounted for, and its flow if that holds no other.
    #[inline]
    fn forget(&mut self, key: Key, now: Position) {
        let Waiting {
            stream,
            flow: flow_key,
            is_seated,
            ..
        } = self.datagrams[key as usize];
        let flow = &mut self.flows[flow_key as usize];
        let level = &mut self.levels[usize::from(flow.level)];
        let stream = &mut self.streams[stream.index()];
        if is_seated {
            flow.free_seats += 1;
        } else {
            flow.line.remove(&mut self.datagrams, key);
        }
        stream.datagrams[usize::from(flow.level)].remove(&mut self.datagrams, key);
        stream.waiting -= 1;
        level.datagrams -= 1;
        self.datagrams.remove(key as usize);

        if flow.minislots > 0 {
            return self.refile(flow_key, now);
        }
        level.rota.refile(&mut self.flows, flow_key);
        level.flows -= 1;
        match self.flows.remove(flow_key as usize).sid {
            0 => stream.own_flow = None,
            sid => drop(self.flow_of_sid.remove(&sid)),
        }
        if self.datagrams.is_empty() && self.datagrams.capacity() > KEPT_WHEN_EMPTY {
            (self.datagrams, self.flows, self.flow_of_sid) = Default::default();
        }
    }

    /// Puts a flow where it belongs after it gained or lost a datagram.
    #[inline]
    fn refile(&mut self, key: Key, now: Position) {
        let flow = &self.flows[key as usize];
        let rota = &mut self.levels[usize::from(flow.level)].rota;
        if let Some(tariff) = self.services.get(flow.service).tariff
            && flow.free_seats > 0
            && !flow.line.is_empty()
            && let until = self.buckets.solvent_at(flow.sid, tariff)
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
            let firsts = self
                .streams
                .iter()
                .filter_map(|(_, stream)| stream.datagrams[index].first());
            let oldest = firsts.map(|key| self.datagrams[key as usize].arrival).min();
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
        let flows = self.flows.len() * size_of::<Flow>() + self.buckets.len() * TABLE_ENTRY;
        2 * (self.datagrams.len() * size_of::<Waiting>() + flows)
    }
}

impl Level {
    fn has_eligible(&self) -> bool {
        self.window.occupied() > 0 || self.rota.has_eligible()
    }
}
