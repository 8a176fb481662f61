//! The settings of one channel.

use std::{sync::Arc, time::Duration};

use super::{Clock, Error, Limits, Overrides, Spec, bursts, keys, table::Table, values};
use crate::scheduler::{
    Fixed, FixedKind, FlowRule, Invalid, MAX_MINISLOTS, Phy, Place, Policy, Rules, Tempo, Tier,
    Tiers, Timeline, limits,
};

const LONGEST_LEAD: Duration = Duration::from_secs(60);

const BUILT_IN_FIXED: [Fixed; 2] = [
    Fixed { kind: FixedKind::Request, sid: 0, minislots: 8, period: 160, offset: 0 },
    Fixed { kind: FixedKind::Unsolicited, sid: 4000, minislots: 10, period: 160, offset: 88 },
];

/// An unwritten table gives the built-in channel.
pub fn read(table: &Table, overrides: &Overrides, daemon: Limits) -> Result<Spec, Error> {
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
    let rules = rules(table, overrides, daemon, least_wait)?;
    let tempo = Tempo { map_minislots: rules.timeline.map_minislots(), map_interval };
    let cost = bursts::cost(table, overrides, |invalid| locate(table, invalid))?;
    let phy = Phy { tempo, cost, is_timed: clock.is_timed(), is_docsis: false };
    rules.check(&phy).map_err(|invalid| locate(table, invalid))?;
    let max_fixed = table.fraction("max_fixed")?.unwrap_or(0.75);
    Ok(Spec { name, clock, lead, max_fixed, phy, rules })
}

/// Points an error of the core at its line.
fn locate(channel: &Table, invalid: Invalid) -> Error {
    let nth = |key, keys, index| channel.tables(key, keys).ok()?.into_iter().nth(index);
    let table = match invalid.place {
        Place::Channel => None,
        Place::Fixed(index) => nth("fixed", &keys::FIXED, index),
        Place::Flow(index) => nth("flow", &keys::FLOW, index),
        Place::Profile(index) => nth("profile", &keys::PROFILE, index),
    };
    table.as_ref().unwrap_or(channel).error(invalid.key, invalid.message)
}

fn rules(
    table: &Table,
    overrides: &Overrides,
    daemon: Limits,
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
        policy: overrides.policy.or(policy).unwrap_or(Policy::FfdF),
        window: overrides.window.or(table.number("window", limits::WINDOW)?).unwrap_or(64),
        timeline: Arc::new(timeline(table, overrides.gaps.as_deref())?),
        tiers: Arc::new(Tiers::new(tiers).map_err(|invalid| locate(table, invalid))?),
        max_backlog: max_backlog.unwrap_or(Duration::from_secs(1)),
        max_wait: table.duration("max_wait", limits::MAX_WAIT)?,
        least_wait,
        max_flows: daemon.flows,
    })
}

fn timeline(table: &Table, gaps: Option<&[u32]>) -> Result<Timeline, Error> {
    let map_minislots = table.number("map_minislots", limits::MAP_MINISLOTS)?.unwrap_or(160);
    let tables = table.tables("fixed", &keys::FIXED)?;
    let written = tables.iter().map(fixed).collect::<Result<Vec<_>, _>>()?;
    let (map_minislots, fixed) = match gaps {
        Some(gaps) => of_gaps(gaps)?,
        None if table.is_written() => (map_minislots, written),
        None => (map_minislots, BUILT_IN_FIXED.into()),
    };
    Timeline::new(map_minislots, &fixed).map_err(|invalid| locate(table, invalid))
}

fn fixed(table: &Table) -> Result<Fixed, Error> {
    let kinds = [
        ("request", FixedKind::Request),
        ("ranging", FixedKind::Ranging),
        ("unsolicited", FixedKind::Unsolicited),
    ];
    Ok(Fixed {
        kind: table.required("kind", |key| table.choice(key, &kinds))?,
        sid: table.number("sid", 0..=u32::MAX)?.unwrap_or(0),
        minislots: table.required("minislots", |key| table.number(key, limits::MAP_MINISLOTS))?,
        period: table.required("period", |key| table.number(key, 1..=u32::MAX))?,
        offset: table.number("offset", 0..=u32::MAX)?.unwrap_or(0),
    })
}

/// A MAP made of `gaps`, each after a request region of one minislot.
fn of_gaps(gaps: &[u32]) -> Result<(u32, Vec<Fixed>), Error> {
    let length: u64 = gaps.iter().map(|&gap| u64::from(gap) + 1).sum();
    if gaps.contains(&0) {
        return Err(Error::of_flag("--gaps has a gap of 0; each must be at least 1 minislot"));
    }
    let Some(period) =
        u32::try_from(length).ok().filter(|length| limits::MAP_MINISLOTS.contains(length))
    else {
        let message =
            format!("--gaps makes a MAP of {length} minislots, but a MAP has 1 to {MAX_MINISLOTS}");
        return Err(Error::of_flag(message));
    };
    let regions = gaps.iter().scan(0, |next, gap| {
        let offset = std::mem::replace(next, *next + 1 + gap);
        Some(Fixed { kind: FixedKind::Request, sid: 0, minislots: 1, period, offset })
    });
    Ok((period, regions.collect()))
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
