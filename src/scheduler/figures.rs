//! What each flow has had.

use std::time::Duration;

use super::{
    flow_rule::FlowRule,
    map::Grant,
    time::{Position, Tempo},
};

/// How long a flow that holds nothing is remembered.
const MEMORY: Duration = Duration::from_secs(60);
/// About how far back a flow's recent rate looks.
const RECENT: Duration = Duration::from_secs(10);

/// A flow's counts since it last held nothing for a minute.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Figures {
    pub granted_datagrams: u64,
    pub granted_bytes: u64,
    /// Overhead included.
    pub granted_minislots: u64,
    pub rejected_datagrams: u64,
    pub cuts: u64,
    /// From arrival to the end of the last grant, in minislots.
    pub total_wait: u64,
    pub longest_wait: u64,
    /// Granted bytes, each counting for less the longer before `updated_at` it was.
    recent_bytes: f64,
    /// When it was last granted, or started or stopped holding datagrams.
    updated_at: Position,
}

/// The spans of time that figures depend on, in minislots.
#[derive(Clone, Copy, Debug)]
pub struct Spans {
    memory: u64,
    /// Recent bytes fade in steps of 2 to this power, about a fiftieth of [`RECENT`].
    step_bits: u32,
    /// What is left of them after a step.
    fading: f64,
    step_seconds: f64,
}

impl Spans {
    pub fn new(tempo: Tempo) -> Self {
        let step_bits = tempo.minislots_in(RECENT / 32).max(1).ilog2();
        let step_seconds = (1_u64 << step_bits) as f64 * tempo.minislot_seconds();
        // With weights that fade over half of the span, the mean age is that of a plain window.
        let fading = (-2.0 * step_seconds / RECENT.as_secs_f64()).exp();
        Self { memory: tempo.minislots_in(MEMORY), step_bits, fading, step_seconds }
    }
}

impl Figures {
    #[inline]
    pub(super) fn updated_at(&self) -> Position {
        self.updated_at
    }

    /// Whether a flow that holds nothing should be forgotten.
    #[inline]
    pub(super) fn is_stale(&self, now: Position, spans: &Spans) -> bool {
        now.since(self.updated_at) >= spans.memory
    }

    /// To be called when a flow that holds nothing is offered a datagram.
    #[inline]
    pub(super) fn resume(&mut self, now: Position, spans: &Spans) {
        if self.is_stale(now, spans) {
            *self = Self::default();
        }
        self.update(now, spans);
    }

    #[inline]
    pub(super) fn update(&mut self, now: Position, spans: &Spans) {
        let steps = (now.0 >> spans.step_bits).saturating_sub(self.updated_at.0 >> spans.step_bits);
        if steps > 0 && self.recent_bytes > 0.0 {
            self.recent_bytes *= spans.fading.powi(steps.min(1 << 20) as i32);
        }
        self.updated_at = now;
    }

    /// Counts a grant whose burst ends at `end`.
    #[inline]
    pub(super) fn add(&mut self, grant: &Grant, end: Position, spans: &Spans) {
        let wait = if grant.last { end.since(grant.arrival) } else { 0 };
        self.update(end, spans);
        self.granted_datagrams += u64::from(grant.last);
        self.cuts += u64::from(!grant.last);
        // These wrap as counters do. Only a clock that jumps could take them so far.
        self.granted_bytes = self.granted_bytes.wrapping_add(grant.payload_bytes.into());
        self.total_wait = self.total_wait.wrapping_add(wait);
        self.granted_minislots += u64::from(grant.minislots);
        self.longest_wait = self.longest_wait.max(wait);
        self.recent_bytes += f64::from(grant.payload_bytes);
    }

    pub(super) fn recent_bps(mut self, now: Position, spans: &Spans) -> u64 {
        self.update(now, spans);
        let step = 1_u64 << spans.step_bits;
        let steps = (now.0 % step) as f64 / step as f64 + spans.fading / (1.0 - spans.fading);
        (8.0 * self.recent_bytes / (steps * spans.step_seconds)).ceil() as u64
    }
}

/// One flow, at one moment.
#[derive(Clone, Debug, PartialEq)]
pub struct FlowReport {
    pub sid: u32,
    /// The rule in effect, with the channel's defaults filled in.
    pub rule: FlowRule,
    pub waiting_datagrams: u64,
    pub waiting_bytes: u64,
    pub hold: Option<Hold>,
    pub figures: Figures,
    pub recent_bps: u64,
}

impl FlowReport {
    /// Whether it holds anything, or has figures to show.
    pub fn is_remembered(&self) -> bool {
        let Figures { granted_minislots, granted_datagrams, rejected_datagrams, .. } = self.figures;
        [self.waiting_datagrams, granted_minislots, granted_datagrams, rejected_datagrams] != [0; 4]
    }
}

/// Why what a flow has waiting is not granted sooner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hold {
    /// It is taking turns with flows of its priority, or the channel is full.
    Share,
    /// Its token bucket is in debt.
    Rate,
    /// A higher priority has an eligible datagram.
    Priority,
}
