//! The settings of one channel.

use std::{sync::Arc, time::Duration};

use super::{
    bursts, docsis,
    error::Error,
    keys,
    overrides::Overrides,
    spec::{Clock, Spec},
    table::Table,
    timelines::Timelines,
    values,
};
use crate::scheduler::{
    FlowRule, Phy, Policy, Rules, Tempo, Tier, Tiers, Timeline, defaults, limits,
};

const LONGEST_LEAD: Duration = Duration::from_secs(60);

/// An unwritten table gives the built-in channel.
pub fn read(
    table: &Table,
    overrides: &Overrides,
    max_flows: usize,
    timelines: &mut Timelines,
) -> Result<Spec, Error> {
    let name = table.text("name", values::name)?.unwrap_or_else(|| "default".into());
    let clock = table.choice("clock", &Clock::ALL.map(|clock| (clock.name(), clock)))?;
    let clock = overrides.clock.or(clock).unwrap_or(Clock::Paced);
    let lead = table.duration("lead", Duration::ZERO..=LONGEST_LEAD)?;
    let lead = lead.unwrap_or(Duration::from_millis(3));
    if clock == Clock::Paced && lead < limits::SHORTEST_TIME {
        let message =
            "`lead` must be at least 100us on the paced clock, or every MAP would be missed";
        return Err(table.error("lead", message));
    }

    let map_interval = table.duration("map_interval", limits::MAP_INTERVAL)?;
    let map_interval = map_interval.unwrap_or(Duration::from_millis(2));
    let least_wait = if clock == Clock::Paced { lead + map_interval } else { Duration::ZERO };
    let timeline = timelines.read(table, overrides.gaps.as_deref())?;
    let rules = rules(table, overrides, max_flows, timeline, least_wait)?;
    let tempo = Tempo { map_minislots: rules.timeline.map_minislots(), map_interval };
    let cost = bursts::cost(table, overrides)?;
    let phy = Phy { tempo, cost, is_timed: clock.is_timed(), is_docsis: table.has("docsis") };
    let docsis = docsis::read(table, &phy, lead)?;
    rules.check(&phy).map_err(|invalid| table.locate(invalid))?;
    let max_fixed = table.fraction("max_fixed")?.unwrap_or(defaults::MAX_FIXED);
    Ok(Spec { name, clock, lead, max_fixed, phy, rules, docsis })
}

fn rules(
    table: &Table,
    overrides: &Overrides,
    max_flows: usize,
    timeline: Arc<Timeline>,
    least_wait: Duration,
) -> Result<Rules, Error> {
    let policy = table.choice("policy", &Policy::ALL.map(|policy| (policy.name(), policy)))?;
    if let Some(window) = overrides.window.filter(|window| !limits::WINDOW.contains(window)) {
        let (least, most) = limits::WINDOW.into_inner();
        let message = format!("--window is {window}, but must be from {least} to {most}");
        return Err(Error::of_flag(message));
    }
    let max_backlog = table.duration("max_backlog", limits::MAX_BACKLOG)?;
    let tiers = table.tables("flow", &keys::FLOW)?.iter().map(tier).collect::<Result<_, _>>()?;
    Ok(Rules {
        policy: overrides.policy.or(policy).unwrap_or(defaults::POLICY),
        window: overrides
            .window
            .or(table.number("window", limits::WINDOW)?)
            .unwrap_or(defaults::WINDOW),
        timeline,
        tiers: Arc::new(Tiers::new(tiers).map_err(|invalid| table.locate(invalid))?),
        max_backlog: max_backlog.unwrap_or(defaults::MAX_BACKLOG),
        max_wait: table.duration("max_wait", limits::MAX_WAIT)?,
        least_wait,
        max_flows,
    })
}

fn tier(table: &Table) -> Result<Tier, Error> {
    let sids = table.required("sid", |key| match table.is_text(key) {
        true => table.text(key, values::sids),
        false => Ok(table.number(key, 1..=u32::MAX)?.map(|sid| sid..=sid)),
    })?;
    let rule = FlowRule {
        priority: table.number("priority", limits::PRIORITY)?.unwrap_or(0),
        weight: table.number("weight", limits::WEIGHT)?.unwrap_or(1),
        max_rate_bps: table.number("max_rate_bps", limits::RATE_BPS)?,
        min_rate_bps: table.number("min_rate_bps", limits::RATE_BPS)?,
        max_wait: table.duration("max_wait", limits::MAX_WAIT)?,
        max_burst_bytes: table.number("max_burst_bytes", 0..=u32::MAX)?,
        profiles: table.names("profiles")?.unwrap_or_default(),
        concatenate: table.flag("concatenate")?,
    };
    Ok(Tier { sids, rule })
}
