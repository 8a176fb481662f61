//! `grantd check`: validates the settings, and shows what each channel can carry.

mod profiles;

use std::{
    io::{self, Write},
    time::Duration,
};

use humantime::format_duration;

use super::settings::DaemonArgs;
use crate::{
    config::Spec,
    docsis::Header,
    scheduler::{Cost, Phy, Rules},
    status::tiers,
};

/// Longer lists are cut short.
const SHOWN: usize = 12;

pub fn run(args: &DaemonArgs) -> anyhow::Result<()> {
    let settings = args.load()?.1.settings;
    let mut out = io::stdout().lock();
    let security = match &settings.tls {
        None => "without TLS",
        Some(tls) if tls.client_ca.is_some() => "with mutual TLS",
        Some(_) => "with TLS",
    };
    writeln!(out, "The settings are valid.")?;
    writeln!(
        out,
        "gRPC on {} {security}, metrics on {}",
        settings.listen, settings.metrics_listen
    )?;
    if settings.control.is_some() {
        let guard = match settings.token_file() {
            Some(_) => "for those who have the token",
            None if settings.has_mutual_tls() => "for every client with a certificate",
            None => "for this machine alone",
        };
        writeln!(out, "ControlService is on, {guard}")?;
    }
    for spec in &settings.channels {
        describe(&mut out, spec)?;
    }
    Ok(())
}

fn describe(out: &mut impl Write, spec: &Spec) -> io::Result<()> {
    let (name, Rules { window, timeline, .. }) = (&spec.name, &spec.rules);
    let Phy { tempo, cost: Cost { overhead, minislot_bytes, .. }, .. } = &spec.phy;
    let (clock, policy) = (spec.clock.name(), spec.rules.policy.name());
    let bursts = spec.phy.cost.bursts();
    let (cost, minislot) = match bursts {
        None => (format!("overhead {overhead}"), format!("{minislot_bytes} bytes")),
        Some(bursts) => (
            if bursts.concatenate { "concatenated bursts" } else { "bursts" }.into(),
            format!("{} symbols", bursts.minislot_symbols),
        ),
    };
    writeln!(out, "\nchannel {name:?}: {clock} clock, {policy}, window {window}, {cost}")?;
    let (minislots, interval) = (tempo.map_minislots, format_duration(tempo.map_interval));
    writeln!(out, "  MAP       {minislots} minislots of {minislot}, every {interval}")?;
    spec.docsis.as_ref().map_or(Ok(()), |framer| describe_frames(out, &framer.header))?;

    let cycle = timeline.cycle_maps();
    let mut layouts: Vec<(String, u64)> = Vec::new();
    for (first, count) in timeline.distinct_maps() {
        let gaps =
            list(timeline.layout(first).gaps().iter().map(|gap| gap.minislots().to_string()));
        match layouts.iter_mut().find(|(known, _)| *known == gaps) {
            Some((_, maps)) => *maps += count,
            None => layouts.push((gaps, count)),
        }
    }
    for (gaps, maps) in layouts.iter().take(SHOWN) {
        let share =
            if *maps == cycle { "every MAP".into() } else { format!("{maps} of {cycle} MAPs") };
        writeln!(out, "  gaps      {gaps} in {share}")?;
    }
    if layouts.len() > SHOWN {
        writeln!(out, "  gaps      {} more layouts", layouts.len() - SHOWN)?;
    }

    let per_second = spec.rules.gap_minislots_in(*tempo, Duration::from_secs(1000)) as f64 / 1000.0;
    let raw = if bursts.is_some() { " raw" } else { "" };
    let megabits = per_second * f64::from(*minislot_bytes) * 8.0 / 1e6;
    let share = 100.0 * per_second * tempo.minislot_seconds();
    writeln!(
        out,
        "  capacity  {per_second:.0} minislots a second, {megabits:.3} Mbit/s{raw}, {share:.1}% of the channel"
    )?;
    bursts.map_or(Ok(()), |bursts| profiles::describe(out, spec, bursts, per_second))?;
    writeln!(out, "  largest   {} minislots whole", timeline.largest_gap())?;
    let (backlog, time) = (spec.backlog_minislots(), format_duration(spec.rules.max_backlog));
    writeln!(out, "  backlog   {backlog} minislots ({time}) for each priority")?;
    if let Some(wait) = spec.rules.max_wait {
        writeln!(out, "  max_wait  {}", format_duration(wait))?;
    }
    for tier in spec.rules.tiers.iter() {
        let rule = tiers::rule(&tier.rule, |bps| format!("{bps} bit/s"));
        writeln!(out, "  flow      {}: {rule}", tiers::sids(tier))?;
    }
    Ok(())
}

fn describe_frames(out: &mut impl Write, header: &Header) -> io::Result<()> {
    let Header { channel_id, ucd_count, source, .. } = header;
    let source = source.map(|octet| format!("{octet:02x}")).join(":");
    writeln!(
        out,
        "  DOCSIS    frames from {source}, for upstream {channel_id} with UCD count {ucd_count}"
    )
}

fn list(mut values: impl ExactSizeIterator<Item = String>) -> String {
    let shown = values.by_ref().take(SHOWN).collect::<Vec<_>>().join(", ");
    match values.len() {
        0 if shown.is_empty() => "none".into(),
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}
