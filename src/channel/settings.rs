//! What a channel is built from.

use std::{sync::Arc, time::Duration};

use super::{Bursts, Error};
use crate::scheduler::{self, Cost, Phy, Rules, Tempo, Timeline, defaults};

/// How waiting datagrams are packed into the gaps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Policy {
    /// Next fit, which never cuts.
    Nf,
    /// NF_f: fills one gap at a time, and cuts the datagram that crosses its end.
    NfF,
    /// FFD_f, on a window: first fit decreasing, cutting what fits nowhere.
    FfdF,
    /// The same with best fit.
    BfdF,
    /// Chooses the datagrams for each gap so that few need cutting. It loses least, and is slowest.
    Fill,
}

/// What never changes in a [`Channel`](super::Channel). The names and defaults are the daemon's.
#[derive(Clone, Debug)]
#[must_use]
pub struct Settings {
    tempo: Tempo,
    policy: scheduler::Policy,
    window: u32,
    minislot_bytes: Option<u32>,
    overhead: Option<u32>,
    bursts: Option<Bursts>,
    max_backlog: Duration,
    max_wait: Option<Duration>,
    max_fixed: f64,
}

impl Settings {
    /// A MAP of `map_minislots`, which is at most 65,535, in every `map_interval`.
    pub fn new(map_minislots: u32, map_interval: Duration) -> Self {
        Self {
            tempo: Tempo { map_minislots, map_interval },
            policy: defaults::POLICY,
            window: defaults::WINDOW,
            minislot_bytes: None,
            overhead: None,
            bursts: None,
            max_backlog: defaults::MAX_BACKLOG,
            max_wait: None,
            max_fixed: defaults::MAX_FIXED,
        }
    }

    /// The default is [`Policy::FfdF`].
    pub fn policy(self, policy: Policy) -> Self {
        let policy = match policy {
            Policy::Nf => scheduler::Policy::Nf,
            Policy::NfF => scheduler::Policy::NfF,
            Policy::FfdF => scheduler::Policy::FfdF,
            Policy::BfdF => scheduler::Policy::BfdF,
            Policy::Fill => scheduler::Policy::Fill,
        };
        Self { policy, ..self }
    }

    /// How many datagrams the policy may choose from, from 1 to 4,096. The default is 64.
    pub fn window(self, window: u32) -> Self {
        Self { window, ..self }
    }

    /// The bytes in a minislot. The default is 32.
    pub fn minislot_bytes(self, bytes: u32) -> Self {
        Self { minislot_bytes: Some(bytes), ..self }
    }

    /// The minislots that each fragment takes besides its payload. The default is 1.
    pub fn overhead(self, minislots: u32) -> Self {
        Self { overhead: Some(minislots), ..self }
    }

    /// The costs of a real modem, in place of [`minislot_bytes`](Self::minislot_bytes) and
    /// [`overhead`](Self::overhead).
    pub fn bursts(self, bursts: Bursts) -> Self {
        Self { bursts: Some(bursts), ..self }
    }

    /// Each priority holds what the gaps carry in this time. The default is a second.
    pub fn max_backlog(self, time: Duration) -> Self {
        Self { max_backlog: time, ..self }
    }

    /// [`FlowRule::max_wait`](super::FlowRule::max_wait) for flows that have none, SID 0 too.
    pub fn max_wait(self, time: Duration) -> Self {
        Self { max_wait: Some(time), ..self }
    }

    /// The share of the channel that reservations may take, from 0 to 1. The default is 0.75.
    pub fn max_fixed(self, share: f64) -> Self {
        Self { max_fixed: share, ..self }
    }

    /// What the core runs by, checked, and `max_fixed`.
    pub(super) fn into_parts(self) -> Result<(Phy, Rules, f64), Error> {
        let Self { tempo, minislot_bytes, overhead, max_fixed, .. } = self;
        if !(0.0..=1.0).contains(&max_fixed) {
            let text = format!("`max_fixed` is {max_fixed}, but must be a share from 0 to 1");
            return Err(Error::Invalid(text));
        }
        let cost = match self.bursts {
            None => Cost::of_paper(
                overhead.unwrap_or(defaults::OVERHEAD),
                minislot_bytes.unwrap_or(defaults::MINISLOT_BYTES),
            ),
            Some(_) if overhead.or(minislot_bytes).is_some() => {
                let text = "`overhead` and `minislot_bytes` cannot apply beside `bursts`, since the profiles say what a burst costs; remove them";
                return Err(Error::Invalid(text.into()));
            }
            Some(bursts) => bursts.0.into_cost().map_err(Error::of_invalid)?,
        };
        let phy = Phy { tempo, cost, is_timed: true, is_docsis: false };
        let rules = Rules {
            policy: self.policy,
            window: self.window,
            timeline: Arc::new(Timeline::new(tempo.map_minislots, &[]).map_err(Error::of_invalid)?),
            tiers: Arc::default(),
            max_backlog: self.max_backlog,
            max_wait: self.max_wait,
            least_wait: Duration::ZERO,
            max_flows: defaults::MAX_FLOWS,
        };
        rules.check(&phy).map_err(Error::of_invalid)?;
        Ok((phy, rules, max_fixed))
    }
}
