//! One upstream channel, as a state machine with no clock and no sockets.
//!
//! A datagram travels one way: from its stream into the `queue`, into a window, through a `policy`
//! into the `plan`, and out in a `map`.

mod change;
mod counts;
mod datagram;
pub mod defaults;
pub mod elements;
mod figures;
mod flow_rule;
mod invalid;
pub mod limits;
mod map;
mod packer;
mod phy;
mod plan;
mod policy;
mod profiles;
mod provisioning;
mod publish;
mod queue;
mod round;
mod rules;
mod time;
mod timeline;

#[cfg(feature = "internals")]
pub use self::{counts::Minislots, map::Burst};
pub use self::{
    counts::{Backlog, Counts, WAIT_BOUNDS_MICROSECONDS},
    datagram::{Datagram, Reason, Refusal, Rejection, Size, StreamKey},
    figures::{FlowReport, Hold},
    flow_rule::{FlowRule, Tier, Tiers},
    invalid::{Invalid, Place},
    limits::{MAX_MINISLOTS, MAX_PRIORITY},
    map::{Allocation, Grant, Map, Usage},
    phy::Phy,
    policy::Policy,
    profiles::BurstSettings,
    provisioning::{Denial, FlowChange, Provisioning, Wanted},
    queue::{Cursor, Oldest},
    rules::Rules,
    time::{MapNumber, Position, Tempo},
    timeline::{Fixed, FixedKind, Timeline},
};
use self::{packer::Packer, plan::Plan, queue::Queue, timeline::Layout};
pub use crate::pack::{
    bursts::{Bursts, Headers},
    cost::Cost,
    profile::Profile,
};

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

    barred: Option<Refusal>,
    queue: Queue,
    packer: Packer,
    plan: Plan,
    /// The gaps of the MAP being published, and of the one that a round has looked ahead to.
    layout: Layout,
    later_layout: Layout,
    /// How many more bursts the MAP being published may have.
    elements: u32,
    next_map: MapNumber,
    /// Until this MAP the channel counts as having room to spare.
    slack_until: MapNumber,

    counts: Counts,
}

impl Channel {
    /// `rules` have passed their [`check`](Rules::check) against `phy`.
    pub fn new(phy: Phy, rules: Rules, first_map: MapNumber) -> Self {
        Self {
            barred: None,
            queue: Queue::new(&phy, &rules),
            packer: Packer::new(&rules),
            plan: Plan::new(phy.cost.clone()),
            layout: Layout::default(),
            later_layout: Layout::default(),
            elements: 0,
            next_map: first_map,
            slack_until: MapNumber(0),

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
        let outcome = match self.phy.is_docsis && !elements::UNICAST_SIDS.contains(&datagram.sid) {
            true => Err(Refusal::UnnamedSid),
            false => self.queue.admit(stream, datagram, (arrival, now), self.barred),
        };
        outcome.inspect_err(|refusal| {
            self.counts.rejected[refusal.reason() as usize] += 1;
            self.queue.count_refusal(stream, datagram.sid, self.barred.is_none(), now);
        })
    }

    /// Makes [`admit`](Self::admit) refuse every sound datagram, or with `None` accept them again.
    pub fn bar(&mut self, refusal: Option<Refusal>) {
        self.barred = refusal;
    }

    /// The first MAP that may carry a grant if nothing more arrives.
    pub fn idle_until(&self) -> MapNumber {
        if self.queue.has_eligible() {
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

    /// What each priority holds, highest first. [`oldest`](Self::oldest) gives their ages.
    pub fn backlogs(&self) -> Vec<Backlog> {
        self.queue.backlogs()
    }

    /// The oldest datagram of each flow that holds any, from `cursor` on.
    pub fn oldest(&self, cursor: &mut Cursor) -> impl Iterator<Item = Oldest> {
        self.queue.oldest(cursor)
    }

    /// For each flow that holds any datagram, from `cursor` on, the earliest that its maximum rate
    /// lets the last of them start.
    pub fn last_starts(&self, cursor: &mut Cursor) -> impl Iterator<Item = Position> {
        self.queue.last_starts(cursor)
    }

    /// The SID and the recent rate of each remembered flow but SID 0, from `cursor` on.
    pub fn rates(&self, cursor: &mut Cursor) -> impl Iterator<Item = (u32, u64)> {
        self.queue.rates(cursor, self.next_start())
    }

    /// The index of the profile of the longest bursts of `sid`, on a channel with profiles.
    pub fn last_profile(&self, sid: u32) -> u8 {
        self.queue.last_profile(sid)
    }

    /// The flow of `sid`, whether or not it has sent anything.
    pub fn flow(&self, sid: u32) -> FlowReport {
        self.queue.report(sid, self.next_start())
    }

    /// About how many bytes the waiting datagrams, their flows and unfilled buckets take.
    pub fn memory(&self) -> usize {
        self.queue.memory()
    }

    /// How many more bytes the idle flows take.
    pub fn idle_memory(&self) -> usize {
        self.queue.idle_memory()
    }

    /// Forgets up to `most` idle flows, longest idle first.
    pub fn forget_idle(&mut self, most: usize) {
        self.queue.forget_idle(most, |_| true);
    }

    /// Panics if the channel's own structures disagree.
    #[cfg(feature = "internals")]
    pub fn check_invariants(&self) {
        self.queue.check_invariants();
    }
}
