//! Judges a channel by what went into it and what came out.
//!
//! It takes only plain data types from the crate, and works out the timeline, sizes, token buckets
//! and counts from the [`Setup`]. It knows no policy: any packing that keeps the promises passes.
//! Ids must rise from one datagram to the next.

/// Returns a [`Violation`] of the promise unless the condition holds.
macro_rules! require {
    ($condition:expr, $promise:ident, $($detail:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::checker::Violation {
                promise: $crate::checker::Promise::$promise,
                detail: format!($($detail)+),
            });
        }
    };
}

mod admission;
mod bucket;
mod bursts;
mod calendar;
mod cases;
mod changes;
mod claims;
mod expiry;
mod grants;
mod ledger;
mod maps;
mod metrics;
mod shares;
mod sizes;
mod tariff;

use grantd::internals::scheduler::{
    Allocation, Counts, Datagram, Grant, Reason, Refusal, Rejection,
};

use self::{
    bursts::Piece, cases::Case, claims::Claims, expiry::Deadlines, ledger::Ledger, metrics::Waits,
    shares::Sharing,
};
pub use self::{calendar::Calendar, cases::Cases, changes::Change, metrics::Gauges};
use crate::setup::Setup;

/// A call to the channel, with its result. Streams go by their index.
#[derive(Clone, Debug)]
pub enum Event {
    Offered { stream: usize, datagram: Datagram, arrival: u64, outcome: Result<(), Refusal> },
    Barred(Option<Refusal>),
    Published(Published),
    Skipped { limit: u64, reached: u64 },
    Missed { until: u64 },
    Cancelled { stream: usize, sid: u32, withdrawn: Vec<Rejection> },
    Dismissed { withdrawn: Vec<Rejection> },
    Closed { stream: usize },
    Changed { change: Change, rejected: Vec<Rejection> },
    Measured(Box<Gauges>),
}

#[derive(Clone, Debug)]
pub struct Published {
    pub number: u64,
    pub start: u64,
    pub grants: Vec<Grant>,
    pub expired: Vec<Rejection>,
    pub allocations: Vec<Allocation>,
}

impl Published {
    /// The grants of each burst.
    pub fn bursts(&self) -> impl Iterator<Item = &[Grant]> {
        self.grants.chunk_by(|_, next| next.concatenated)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Promise {
    /// Rule 1.
    NoOverlap,
    /// Rule 2.
    ExactSize,
    /// Rule 3.
    EndsOnce,
    /// Rule 4.
    SidOrder,
    /// Rule 5.
    NoWaiting,
    /// Rule 6.
    BoundedReordering,
    /// Rule 7.
    OnlyPublishingChanges,
    /// Rule 8.
    Tiling,
    /// Rule 9.
    LightFirst,
    /// Rule 10: no flow gets more than its share, and none less than that or its rate.
    NoMoreThanShare,
    NoLessThanShare,
    /// Rule 11.
    GapsAreUsed,
    /// Rule 12.
    MinimumRate,
    /// Rule 13.
    Expiry,
    /// Rule 14.
    ShortestBurst,
    Concatenation,
    Elements,
    WastedOrIdle,
    Priority,
    RateCeiling,
    Admission,
    Progress,
    Metrics,
    Memory,
}

#[derive(Debug)]
pub struct Violation {
    pub promise: Promise,
    pub detail: String,
}

type Verdict = Result<(), Violation>;

pub struct Checker {
    setup: Setup,
    calendar: Calendar,
    backlog_minislots: u64,
    /// The widest so far, and a bit for each priority that any rule has had.
    widest_window: u32,
    priorities: u8,
    next_map: u64,
    /// The start of the last published MAP that had a gap, and so a round or a lull.
    buckets_read_at: u64,
    barred: Option<Refusal>,
    /// The most that a cut can cost any flow that has waited since none did.
    cut_minislots: u32,
    ledger: Ledger,
    counts: Counts,
    waits: [Waits; 8],
    sharing: [Sharing; 8],
    claims: Claims,
    /// Scratch for one burst.
    pieces: Vec<Piece>,
    deadlines: Deadlines,
    /// Successive MAPs without a grant although something was eligible.
    barren_maps: u64,
    pub cases: Cases,
}

impl Checker {
    pub fn new(setup: &Setup) -> Self {
        let calendar = Calendar::new(setup).expect("a sound timeline");
        Self {
            setup: setup.clone(),
            backlog_minislots: calendar.backlog_minislots(setup),
            calendar,
            widest_window: setup.window,
            priorities: setup.priorities(),
            next_map: setup.first_map,
            buckets_read_at: 0,
            barred: None,
            cut_minislots: 0,
            ledger: Ledger::default(),
            counts: Counts::default(),
            waits: std::array::from_fn(|_| Waits::new(setup)),
            sharing: Default::default(),
            claims: Claims::default(),
            pieces: Vec::new(),
            deadlines: Deadlines::default(),
            barren_maps: 0,
            cases: Cases::default(),
        }
    }

    pub fn judge(&mut self, event: &Event) -> Verdict {
        match *event {
            Event::Offered { stream, datagram, arrival, outcome } => {
                self.offered(stream, datagram, arrival, outcome)?
            }
            Event::Barred(refusal) => self.barred = refusal,
            Event::Published(ref map) => self.published(map)?,
            Event::Skipped { limit, reached } => self.skipped(limit, reached)?,
            Event::Missed { until } => self.missed(until),
            Event::Cancelled { stream, sid, ref withdrawn } => {
                let flow = self.ledger.flow_of(&self.setup, stream, sid);
                let due = self.withdraw(stream, &[flow]);
                self.rejected(Reason::Cancelled, due, withdrawn)?;
            }
            Event::Dismissed { ref withdrawn } => {
                let streams = 0..self.ledger.held_by_stream.len();
                let due = streams
                    .flat_map(|it| self.withdraw(it, &self.ledger.holding.clone()))
                    .collect();
                self.rejected(Reason::ShuttingDown, due, withdrawn)?;
            }
            Event::Closed { stream } => {
                let due = self.withdraw(stream, &self.ledger.holding.clone());
                self.ledger.forget_stream(stream);
                self.counts.abandoned += due.len() as u64;
            }
            Event::Changed { ref change, ref rejected } => self.changed(change, rejected)?,
            Event::Measured(ref gauges) => self.measured(gauges)?,
        }
        Ok(())
    }

    /// The settings, with every change so far.
    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    /// How many datagrams wait in the flow that `stream` has for `sid`.
    pub fn waiting_in(&mut self, stream: usize, sid: u32) -> u64 {
        let index = self.ledger.flow_of(&self.setup, stream, sid);
        self.ledger.flows[index].held.datagrams
    }

    fn start_of(&self, map: u64) -> u64 {
        map * u64::from(self.setup.map_minislots)
    }

    fn withdraw(&mut self, stream: usize, flows: &[usize]) -> Vec<(u64, u32, usize)> {
        let mut due = Vec::new();
        for &index in flows {
            let taken = self.ledger.withdraw(index, |_, entry| entry.stream == stream);
            let flow = &self.ledger.flows[index];
            for entry in taken {
                self.barren_maps = 0;
                self.cases.note(Case::WithdrawnMidway, entry.grants > 0);
                self.cases.note(Case::WithdrawnFromSharedSid, flow.held.datagrams > 0);
                due.push((entry.id, flow.sid, stream));
            }
        }
        due
    }

    fn rejected(
        &mut self,
        reason: Reason,
        mut due: Vec<(u64, u32, usize)>,
        told: &[Rejection],
    ) -> Verdict {
        let other = told.iter().find(|it| it.refusal.reason() != reason);
        require!(other.is_none(), EndsOnce, "{other:?} should be {reason:?}");
        let mut told: Vec<_> = told.iter().map(|it| (it.id, it.sid, it.stream.index())).collect();
        due.sort_unstable();
        told.sort_unstable();
        require!(told == due, EndsOnce, "withdrew {told:?}, not {due:?}");
        self.count_rejections(reason, due.len() as u64);
        Ok(())
    }

    fn count_rejections(&mut self, reason: Reason, count: u64) {
        let index = Reason::ALL.iter().position(|&other| other == reason);
        self.counts.rejected[index.expect("a listed reason")] += count;
    }
}
