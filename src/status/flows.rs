//! What a flow gets, and what holds it back.

use super::{Column, NOTHING, duration, ratio};
use crate::{
    proto::{Flow, FlowRule, ListFlowsResponse, flow::Hold, list_flows_request::Order},
    text::{bit_rate, grouped, percent, round_time},
};

/// The most flows in one listing.
pub const MAX_LISTED: usize = 10_000;

/// One row of the table of flows.
pub struct Summary {
    pub flow: Flow,
    pub rule: FlowRule,
    /// Of the payload that the channel has lately granted.
    pub share: f64,
}

/// The orders that flows can be listed in, each under the name of its column.
pub const ORDERS: [(&str, Order); 4] = [
    ("rate", Order::Unspecified),
    ("waiting", Order::Waiting),
    ("longest", Order::LongestWait),
    ("rejected", Order::Rejected),
];

pub const COLUMNS: [Column<Summary>; 8] = [
    Column {
        name: "rate",
        meaning: "Payload granted over about the last ten seconds.",
        text: |it| bit_rate(it.flow.recent_bps as f64),
    },
    Column {
        name: "share",
        meaning: "That rate ÷ the rates of all flows.",
        text: |it| percent(it.share, 1),
    },
    Column {
        name: "held by",
        meaning: "Why what waits is not granted sooner: it waits for its turn, for its own rate limit, or for a higher priority.",
        text: |it| hold_name(it.flow.hold()).unwrap_or(NOTHING).into(),
    },
    Column {
        name: "waiting",
        meaning: "Datagrams that wait now. It ranks flows by their bytes.",
        text: |it| grouped(it.flow.waiting_datagrams),
    },
    Column {
        name: "wait",
        meaning: "From a datagram's arrival to the end of its last grant, on average. This and the next two count since the flow was last silent for a minute.",
        text: |it| {
            it.flow
                .total_wait_ns
                .checked_div(it.flow.granted_datagrams)
                .map_or(NOTHING.into(), duration)
        },
    },
    Column {
        name: "longest",
        meaning: "The longest such wait.",
        text: |it| match it.flow.granted_datagrams {
            0 => NOTHING.into(),
            _ => duration(it.flow.longest_wait_ns),
        },
    },
    Column {
        name: "rejected",
        meaning: "Datagrams rejected, for any reason.",
        text: |it| grouped(it.flow.rejected_datagrams),
    },
    Column { name: "rule", meaning: "How the flow is served.", text: |it| describe(&it.rule) },
];

pub fn summaries(listing: &ListFlowsResponse) -> impl Iterator<Item = Summary> {
    listing.flows.iter().map(|flow| Summary {
        flow: flow.clone(),
        rule: flow.rule.clone().unwrap_or_default(),
        share: ratio(flow.recent_bps, listing.total_recent_bps),
    })
}

/// `None` if nothing waits.
pub fn hold_name(hold: Hold) -> Option<&'static str> {
    match hold {
        Hold::Unspecified => None,
        Hold::Share => Some("share"),
        Hold::Rate => Some("rate"),
        Hold::Priority => Some("priority"),
    }
}

fn describe(rule: &FlowRule) -> String {
    let parts = [
        Some(format!("priority {}", rule.priority)),
        rule.weight.filter(|&weight| weight != 1).map(|weight| format!("weight {weight}")),
        rule.min_rate_bps.map(|rate| format!("at least {}", bit_rate(rate as f64))),
        rule.max_rate_bps.map(|rate| format!("at most {}", bit_rate(rate as f64))),
        rule.max_wait_ns.map(|wait| format!("expires after {}", round_time(wait as f64 / 1e9))),
        (!rule.profiles.is_empty()).then(|| rule.profiles.join("/")),
        rule.concatenate().then(|| "concatenates".into()),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}
