//! A tier in words, for `check`, `replay` and `plan`.

use crate::{
    scheduler::{FlowRule, Tier},
    text::{grouped, listed, round_time},
};

/// `SID 7` or `SIDs 10-99`.
pub fn sids(tier: &Tier) -> String {
    match (tier.sids.start(), tier.sids.end()) {
        (first, last) if first == last => format!("SID {first}"),
        (first, last) => format!("SIDs {first}-{last}"),
    }
}

/// `rate` words a rate in bits a second.
pub fn rule(rule: &FlowRule, rate: fn(u64) -> String) -> String {
    let has_rate = rule.min_rate_bps.or(rule.max_rate_bps).is_some();
    let parts = [
        Some(format!("priority {}", rule.priority)),
        (rule.weight != 1).then(|| format!("weight {}", rule.weight)),
        rule.min_rate_bps.map(|bps| format!("at least {}", rate(bps))),
        rule.max_rate_bps.map(|bps| format!("at most {}", rate(bps))),
        has_rate.then(|| format!("max_burst_bytes {}", grouped(rule.burst_bytes().into()))),
        rule.max_wait.map(|wait| format!("expiring after {}", round_time(wait.as_secs_f64()))),
        (!rule.profiles.is_empty())
            .then(|| format!("the profiles {}", listed(rule.profiles.iter().map(String::as_str)))),
        rule.concatenate.map(|it| format!("{} concatenation", if it { "with" } else { "without" })),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}
