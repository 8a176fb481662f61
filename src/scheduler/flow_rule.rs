//! How each SID is served.

use std::{ops::RangeInclusive, time::Duration};

use super::{
    invalid::{Invalid, Place, ensure, within},
    limits,
};

/// Two full Ethernet frames, as in DOCSIS.
const DEFAULT_BURST_BYTES: u32 = 3044;

/// How one flow is served. The default is that of a SID which no rule names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FlowRule {
    pub priority: u8,
    pub weight: u32,
    pub max_rate_bps: Option<u64>,
    pub min_rate_bps: Option<u64>,
    pub max_burst_bytes: Option<u32>,
    /// In place of the channel's.
    pub max_wait: Option<Duration>,
    /// By name. With none, it has the channel's.
    pub profiles: Vec<String>,
    pub concatenate: Option<bool>,
}

impl Default for FlowRule {
    fn default() -> Self {
        Self {
            priority: 0,
            weight: 1,
            max_rate_bps: None,
            min_rate_bps: None,
            max_burst_bytes: None,
            max_wait: None,
            profiles: Vec::new(),
            concatenate: None,
        }
    }
}

impl FlowRule {
    pub fn burst_bytes(&self) -> u32 {
        self.max_burst_bytes.unwrap_or(DEFAULT_BURST_BYTES)
    }

    pub fn needs_time(&self) -> bool {
        self.max_rate_bps.or(self.min_rate_bps).is_some() || self.max_wait.is_some()
    }

    pub(super) fn check(&self) -> Result<(), Invalid> {
        within("priority", self.priority, limits::PRIORITY)?;
        within("weight", self.weight, limits::WEIGHT)?;
        let (most, least) = (self.max_rate_bps, self.min_rate_bps);
        most.map_or(Ok(()), |rate| within("max_rate_bps", rate, limits::RATE_BPS))?;
        least.map_or(Ok(()), |rate| within("min_rate_bps", rate, limits::RATE_BPS))?;
        ensure(most.is_none() || least <= most, "min_rate_bps", || {
            "`min_rate_bps` is above `max_rate_bps`; lower the one, or raise the other".into()
        })?;
        ensure(
            self.max_burst_bytes.is_none() || most.or(least).is_some(),
            "max_burst_bytes",
            || {
                "`max_burst_bytes` limits nothing without `max_rate_bps` or `min_rate_bps`; add one, or remove this".into()
            },
        )
    }
}

/// A rule for each SID of a range.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tier {
    pub sids: RangeInclusive<u32>,
    pub rule: FlowRule,
}

/// Tiers that do not overlap.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tiers {
    /// In order of SID, each with its place among those given.
    sorted: Vec<(usize, Tier)>,
}

impl Tiers {
    pub fn new(tiers: Vec<Tier>) -> Result<Self, Invalid> {
        for (index, Tier { sids, rule }) in tiers.iter().enumerate() {
            let is_sound = !sids.is_empty() && !sids.contains(&0);
            ensure(is_sound, "sid", || "`sid` must be above 0, and a range must rise".into())
                .and_then(|()| rule.check())
                .map_err(|invalid| invalid.at(Place::Flow(index)))?;
        }
        let mut sorted: Vec<(usize, Tier)> = tiers.into_iter().enumerate().collect();
        sorted.sort_by_key(|(_, tier)| *tier.sids.start());
        for [(low, lower), (high, higher)] in sorted.array_windows() {
            let sid = higher.sids.start();
            if lower.sids.contains(sid) {
                let (first, second) = (low.min(high) + 1, low.max(high) + 1);
                let message = format!(
                    "flows {first} and {second} overlap at `sid` {sid}; give each SID one [[channel.flow]]"
                );
                return Err(Invalid::new("sid", message).at(Place::Flow(second - 1)));
            }
        }
        Ok(Self { sorted })
    }

    /// In order of SID.
    pub fn iter(&self) -> impl Iterator<Item = &Tier> {
        self.sorted.iter().map(|(_, tier)| tier)
    }

    /// Checks each tier, and blames it.
    pub(super) fn check(
        &self,
        check: impl Fn(&Tier) -> Result<(), Invalid>,
    ) -> Result<(), Invalid> {
        self.sorted.iter().try_for_each(|(index, tier)| {
            check(tier).map_err(|invalid| invalid.at(Place::Flow(*index)))
        })
    }

    /// The minimum rates of all their SIDs together.
    pub fn min_rates_bps(&self) -> u128 {
        let sum = |Tier { sids, rule }: &Tier| {
            u128::from(sids.end() - sids.start() + 1) * u128::from(rule.min_rate_bps.unwrap_or(0))
        };
        self.iter().map(sum).sum()
    }

    /// Where [`iter`](Self::iter) has the tier of `sid`.
    pub fn position(&self, sid: u32) -> Option<usize> {
        let nearest = self.sorted.partition_point(|(_, tier)| *tier.sids.end() < sid);
        self.sorted.get(nearest)?.1.sids.contains(&sid).then_some(nearest)
    }

    pub fn rule_of(&self, sid: u32) -> Option<&FlowRule> {
        Some(&self.sorted[self.position(sid)?].1.rule)
    }
}
