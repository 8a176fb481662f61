//! A channel's totals, for the metrics, the live page and `ListTotals`.

use super::{
    Broken, Upstream,
    state::{Reservations, State},
};
use crate::{
    config::Spec,
    daemon::wire,
    histogram::Histogram,
    proto,
    scheduler::{Backlog, Counts, Cursor, MAX_PRIORITY, Reason},
};

/// The flows looked at under one hold of the lock.
const SLICE: usize = 1024;

/// The counts are all from one instant. What takes a look at every flow may be a moment later.
#[derive(Debug)]
pub struct Snapshot {
    pub counts: Counts,
    pub last_minute: Counts,
    pub backlogs: Vec<Backlog>,
    pub streams: usize,
    pub streams_cut_off: u64,
    pub reservations: Reservations,
    /// The share of the gaps that minimum rates may claim.
    pub promised: f64,
    /// How long a minimum rate has owed a grant at most, in minislots.
    pub most_behind: u64,
    /// In nanoseconds, as is `lateness`.
    pub build_times: Histogram,
    pub lateness: Histogram,
    pub late_grants: u64,
    rivals: [Rivals; MAX_PRIORITY as usize + 1],
}

/// The flows of one priority that have something waiting.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rivals {
    pub flows: u64,
    pub weight: u64,
}

impl Upstream {
    /// It may block for some milliseconds.
    pub fn snapshot(&self) -> Result<Snapshot, Broken> {
        let mut cursor = Cursor::default();
        let mut snapshot = self.with(|state| Snapshot::of(state))?;
        if snapshot.backlogs.iter().any(|backlog| backlog.datagrams > 0) {
            self.read_in_slices(|state| snapshot.add_flows(state, &mut cursor) < SLICE)?;
        }
        Ok(snapshot)
    }

    /// It may block for some milliseconds.
    pub fn totals(&self) -> Result<proto::Totals, Broken> {
        Ok(self.snapshot()?.totals(&self.spec()))
    }
}

impl Snapshot {
    fn of(state: &State) -> Self {
        let State { channel, history, clients, pacing, .. } = state;
        Self {
            counts: *channel.counts(),
            last_minute: history.last_minute(channel.counts()),
            backlogs: channel.backlogs(),
            streams: clients.open_count(),
            streams_cut_off: clients.cut_off_ever,
            reservations: state.reservations,
            promised: state.min_rates_bps as f64
                / channel.rules().capacity_bps(channel.phy()).max(1) as f64,
            most_behind: 0,
            build_times: pacing.build_times.clone(),
            lateness: pacing.lateness.clone(),
            late_grants: pacing.late_grants,
            rivals: Default::default(),
        }
    }

    /// Takes in a slice of the flows that have something waiting, and returns how many those were.
    fn add_flows(&mut self, state: &State, cursor: &mut Cursor) -> usize {
        let (now, mut seen) = (state.now(), 0);
        for flow in state.channel.oldest(cursor).take(SLICE) {
            seen += 1;
            let rivals = &mut self.rivals[usize::from(flow.priority)];
            rivals.flows += 1;
            rivals.weight += u64::from(flow.weight);
            self.most_behind = self.most_behind.max(now.since(flow.owed_at));
            if let Some(backlog) = self.backlogs.iter_mut().find(|it| it.priority == flow.priority)
            {
                backlog.oldest = backlog.oldest.max(now.since(flow.arrival));
            }
        }
        seen
    }

    pub fn rivals(&self, backlog: &Backlog) -> Rivals {
        self.rivals[usize::from(backlog.priority)]
    }

    pub fn totals(&self, spec: &Spec) -> proto::Totals {
        let oldest = self.backlogs.iter().map(|backlog| backlog.oldest).max();
        proto::Totals {
            channel: Some(wire::channel(spec)),
            since_start: Some(encode(&self.counts)),
            last_minute: Some(encode(&self.last_minute)),
            waiting_datagrams: self.backlogs.iter().map(|backlog| backlog.datagrams).sum(),
            waiting_flows: self.rivals.iter().map(|rivals| rivals.flows).sum(),
            oldest_wait_ns: spec.phy.tempo.nanoseconds_of(oldest.unwrap_or(0)),
            streams: self.streams as u64,
        }
    }
}

fn encode(counts: &Counts) -> proto::Counts {
    let reasons = Reason::ALL.map(|reason| reason.name().to_owned());
    proto::Counts {
        received_datagrams: counts.received,
        granted_datagrams: counts.granted,
        rejected_datagrams: reasons.into_iter().zip(counts.rejected).collect(),
        abandoned_datagrams: counts.abandoned,
        fragmented_datagrams: counts.fragmented,
        cuts: counts.cuts,
        payload_bytes: counts.payload_bytes,
        maps: counts.maps,
        maps_missed: counts.maps_missed,
        payload_minislots: counts.minislots.payload,
        overhead_minislots: counts.minislots.overhead,
        wasted_minislots: counts.minislots.wasted,
        idle_minislots: counts.minislots.idle,
        fixed_minislots: counts.minislots.fixed,
    }
}
