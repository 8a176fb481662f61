//! One upstream channel, as a state machine with no clock and no sockets.
//!
//! A datagram travels one way: from its stream into the `queue`, into a window, through a `policy`
//! into the `plan`, and out in a `map`.

mod counts;
mod datagram;
mod flow_rule;
mod invalid;
pub mod limits;
mod map;
mod packer;
mod phy;
mod plan;
mod policy;
mod queue;
mod rules;
mod time;
mod timeline;

#[cfg(feature = "internals")]
pub use self::counts::Minislots;
pub use self::{
    counts::{Backlog, Counts, WAIT_BOUNDS_MICROSECONDS},
    datagram::{Datagram, Reason, Refusal, Size, StreamKey, Withdrawn},
    flow_rule::{FlowRule, Tier, Tiers},
    invalid::{Invalid, Place},
    limits::{MAX_MINISLOTS, MAX_PRIORITY},
    map::{Allocation, Grant, Map, Usage},
    phy::Phy,
    policy::Policy,
    rules::Rules,
    time::{MapNumber, Position, Tempo},
    timeline::{Fixed, FixedKind, Timeline},
};
use self::{
    packer::Packer,
    plan::Plan,
    queue::{Queue, Rank, Request},
};
use crate::pack::bins::Form;
pub use crate::pack::cost::Cost;

/// A timeline, a queue and a policy.
///
/// A driver [`open`](Self::open)s a stream for each client, [`admit`](Self::admit)s its datagrams,
/// and moves time on one MAP after another: it [`publish`](Self::publish)es the next, or says that
/// it [`miss`](Self::miss)ed some. It owes each client the grants, refusals and withdrawals that
/// these calls return. Together they end each datagram exactly once, unless its stream is
/// [`close`](Self::close)d first.
///
/// The same calls always give the same grants. `docs/guarantees.md` lists what holds for them.
#[derive(Debug)]
pub struct Channel {
    phy: Phy,
    rules: Rules,
    /// The most minislots that `max_backlog` allows one datagram.
    backlog_limit: u32,
    barred: Option<Refusal>,
    queue: Queue,
    packer: Packer,
    plan: Plan,
    next_map: MapNumber,
    counts: Counts,
}

/// Which of a stream's datagrams to withdraw.
enum Which {
    Sid(u32),
    UpTo(usize),
}

impl Channel {
    /// `rules` have passed their [`check`](Rules::check) against `phy`.
    pub fn new(phy: Phy, rules: Rules, first_map: MapNumber) -> Self {
        Self {
            backlog_limit: rules.backlog_minislots(phy.tempo).try_into().unwrap_or(u32::MAX),
            barred: None,
            queue: Queue::new(&phy, &rules),
            packer: Packer::new(&rules),
            plan: Plan::new(phy.cost.overhead),
            next_map: first_map,
            counts: Counts::default(),
            phy,
            rules,
        }
    }

    pub fn open(&mut self) -> StreamKey {
        self.queue.open()
    }

    /// Queues a datagram. Its wait is counted from `arrival`.
    #[inline]
    pub fn admit(
        &mut self,
        stream: StreamKey,
        datagram: Datagram,
        arrival: Position,
    ) -> Result<(), Refusal> {
        self.counts.received += 1;
        let now = self.next_start();
        let request = self.vet(datagram, arrival);
        let outcome = request.and_then(|request| self.queue.admit(stream, request, now));
        outcome.inspect_err(|refusal| self.counts.rejected[refusal.reason() as usize] += 1)
    }

    #[inline]
    fn vet(&self, datagram: Datagram, arrival: Position) -> Result<Request, Refusal> {
        let Rules { policy, ref timeline, .. } = self.rules;
        let minislot_bytes = self.phy.cost.minislot_bytes;
        let minislots = datagram.size.minislots(minislot_bytes);
        let may_cut = policy.cuts() && !datagram.no_fragment;
        if minislots == 0 {
            Err(Refusal::NoSize)
        } else if minislots > MAX_MINISLOTS {
            Err(Refusal::OverSizeLimit { minislots })
        } else if minislots > self.backlog_limit {
            Err(Refusal::OverBacklog { minislots, limit: self.backlog_limit })
        } else if !may_cut && minislots > timeline.largest_gap() {
            Err(Refusal::NoGapFits { minislots, gap: timeline.largest_gap() })
        } else if let Some(refusal) = self.barred {
            Err(refusal)
        } else {
            // Within the size limit, the bytes fit.
            let bytes = datagram.size.bytes(minislot_bytes) as u32;
            let form = if may_cut { Form::Whole } else { Form::Uncuttable };
            Ok(Request { id: datagram.id, sid: datagram.sid, minislots, bytes, form, arrival })
        }
    }

    /// Makes [`admit`](Self::admit) refuse every sound datagram, or with `None` accept them again.
    pub fn bar(&mut self, refusal: Option<Refusal>) {
        self.barred = refusal;
    }

    /// Decides the next MAP, and writes it over `map`.
    pub fn publish(&mut self, map: &mut Map) {
        (map.number, map.start) = (self.next_map, self.next_start());
        map.grants.clear();
        map.lulls.clear();
        if self.plan.rank().is_some() && self.queue.first_eligible(map.start) != self.plan.rank() {
            self.plan.drop_rest();
        }

        let (mut offset, end) = (0, self.phy.tempo.map_minislots);
        loop {
            while let Some((rank, piece, at)) = self.plan.next_in(map.number) {
                let grant = self.queue.serve(rank, piece, map.start, at);
                offset = offset.max(at + grant.minislots);
                map.grants.push(grant);
            }
            // Holes before a planned piece stay empty.
            if offset == end || self.plan.rank().is_some() {
                break;
            }
            let Some(gap) = self.rules.timeline.gaps_in(map.number, offset).next() else {
                break;
            };
            let Some(rank) = self.queue.first_eligible(map.start.plus(gap.offset)) else {
                let release = self.queue.next_release().map_or(u64::MAX, |at| at.since(map.start));
                offset = release.min(end.into()) as u32;
                map.lulls.push(gap.offset..offset);
                continue;
            };
            let (window, holds_all) = self.queue.deal(rank, self.packer.appetite(gap.minislots));
            offset = self.plan.make(rank, &self.rules.timeline, gap, |round| {
                self.packer.pack(round, window, holds_all)
            });
        }
        self.counts.add(map, &self.rules.timeline);
        self.next_map = self.next_map.plus(1);
    }

    /// Publishes, in one step and without showing them, the MAPs before `limit` that would carry
    /// nothing.
    pub fn skip_idle(&mut self, limit: MapNumber) {
        let until = self.idle_until().min(limit);
        if until > self.next_map {
            self.counts.add_idle(self.next_map..until, &self.rules.timeline);
            self.next_map = until;
            self.queue.first_eligible(self.next_start());
        }
    }

    /// The first MAP that may carry a grant if nothing more arrives.
    pub fn idle_until(&self) -> MapNumber {
        if self.queue.has_eligible() {
            return self.next_map;
        }
        let tempo = self.phy.tempo;
        let release = self.queue.next_release().map(|position| tempo.map_of(position));
        release.unwrap_or(MapNumber(u64::MAX)).min(tempo.end_of_time()).max(self.next_map)
    }

    /// Gives up the MAPs before `until`, whose time has passed.
    pub fn miss(&mut self, until: MapNumber) {
        if until > self.next_map {
            self.counts.maps_missed += until.since(self.next_map);
            self.next_map = until;
            self.plan.drop_rest();
        }
    }

    /// Rejects what `stream` has waiting for `sid`, even in mid-datagram.
    pub fn cancel(&mut self, stream: StreamKey, sid: u32, each: impl FnMut(Withdrawn)) {
        self.counts.rejected[Reason::Cancelled as usize] +=
            self.withdraw(stream, Which::Sid(sid), each);
    }

    /// Rejects all that `stream` has waiting, because the daemon is stopping.
    pub fn dismiss(&mut self, stream: StreamKey, each: impl FnMut(Withdrawn)) {
        self.counts.rejected[Reason::ShuttingDown as usize] +=
            self.withdraw(stream, Which::UpTo(usize::MAX), each);
    }

    /// Abandons about `most` of the datagrams of `stream`, for a driver with no time to close it at once.
    pub fn abandon(&mut self, stream: StreamKey, most: usize) {
        self.counts.abandoned += self.withdraw(stream, Which::UpTo(most), |_| {});
    }

    /// Abandons all that `stream` has waiting, and forgets the stream.
    pub fn close(&mut self, stream: StreamKey) {
        self.abandon(stream, usize::MAX);
        self.queue.close(stream);
    }

    fn withdraw(
        &mut self,
        stream: StreamKey,
        which: Which,
        mut each: impl FnMut(Withdrawn),
    ) -> u64 {
        let (now, before) = (self.next_start(), self.queue.len());
        let mut witness = |datagram, window: Option<Rank>| {
            if window == self.plan.rank() {
                self.plan.drop_rest();
            }
            each(datagram);
        };
        match which {
            Which::Sid(sid) => self.queue.withdraw_sid(stream, sid, now, &mut witness),
            Which::UpTo(most) => self.queue.withdraw_up_to(stream, most, now, &mut witness),
        }
        (before - self.queue.len()) as u64
    }

    /// Whether the demand clock owes a MAP. With this many waiting, no window runs dry within one.
    pub fn is_saturated(&self) -> bool {
        self.queue.len() >= (self.rules.window + self.phy.tempo.map_minislots) as usize
    }

    pub fn phy(&self) -> &Phy {
        &self.phy
    }

    pub fn rules(&self) -> &Rules {
        &self.rules
    }

    pub fn next_map(&self) -> MapNumber {
        self.next_map
    }

    /// The first minislot that is not yet published.
    pub fn next_start(&self) -> Position {
        self.phy.tempo.start_of(self.next_map)
    }

    pub fn waiting(&self) -> usize {
        self.queue.len()
    }

    pub fn waiting_of(&self, stream: StreamKey) -> usize {
        self.queue.len_of(stream)
    }

    pub fn counts(&self) -> &Counts {
        &self.counts
    }

    /// What each priority holds at `now`, highest first.
    pub fn backlogs(&self, now: Position) -> Vec<Backlog> {
        self.queue.backlogs(now).collect()
    }

    /// About how many bytes the waiting datagrams, their flows and unfilled buckets take.
    pub fn memory(&self) -> usize {
        self.queue.memory()
    }
}
