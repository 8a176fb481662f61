//! What the channel says of itself must be what the checker has counted.

use grantd::internals::scheduler::{Backlog, Counts, FlowReport, Oldest, WAIT_BOUNDS_MICROSECONDS};

use super::{Case, Checker, Verdict, ledger::Flow};
use crate::setup::{Setup, names};

/// All that a channel tells between calls.
#[derive(Clone, Debug)]
pub struct Gauges {
    pub next_map: u64,
    pub counts: Counts,
    pub backlogs: Vec<Backlog>,
    pub oldest: Vec<Oldest>,
    /// Of some SIDs above 0 that hold something.
    pub flows: Vec<FlowReport>,
    pub waiting: usize,
    /// For each open stream, its index and what it has waiting.
    pub waiting_by_stream: Vec<(usize, usize)>,
    pub is_saturated: bool,
    pub memory_bytes: usize,
}

/// The wait histogram of one priority.
pub struct Waits {
    /// The longest wait of each bucket, in minislots.
    bounds: Vec<u64>,
    counts: Vec<u64>,
    sum: u128,
}

impl Waits {
    pub fn new(setup: &Setup) -> Self {
        let in_minislots = |microseconds: u64| {
            microseconds * 1000 * u64::from(setup.map_minislots) / setup.map_interval_ns
        };
        let mut bounds = WAIT_BOUNDS_MICROSECONDS.map(in_minislots).to_vec();
        bounds.push(u64::MAX);
        Self { counts: vec![0; bounds.len()], bounds, sum: 0 }
    }

    pub fn record(&mut self, minislots: u64) {
        self.counts[self.bounds.partition_point(|&bound| bound < minislots)] += 1;
        self.sum += u128::from(minislots);
    }

    fn cumulative(&self) -> impl Iterator<Item = u64> {
        (1..=self.counts.len()).map(|end| self.counts[..end].iter().sum())
    }
}

impl Checker {
    pub(super) fn measured(&mut self, gauges: &Gauges) -> Verdict {
        let (told, due) = (gauges.counts, self.counts);
        require!(told == due, Metrics, "the counts are {told:?}, not {due:?}");
        require!(
            gauges.next_map == self.next_map,
            OnlyPublishingChanges,
            "the next MAP is {}, not {}",
            gauges.next_map,
            self.next_map
        );
        let ended = due.granted + due.rejected.iter().sum::<u64>() + due.abandoned;
        let waiting = (due.received - ended) as usize;
        let saturation = (self.setup.window + self.setup.map_minislots) as usize;
        require!(
            (gauges.waiting, gauges.is_saturated) == (waiting, waiting >= saturation),
            Metrics,
            "{waiting} wait, which does not suit {gauges:?}"
        );
        for &(stream, told) in &gauges.waiting_by_stream {
            let due = self.ledger.held_by_stream.get(stream).map_or(0, |it| *it);
            require!(told == due, Metrics, "stream {stream} has {due}, not {told}");
        }
        for report in &gauges.flows {
            let index = self.ledger.flow_of(&self.setup, 0, report.sid);
            let Flow { held, tier, .. } = &self.ledger.flows[index];
            require!(
                (report.waiting_datagrams, report.waiting_bytes) == (held.datagrams, held.bytes)
                    && (report.rule.priority, report.rule.weight) == (tier.priority, tier.weight)
                    && report.rule.profiles == names(&tier.profiles),
                Metrics,
                "{report:?} should have {tier:?} and {} bytes in {} datagrams",
                held.bytes,
                held.datagrams
            );
        }
        self.backlogs_are_exact(gauges)?;
        self.memory_follows_the_load(gauges.memory_bytes)
    }

    fn backlogs_are_exact(&self, gauges: &Gauges) -> Verdict {
        let is_used = |priority: &u8| self.priorities >> priority & 1 == 1;
        let listed = gauges.backlogs.iter().map(|backlog| backlog.priority);
        require!(
            listed.eq((0..8).rev().filter(is_used)),
            Metrics,
            "the wrong priorities are in {gauges:?}"
        );
        let heads = self.ledger.heads().map(|(sid, priority, head)| (sid, priority, head.arrival));
        let told = gauges.oldest.iter().map(|it| (it.sid, it.priority.into(), it.arrival.0));
        let (mut told, mut due): (Vec<_>, Vec<_>) = (told.collect(), heads.collect());
        told.sort_unstable();
        due.sort_unstable();
        require!(told == due, Metrics, "the oldest datagrams are {due:?}, not {told:?}");
        for backlog in &gauges.backlogs {
            let priority = usize::from(backlog.priority);
            let (held, waits) = (self.ledger.levels[priority].held, &self.waits[priority]);
            require!(
                backlog.minislots == held.minislots,
                OnlyPublishingChanges,
                "{} minislots are unpublished, which does not suit {backlog:?}",
                held.minislots
            );
            let due = (held.datagrams, waits.sum);
            require!(
                (backlog.datagrams, backlog.waits.sum()) == due
                    && backlog.waits.cumulative().eq(waits.cumulative()),
                Metrics,
                "{backlog:?} should have {due:?} and {:?}",
                waits.counts
            );
        }
        Ok(())
    }

    fn memory_follows_the_load(&mut self, memory_bytes: usize) -> Verdict {
        if !self.ledger.holding.is_empty() {
            require!(memory_bytes > 0, Memory, "what waits is not counted");
            return Ok(());
        }
        if self
            .ledger
            .refills()
            .map(|(_, full_from)| full_from)
            .all(|from| from <= self.buckets_read_at)
        {
            require!(memory_bytes == 0, Memory, "{memory_bytes} bytes when idle");
            self.cases.note(Case::EmptyMemory, self.counts.granted > 0);
        }
        Ok(())
    }
}
