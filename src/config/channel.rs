//! The settings of one channel.

use std::{ops::RangeInclusive, sync::Arc, time::Duration};

use super::{Error, Limits, Overrides, keys, table::Table, values};
use crate::channel::{
    Clock, Fixed, FixedKind, FlowRule, MAX_MINISLOTS, MAX_PRIORITY, Policy, Rate, Spec, Tempo,
    Timeline,
};

const WINDOWS: RangeInclusive<u32> = 1..=4096;
const MAP_MINISLOTS: RangeInclusive<u32> = 1..=MAX_MINISLOTS;
/// The bytes of the largest datagram then fit 32 bits.
const MINISLOT_BYTES: RangeInclusive<u32> = 1..=65_535;
/// No thread can be woken more precisely than this.
const SHORTEST_TIME: Duration = Duration::from_micros(100);
const MINUTE: Duration = Duration::from_secs(60);

const BUILT_IN_FIXED: [Fixed; 2] = [
    Fixed { kind: FixedKind::Request, sid: 0, minislots: 8, period: 160, offset: 0 },
    Fixed { kind: FixedKind::Unsolicited, sid: 4000, minislots: 10, period: 160, offset: 88 },
];

/// An unwritten table gives the built-in channel.
pub fn read(table: &Table, overrides: &Overrides, limits: Limits) -> Result<Spec, Error> {
    let clock = table.choice("clock", &Clock::ALL.map(|clock| (clock.name(), clock)))?;
    let policy = table.choice("policy", &Policy::ALL.map(|policy| (policy.name(), policy)))?;
    let map_interval = table.duration("map_interval", SHORTEST_TIME..=MINUTE)?;
    let max_backlog = table.duration("max_backlog", SHORTEST_TIME..=MINUTE * 60 * 24 * 30)?;
    let (map_minislots, timeline) = timeline(table, overrides.gaps.as_deref())?;
    let spec = Spec {
        name: table.text("name", values::channel_name)?.unwrap_or_else(|| "default".into()),
        clock: overrides.clock.or(clock).unwrap_or(Clock::Paced),
        policy: overrides.policy.or(policy).unwrap_or(Policy::FfdF),
        window: overrides.window.or(table.number("window", WINDOWS)?).unwrap_or(64),
        overhead: overrides.overhead.or(table.number("overhead", 0..=MAX_MINISLOTS)?).unwrap_or(1),
        minislot_bytes: table.number("minislot_bytes", MINISLOT_BYTES)?.unwrap_or(32),
        tempo: Tempo {
            map_minislots,
            map_interval: map_interval.unwrap_or(Duration::from_millis(2)),
        },
        timeline: Arc::new(timeline),
        lead: table.duration("lead", Duration::ZERO..=MINUTE)?.unwrap_or(Duration::from_millis(3)),
        max_backlog: max_backlog.unwrap_or(Duration::from_secs(1)),
        max_flows: limits.flows,
        flows: flow_rules(table)?,
    };
    check(&spec, table).map(|()| spec)
}

/// What no value shows by itself, and what flags can get wrong.
fn check(spec: &Spec, table: &Table) -> Result<(), Error> {
    let Spec { name, window, overhead, .. } = spec;
    let gap = spec.timeline.largest_gap();
    if !WINDOWS.contains(window) {
        let (least, most) = WINDOWS.into_inner();
        Err(Error::of_flag(format!("--window is {window}, but must be from {least} to {most}")))
    } else if gap <= *overhead {
        let message = format!(
            "the largest gap of channel {name:?} is {gap}, but must be above its `overhead` of {overhead}; leave a longer gap, or lower the overhead"
        );
        Err(table.error("overhead", message))
    } else if spec.clock == Clock::Paced && spec.lead < SHORTEST_TIME {
        let message =
            "`lead` must be at least 100us on the paced clock, or every MAP would be missed";
        Err(table.error("lead", message))
    } else if spec.gap_minislots_in(spec.max_backlog) == 0 {
        let message = format!(
            "the `max_backlog` of channel {name:?} holds less than one minislot of gap time; raise it"
        );
        Err(table.error("max_backlog", message))
    } else {
        Ok(())
    }
}

fn timeline(table: &Table, gaps: Option<&[u32]>) -> Result<(u32, Timeline), Error> {
    let map_minislots = table.number("map_minislots", MAP_MINISLOTS)?.unwrap_or(160);
    let tables = table.tables("fixed", &keys::FIXED)?;
    let written = tables.iter().map(fixed).collect::<Result<Vec<_>, _>>()?;
    let (map_minislots, fixed) = match gaps {
        Some(gaps) => of_gaps(gaps)?,
        None if table.is_written() => (map_minislots, written),
        None => (map_minislots, BUILT_IN_FIXED.into()),
    };
    let timeline = Timeline::new(map_minislots, &fixed).map_err(|error| {
        tables.get(error.culprit).unwrap_or(table).error(error.problem.key(), error.to_string())
    })?;
    Ok((map_minislots, timeline))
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
        minislots: table.required("minislots", |key| table.number(key, MAP_MINISLOTS))?,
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
    let Some(period) = u32::try_from(length).ok().filter(|length| MAP_MINISLOTS.contains(length))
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

fn flow_rules(table: &Table) -> Result<Vec<FlowRule>, Error> {
    let tables = table.tables("flow", &keys::FLOW)?;
    let mut rules = tables.iter().map(flow_rule).collect::<Result<Vec<_>, _>>()?;
    let mut order: Vec<usize> = (0..rules.len()).collect();
    order.sort_by_key(|&index| rules[index].sids.start());
    for &[low, high] in order.array_windows() {
        let sid = rules[high].sids.start();
        if rules[low].sids.contains(sid) {
            let (first, second) = (low.min(high) + 1, low.max(high) + 1);
            let message = format!(
                "flows {first} and {second} overlap at `sid` {sid}; give each SID one [[channel.flow]]"
            );
            return Err(tables[second - 1].error("sid", message));
        }
    }
    rules.sort_by_key(|rule| *rule.sids.start());
    Ok(rules)
}

fn flow_rule(table: &Table) -> Result<FlowRule, Error> {
    let sids = table.required("sid", |key| match table.is_text(key) {
        true => table.text(key, values::sids),
        false => Ok(table.number(key, 1..=u32::MAX)?.map(|sid| sid..=sid)),
    })?;
    let burst_bytes = table.number("max_burst_bytes", 0..=u32::MAX)?;
    let rate = table.number("max_rate_bps", 1..=i64::MAX as u64)?;
    if burst_bytes.is_some() && rate.is_none() {
        let message =
            "`max_burst_bytes` limits nothing without `max_rate_bps`; add that, or remove this";
        return Err(table.error("max_burst_bytes", message));
    }
    let burst_bytes = burst_bytes.unwrap_or(3044);
    Ok(FlowRule {
        sids,
        priority: table.number("priority", 0..=MAX_PRIORITY)?.unwrap_or(0),
        rate: rate.map(|bits_per_second| Rate { bits_per_second, burst_bytes }),
    })
}
