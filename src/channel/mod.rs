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
mod round;
mod rules;
mod time;
mod timeline;

#[cfg(feature = "internals")]
pub use self::counts::Minislots;
pub use self::{
    counts::{Backlog, Counts, WAIT_BOUNDS_MICROSECONDS},
    datagram::{Datagram, Reason, Refusal, Rejection, Size, StreamKey},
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
    queue::{Queue, Waiting},
    round::Ahead,
    timeline::{Gap, Layout},
};
pub use crate::pack::cost::Cost;
use crate::pack::item::Form;

/// A timeline, a queue and a policy.
///
/// A driver [`open`](Self::open)s a stream for each client, [`admit`](Self::admit)s its datagrams,
/// and moves time on one MAP after another: it [`publish`](Self::publish)es the next, or says that
/// it [`miss`](Self::miss)ed some. It owes each client the grants and rejections that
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
    /// The gaps of the MAP being published, and of the one that a round has looked ahead to.
    layout: Layout,
    later_layout: Layout,
    next_map: MapNumber,
    counts: Counts,
}

impl Channel {
    /// `rules` have passed their [`check`](Rules::check) against `phy`.
    pub fn new(phy: Phy, rules: Rules, first_map: MapNumber) -> Self {
        Self {
            backlog_limit: rules.backlog_minislots(phy.tempo).try_into().unwrap_or(u32::MAX),
            barred: None,
            queue: Queue::new(&phy, &rules),
            packer: Packer::new(&rules),
            plan: Plan::new(phy.cost),
            layout: Layout::default(),
            later_layout: Layout::default(),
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
        let waiting = self.vet(stream, datagram, arrival);
        let outcome = waiting.and_then(|waiting| self.queue.admit(datagram.sid, waiting, now));
        outcome.inspect_err(|refusal| self.counts.rejected[refusal.reason() as usize] += 1)
    }

    #[inline]
    fn vet(
        &self,
        stream: StreamKey,
        datagram: Datagram,
        arrival: Position,
    ) -> Result<Waiting, Refusal> {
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
            let (id, minislots) = (datagram.id, minislots as u16);
            Ok(Waiting { id, arrival, stream, bytes, fragments: 0, minislots, form })
        }
    }

    /// Makes [`admit`](Self::admit) refuse every sound datagram, or with `None` accept them again.
    pub fn bar(&mut self, refusal: Option<Refusal>) {
        self.barred = refusal;
    }

    /// Decides the next MAP, and writes it over `map`.
    pub fn publish(&mut self, map: &mut Map) {
        map.begin(self.next_map, &self.rules.timeline);
        self.rules.timeline.lay_out(map.number, &mut self.layout);
        self.queue.forget_idle(map.start);
        self.queue.wake(map.start);
        if self.queue.take_unseated() || self.queue.first_eligible() != self.plan.priority() {
            self.plan.drop_rest();
        }

        for index in 0..self.layout.gaps().len() {
            self.fill_gap(map, index);
        }
        let free = self.layout.free_from(0);
        self.counts.add(map, free, self.phy.tempo.map_minislots - free);
        self.next_map = self.next_map.plus(1);
    }

    /// Publishes what is planned for a gap of `map`, and plans more until the gap is finished.
    #[inline]
    fn fill_gap(&mut self, map: &mut Map, index: usize) {
        let (mut gap, others) = (self.layout.gaps()[index], &self.layout.gaps()[index + 1..]);
        let mut is_open = true;
        loop {
            while let Some((priority, piece)) = self.plan.next_in((map.number, gap.end)) {
                let grant = self.queue.grant(priority, piece, map.start, gap.start);
                gap.start += grant.minislots;
                map.grants.push(grant);
            }
            // A hole before a planned piece stays empty.
            if gap.minislots() == 0 || !is_open || self.plan.priority().is_some() {
                return;
            }
            self.queue.wake(map.start.plus(gap.start));
            let Some(priority) = self.queue.first_eligible() else {
                let until = self.queue.next_timer().since(map.start).min(gap.end.into()) as u32;
                map.add_idle(gap.start..until);
                gap = Gap { start: until, ..gap };
                continue;
            };
            let wanted = self.packer.wanted_minislots(gap.minislots());
            let (window, holds_all) = self.queue.fill_window(priority, wanted);
            let (timeline, later) = (&*self.rules.timeline, &mut self.later_layout);
            let ahead = Ahead { map: map.number, first: gap, others, timeline, later };
            is_open =
                self.plan.make(priority, ahead, |round| self.packer.pack(round, window, holds_all));
        }
    }

    /// Publishes, in one step and without showing them, the MAPs before `limit` that would carry
    /// nothing.
    pub fn skip_idle(&mut self, limit: MapNumber) {
        while let until = self.idle_until().min(limit)
            && until > self.next_map
        {
            self.counts.add_idle(self.next_map..until, &self.rules.timeline);
            self.next_map = until;
            self.queue.wake(self.next_start());
        }
    }

    /// The first MAP that may carry a grant if nothing more arrives.
    pub fn idle_until(&self) -> MapNumber {
        if self.queue.first_eligible().is_some() {
            return self.next_map;
        }
        let tempo = self.phy.tempo;
        tempo.map_of(self.queue.next_timer()).min(tempo.end_of_time()).max(self.next_map)
    }

    /// Gives up the MAPs before `until`, whose time has passed.
    pub fn miss(&mut self, until: MapNumber) {
        if until > self.next_map {
            self.counts.maps_missed += until.since(self.next_map);
            self.next_map = until;
            self.plan.drop_rest();
        }
    }

    /// Rejects up to `most` of the datagrams that `stream` has waiting for `sid`, even one that has
    /// had a grant.
    #[must_use]
    pub fn cancel(&mut self, stream: StreamKey, sid: u32, most: usize) -> Vec<Rejection> {
        let mut rejections = Vec::new();
        self.queue.cancel((stream, sid), most, self.next_start(), &mut rejections);
        self.counts.add_rejections(&rejections);
        rejections
    }

    /// Rejects all that open streams have waiting, because the daemon is stopping.
    #[must_use]
    pub fn dismiss(&mut self) -> Vec<Rejection> {
        let mut rejections = Vec::new();
        self.abandon(usize::MAX);
        self.queue.dismiss(self.next_start(), &mut rejections);
        self.counts.add_rejections(&rejections);
        rejections
    }

    /// Ends a stream. What it has waiting may still be granted until it is
    /// [`abandon`](Self::abandon)ed.
    pub fn close(&mut self, stream: StreamKey) {
        self.queue.close(stream);
    }

    /// Abandons about `most` of the datagrams of closed streams. Returns whether any are left.
    pub fn abandon(&mut self, most: usize) -> bool {
        let before = self.queue.len();
        self.queue.abandon(most, self.next_start());
        self.counts.abandoned += (before - self.queue.len()) as u64;
        self.queue.has_closed_streams()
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
        self.queue.backlogs(&self.rules.priorities(), now)
    }

    /// About how many bytes the waiting datagrams, their flows and unfilled buckets take.
    pub fn memory(&self) -> usize {
        self.queue.memory()
    }

    /// Panics if the channel's own structures disagree.
    #[cfg(feature = "internals")]
    pub fn check_invariants(&self) {
        self.queue.check_invariants();
    }
}
