//! What frames cost under each list of profiles that a channel uses.

use std::io::{self, Write};

use crate::{
    config::Spec,
    scheduler::{Bursts, FlowRule},
};

/// The shortest and the longest Ethernet frame.
const FRAME_BYTES: [u32; 2] = [64, 1518];

/// The channel has `per_second` gap minislots a second.
pub fn describe(
    out: &mut impl Write,
    spec: &Spec,
    bursts: &Bursts,
    per_second: f64,
) -> io::Result<()> {
    let (default, mut lists) = (FlowRule::default(), Vec::new());
    for rule in [&default].into_iter().chain(spec.rules.tiers.iter().map(|tier| &tier.rule)) {
        let Some(list) = spec.phy.profiles_of(rule).filter(|list| !lists.contains(list)) else {
            continue;
        };
        let place = if lists.is_empty() { ", for SIDs whose rule names none" } else { "" };
        lists.push(list);
        writeln!(out, "  profiles  {:?}{place}", bursts.names(list))?;
        for bytes in FRAME_BYTES {
            let Some(minislots) = spec.phy.minislots_for(bytes, Some(rule)) else {
                writeln!(out, "            a {bytes}-byte frame fits no burst, and is always cut")?;
                continue;
            };
            let megabits = per_second / f64::from(minislots) * f64::from(8 * bytes) / 1e6;
            writeln!(
                out,
                "            a {bytes}-byte frame takes {minislots} minislots: at most {megabits:.3} Mbit/s of such bursts"
            )?;
        }
        let bytes =
            spec.rules.timeline.mean_over_gaps(|gap| bursts.bytes_in_full_bursts(list, gap));
        let megabits = 8.0 * bytes / spec.phy.tempo.map_interval.as_secs_f64() / 1e6;
        writeln!(
            out,
            "            full bursts in every gap carry {megabits:.3} Mbit/s, headers included"
        )?;
    }
    Ok(())
}
