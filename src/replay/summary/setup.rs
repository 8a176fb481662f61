//! What was run.

use std::{collections::BTreeMap, path::Path};

use crate::{
    config::Spec,
    picture::page::geometry,
    replay::{Comparison, Outcome},
    scheduler::Bursts,
    status::tiers::{rule, sids},
    text::{bit_rate, counted, grouped, listed, percent, quoted, round_time, time},
    traffic::sids::{Sender, Senders},
};

/// Longer lists of gaps or rules are cut short.
const SHOWN: usize = 12;

/// What only the caller knows of a run.
pub struct Call {
    /// What to call the traffic.
    pub name: String,
    /// The files and the flags that shaped the result, as they could be typed.
    pub arguments: String,
    pub senders: Senders,
}

/// A subject, and what there is to say about it.
pub type Fact = (&'static str, String);

/// What was offered.
pub fn traffic(comparison: &Comparison) -> String {
    let pace = match comparison.is_saturated() {
        true => "as fast as the channel takes them".into(),
        false => format!("over {}", time(comparison.span_seconds)),
    };
    let rate = comparison.offered_bps().map(|bps| format!(": {}", bit_rate(bps)));
    let load = comparison.load().map(|load| format!(", {} of the capacity", percent(load, 1)));
    let (datagrams, bytes) = (comparison.datagrams, comparison.bytes);
    let rate = rate.unwrap_or_default() + &load.unwrap_or_default();
    format!("{}, {}, {pace}{rate}", counted(datagrams, "datagram"), counted(bytes, "byte"))
}

/// What carried it, with the rules that applied to the traffic of `outcome`.
pub fn channel(spec: &Spec, outcome: Option<&Outcome>) -> Vec<Fact> {
    let mut channel = format!("{:?}: {}", spec.name, geometry(spec));
    if spec.phy.is_timed {
        channel += &format!(", lead {}", round_time(spec.lead.as_secs_f64()));
        channel += &format!(", backlog {}", round_time(spec.rules.max_backlog.as_secs_f64()));
        if let Some(wait) = spec.rules.max_wait {
            channel += &format!(", expiring after {}", round_time(wait.as_secs_f64()));
        }
    }
    let capacity = bit_rate(spec.rules.capacity_bps(&spec.phy) as f64);
    let profile = spec.phy.cost.bursts().map(|it| &it.profile(it.default_list.last()).name);
    let profile = profile.map(|name| format!(" under {}", quoted(name))).unwrap_or_default();
    let mut facts = vec![
        ("Channel", channel),
        ("Gaps", gaps(spec)),
        ("Capacity", format!("{capacity} in the gaps{profile}, before overhead")),
    ];
    facts.extend(spec.phy.cost.bursts().map(|it| ("Bursts", bursts(it))));
    let tiers = outcome.map(|outcome| outcome.tallies.tiers()).unwrap_or_default();
    let mut tiers = tiers.into_iter().filter_map(|(tier, _)| tier);
    let rate = |bps| bit_rate(bps as f64);
    let shown = tiers.by_ref().take(SHOWN);
    facts.extend(shown.map(|tier| ("Rule", format!("{}: {}", sids(tier), rule(&tier.rule, rate)))));
    if let more @ 1.. = tiers.count() {
        facts.push(("Rule", format!("and {} more", grouped(more as u64))));
    }
    facts
}

fn bursts(bursts: &Bursts) -> String {
    format!(
        "unless a rule says otherwise, the profiles {}, {} concatenation",
        listed(bursts.names(bursts.default_list).iter().map(String::as_str)),
        if bursts.concatenate { "with" } else { "without" }
    )
}

/// Those of the most common MAP.
fn gaps(spec: &Spec) -> String {
    let timeline = &spec.rules.timeline;
    let mut maps: BTreeMap<Vec<u32>, u64> = BTreeMap::new();
    for (first, count) in timeline.distinct_maps() {
        let gaps = timeline.layout(first).gaps().iter().map(|gap| gap.minislots()).collect();
        *maps.entry(gaps).or_default() += count;
    }
    let (gaps, count) = maps.into_iter().max_by_key(|&(_, count)| count).unwrap_or_default();
    let shown: Vec<String> = gaps.iter().take(SHOWN).map(u32::to_string).collect();
    let gaps = match gaps.len().saturating_sub(SHOWN) {
        _ if gaps.is_empty() => "none".into(),
        0 => format!("{} minislots", shown.join(", ")),
        more => format!("{} minislots and {more} more", shown.join(", ")),
    };
    match timeline.cycle_maps() {
        cycle if cycle == count => format!("{gaps} in every MAP"),
        cycle => format!(
            "{gaps} in {} of {} MAPs; the largest of all is {}",
            grouped(count),
            grouped(cycle),
            timeline.largest_gap()
        ),
    }
}

/// Who is behind `sid`, as far as that tells it from other SIDs.
pub fn sender(senders: &Senders, sid: u32) -> Option<String> {
    let (copy, Sender { trace, address, .. }) = senders.of(sid)?;
    let file =
        Path::new(&**trace).file_name().map_or(trace.to_string(), |it| it.display().to_string());
    let parts = [
        address.clone(),
        senders.has_several_traces().then_some(file),
        (senders.copies() > 1).then(|| format!("copy {copy}")),
    ];
    parts.into_iter().flatten().reduce(|left, right| format!("{left}, {right}"))
}
