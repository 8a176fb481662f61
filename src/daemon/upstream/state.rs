//! All that lies behind a channel's lock, and the demand and manual clocks.

use std::{
    task::{Poll, Waker},
    time::Duration,
};

use tonic::Status;

use super::{
    clients::{ClientKey, Clients},
    feed::Feed,
    history::History,
    lock::aside,
    outbox::Batch,
    pacing::Pacing,
};
use crate::{
    config::{Clock, Spec},
    daemon::{
        budget::{Lease, Pressure},
        wall_clock::WallClock,
        wire,
    },
    docsis::Framer,
    proto,
    scheduler::{
        Channel, MapNumber, Policy, Position, Refusal, Rejection, StreamKey, elements::UNICAST_SIDS,
    },
};

/// The most MAPs that one request may ask for.
pub const MAX_ADVANCE: u32 = 100_000;

/// The work done under one hold of the lock, in datagrams admitted and grants made. It lets a usual
/// batch of 256 through in one under any policy, in about a tenth of a millisecond.
const SLICE: usize = 2048;
/// What a MAP costs beside its grants.
const MAP_WORK: usize = 4;
/// A MAP that may take more work than this, about half a millisecond's, does not keep one of the
/// runtime's threads from its other tasks.
const LONG_MAP: usize = 2 * SLICE;

/// How far a slice of work got.
pub enum Progress {
    Done,
    /// Let others have the lock, then go on.
    Unfinished,
    /// Go on when the paced clock has answered the stream.
    AwaitingGrants,
}

/// The steps of a daemon's stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    Serving,
    /// New datagrams are refused.
    Draining,
    /// So are those that waited.
    Dismissed,
    /// All streams have ended.
    Closed,
}

/// A channel's reservations, for its metrics.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reservations {
    pub held: usize,
    pub refused: u64,
}

#[derive(Debug)]
pub struct State {
    pub channel: Channel,
    pub clients: Clients,
    pub feed: Feed,
    pub history: History,
    pub phase: Phase,
    pub reservations: Reservations,
    /// The sum over all SIDs, with the rules that they have been given since the start.
    pub min_rates_bps: u128,
    pub pacing: Pacing,
    pub wall: WallClock,
    clock: Clock,
    framer: Option<Framer>,
    lease: Lease,
    /// What the channel held after the last work on it.
    channel_bytes: usize,
}

impl State {
    pub fn new(spec: Spec, wall: WallClock, not_before: Duration, lease: Lease) -> Self {
        let first_map = match spec.clock {
            // A predecessor may have published all MAPs that start within `lead` from now.
            Clock::Paced => spec.phy.tempo.map_at(not_before.max(wall.now() + spec.lead)).plus(1),
            Clock::Demand | Clock::Manual => MapNumber(0),
        };
        Self {
            min_rates_bps: spec.rules.tiers.min_rates_bps(),
            history: History::new(spec.phy.tempo.map_minislots),
            channel: Channel::new(spec.phy, spec.rules, first_map),
            clients: Clients::new(spec.clock),
            feed: Feed::default(),
            phase: Phase::Serving,
            reservations: Reservations::default(),
            pacing: Pacing::new(spec.lead),
            clock: spec.clock,
            framer: spec.docsis,
            wall,
            lease,
            channel_bytes: 0,
        }
    }

    /// The present, in channel time.
    pub fn now(&self) -> Position {
        match self.clock {
            Clock::Paced => Position(self.channel.phy().tempo.minislots_in(self.wall.now())),
            Clock::Demand | Clock::Manual => self.channel.next_start(),
        }
    }

    pub fn has_idle_flows_to_shed(&self) -> bool {
        self.clients.pressure != Pressure::Easy && self.channel.idle_memory() > 0
    }

    /// Admits a slice of `datagrams`, and leaves the rest there.
    pub fn admit(&mut self, stream: StreamKey, datagrams: &mut &[proto::Datagram]) -> Progress {
        let on_demand = self.clock == Clock::Demand;
        self.channel.bar(match self.phase {
            Phase::Serving if on_demand || self.clients.pressure != Pressure::Spent => None,
            Phase::Serving => Some(Refusal::OutOfMemory),
            _ => Some(Refusal::ShuttingDown),
        });
        let (mut now, mut work) = (self.now(), 0);
        while work < SLICE {
            if on_demand && self.channel.is_saturated() {
                work += self.publish();
                now = self.channel.next_start();
                if self.clients.pressure == Pressure::Spent {
                    // That MAP may have cut this very stream off.
                    break;
                }
                continue;
            }
            let Some(datagram) = datagrams.split_off_first() else {
                return Progress::Done;
            };
            if let Err(refusal) = self.channel.admit(stream, wire::datagram(datagram), now) {
                let rejection = Rejection { stream, id: datagram.id, sid: datagram.sid, refusal };
                self.clients.reject(&self.channel, &[rejection]);
            }
            work += 1;
        }
        Progress::Unfinished
    }

    /// Rejects a slice of what `stream` has waiting for `sid`.
    pub fn cancel(&mut self, stream: StreamKey, sid: u32) -> Progress {
        let rejections = self.channel.cancel(stream, sid, SLICE);
        self.clients.reject(&self.channel, &rejections);
        if rejections.len() < SLICE { Progress::Done } else { Progress::Unfinished }
    }

    /// Publishes a slice of `maps` on the manual clock, and leaves the rest there.
    pub fn advance(&mut self, maps: &mut u64) -> Result<Progress, Status> {
        let (until, mut work) = (self.channel.next_map().plus(*maps), 0);
        while self.channel.next_map() < until && work < SLICE {
            work += self.publish_soonest(until)?;
        }
        *maps = until.since(self.channel.next_map());
        Ok(if *maps == 0 { Progress::Done } else { Progress::Unfinished })
    }

    /// Works towards `stream` having no datagram waiting.
    pub fn flush(&mut self, stream: StreamKey) -> Result<Progress, Status> {
        let mut work = 0;
        while self.channel.waiting_of(stream) > 0 {
            if self.clock == Clock::Paced {
                return Ok(Progress::AwaitingGrants);
            }
            work += self.publish_soonest(MapNumber(u64::MAX))?;
            if work >= SLICE || self.clients.pressure == Pressure::Spent {
                return Ok(Progress::Unfinished);
            }
        }
        Ok(Progress::Done)
    }

    /// Publishes one MAP before `limit`, jumping over any empty ones that nobody would look at.
    fn publish_soonest(&mut self, limit: MapNumber) -> Result<usize, Status> {
        let shown =
            if self.feed.is_watched() { MAX_ADVANCE.into() } else { self.history.capacity() };
        let first_shown = self.channel.idle_until().min(limit).minus(shown);
        if first_shown > self.channel.next_map() {
            self.feed.skip(first_shown.since(self.channel.next_map()));
            self.channel.skip_idle(first_shown);
        }
        if self.channel.next_map() >= self.channel.phy().tempo.end_of_time() {
            return Err(Status::out_of_range(
                "this channel has run out of minislot numbers; restart the daemon",
            ));
        }
        Ok(self.publish())
    }

    /// Returns the work that it took.
    pub fn publish(&mut self) -> usize {
        let search_work = self.search_work();
        let most_grants =
            self.channel.waiting().min(self.channel.phy().tempo.map_minislots as usize);
        // Read first, since a request that comes while the MAP is made is not in it.
        let framer = self.framer.as_ref().map(|framer| (framer, self.now()));
        let map = self.history.next_map();
        match search_work + most_grants > LONG_MAP {
            true => aside(|| self.channel.publish(map)),
            false => self.channel.publish(map),
        }
        self.clients.deliver(&mut self.channel, map);
        let (channel, mut frame_work) = (&self.channel, 0);
        self.feed.push(map, |allocations| {
            let (framer, decided) = framer?;
            // It looks at each SID that waits, which costs far less than a grant.
            frame_work = channel.waiting().min(*UNICAST_SIDS.end() as usize) / 8;
            Some(framer.frame(channel, map, allocations, decided.min(map.start)))
        });
        self.clients.unwoken.extend(self.feed.take_wakers());
        MAP_WORK + search_work + frame_work + map.grants.len() + map.rejections.len()
    }

    /// About how much work it takes the policy to choose among its window, for the next MAP.
    fn search_work(&self) -> usize {
        let (rules, minislots) = (self.channel.rules(), self.channel.phy().tempo.map_minislots);
        let seats = self.channel.waiting().min(rules.window as usize);
        match rules.policy {
            Policy::Nf | Policy::NfF => 0,
            Policy::FfdF | Policy::BfdF => seats / 64,
            Policy::Fill => seats / 16 + seats * minislots as usize / 1024,
        }
    }

    /// Does `work` on a channel that is up to date, in the light of the daemon's budget. Then it
    /// tells the budget what the channel holds, and wakes whoever has something new to do.
    pub fn attend<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.catch_up();
        self.clients.pressure = self.lease.budget().pressure();
        if self.clients.pressure != Pressure::Easy {
            self.feed.shed();
            self.channel.forget_idle(SLICE);
        }
        let outcome = work(self);
        self.channel_bytes = self.channel.memory() + self.channel.idle_memory();
        self.update_lease();
        self.clients.unwoken.drain(..).for_each(Waker::wake);
        self.wake_if_needed();
        outcome
    }

    /// A stream's next response. It is asked for too often to [`attend`](Self::attend) to a queue
    /// that it leaves alone.
    pub fn poll_batch(
        &mut self,
        client: ClientKey,
        waker: &Waker,
    ) -> Poll<Option<Result<Batch, Status>>> {
        self.catch_up();
        self.clients.pressure = self.lease.budget().pressure();
        let next = self.clients.poll_batch(client, self.channel.next_map(), waker);
        if let Poll::Ready(Some(Ok(batch))) = &next {
            self.update_lease();
            if self.clock == Clock::Paced {
                self.pacing.late_grants += batch.begun_by(self.now()) as u64;
            }
        }
        next
    }

    fn update_lease(&mut self) {
        self.lease.set(self.channel_bytes + self.clients.memory() + self.feed.memory());
    }

    pub fn enter(&mut self, phase: Phase) {
        self.phase = phase;
        if phase >= Phase::Dismissed {
            let rejections = self.channel.dismiss();
            self.clients.reject(&self.channel, &rejections);
        }
        if phase == Phase::Closed {
            self.clients.end_all(&mut self.channel, &stopping());
            self.clients.unwoken.extend(self.feed.take_wakers());
        }
    }
}

/// How calls end when the daemon stops.
pub fn stopping() -> Status {
    wire::status(Refusal::ShuttingDown)
}
