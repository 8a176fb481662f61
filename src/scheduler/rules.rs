//! What may change while a channel runs.

use std::{sync::Arc, time::Duration};

use super::{
    elements,
    flow_rule::{FlowRule, Tiers},
    invalid::{Invalid, Place, ensure, within, within_time},
    limits,
    phy::Phy,
    policy::Policy,
    profiles,
    time::{MapNumber, Tempo, saturate},
    timeline::Timeline,
};

#[derive(Clone, Debug, PartialEq)]
pub struct Rules {
    pub policy: Policy,
    pub window: u32,
    pub timeline: Arc<Timeline>,
    pub tiers: Arc<Tiers>,
    pub max_backlog: Duration,
    /// For each flow whose rule has none.
    pub max_wait: Option<Duration>,
    /// The least `max_wait` that the driver can keep.
    pub least_wait: Duration,
    /// The most flows of one priority that may hold a datagram or owe their bucket tokens.
    pub max_flows: usize,
}

impl Rules {
    /// Whether these rules and `phy` make a channel.
    pub fn check(&self, phy: &Phy) -> Result<(), Invalid> {
        phy.check()?;
        within("window", self.window, limits::WINDOW)?;
        within_time("max_backlog", self.max_backlog, limits::MAX_BACKLOG)?;
        self.check_gaps(phy)?;
        self.check_wait(self.max_wait)?;
        self.check_flow(&FlowRule::default(), phy)?;
        self.tiers
            .check(|tier| phy.check_sid(*tier.sids.end()).and(self.check_flow(&tier.rule, phy)))?;
        for (index, fixed) in self.timeline.fixed().iter().enumerate() {
            phy.check_unsolicited(fixed, self.tiers.rule_of(fixed.sid))
                .map_err(|it| it.at(Place::Fixed(index)))?;
        }
        self.check_min_rates(phy, self.tiers.min_rates_bps())
    }

    /// Whether the timeline leaves room for datagrams.
    pub(super) fn check_gaps(&self, phy: &Phy) -> Result<(), Invalid> {
        let (gap, overhead) = (self.timeline.largest_gap(), phy.cost.overhead);
        ensure(gap > overhead, "overhead", || {
            format!(
                "the largest gap is {gap}, but must be above the `overhead` of {overhead}; leave a longer gap, or lower the overhead"
            )
        })?;
        ensure(self.backlog_minislots(phy.tempo) > 0, "max_backlog", || {
            "`max_backlog` holds less than one minislot of gap time; raise it".into()
        })?;
        if phy.is_docsis {
            elements::check_timeline(&self.timeline)?;
        }
        Ok(())
    }

    /// Whether a flow of this channel may have `rule`, whatever other flows have.
    pub fn check_flow(&self, rule: &FlowRule, phy: &Phy) -> Result<(), Invalid> {
        rule.check()?;
        self.check_profiles(rule, phy)?;
        self.check_wait(rule.max_wait)
    }

    /// Whether the channel has the profiles that `rule` names, and some gap holds a fragment under them.
    pub(super) fn check_profiles(&self, rule: &FlowRule, phy: &Phy) -> Result<(), Invalid> {
        if let Some(bursts) = phy.cost.bursts() {
            let list = profiles::list_of(bursts, &rule.profiles)?;
            return profiles::check_carries(bursts, list, self.timeline.largest_gap());
        }
        let key = if rule.profiles.is_empty() { "concatenate" } else { "profiles" };
        ensure(rule.profiles.is_empty() && rule.concatenate != Some(true), key, || {
            format!(
                "`{key}` needs a channel with `minislot_symbols` and [[channel.profile]]; add those, or remove it"
            )
        })
    }

    fn check_wait(&self, max_wait: Option<Duration>) -> Result<(), Invalid> {
        let Some(wait) = max_wait else { return Ok(()) };
        within_time("max_wait", wait, limits::MAX_WAIT)?;
        ensure(wait >= self.least_wait, "max_wait", || {
            format!(
                "`max_wait` is {wait:?}, but a datagram may wait `lead` + `map_interval`, which is {:?}, for the next MAP to start; raise it",
                self.least_wait
            )
        })
    }

    /// Whether the gaps can keep minimum rates that add up to `sum_bps`.
    pub fn check_min_rates(&self, phy: &Phy, sum_bps: u128) -> Result<(), Invalid> {
        let capacity_bps = self.capacity_bps(phy);
        ensure(sum_bps <= capacity_bps.into(), "min_rate_bps", || {
            format!(
                "the `min_rate_bps` of all SIDs add up to {sum_bps} bit/s, but the gaps carry {capacity_bps} bit/s; lower them, or give them to fewer SIDs"
            )
        })
    }

    /// What the gaps carry, at `minislot_bytes` a minislot.
    pub fn capacity_bps(&self, phy: &Phy) -> u64 {
        let bits = 8 * phy.cost.minislot_bytes;
        self.gap_minislots_in(phy.tempo, Duration::from_secs(bits.into()))
    }

    /// Whether any rule is ignored on a channel that is not timed.
    pub fn needs_time(&self) -> bool {
        self.max_wait.is_some() || self.tiers.iter().any(|tier| tier.rule.needs_time())
    }

    /// What each priority may hold.
    pub fn backlog_minislots(&self, tempo: Tempo) -> u64 {
        self.gap_minislots_in(tempo, self.max_backlog)
    }

    /// The gap minislots that pass in `time`, on average.
    pub fn gap_minislots_in(&self, tempo: Tempo, time: Duration) -> u64 {
        let maps = self.timeline.cycle_maps();
        let free = u128::from(self.timeline.free_before(MapNumber(maps)));
        saturate(free * time.as_nanos() / (u128::from(maps) * tempo.map_interval.as_nanos()))
    }
}
