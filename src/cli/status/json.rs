//! The status as JSON, under the contract's names and with counts as numbers.

use serde_json::{Value, json};

use super::look::Status;
use crate::{
    proto::{Counts, Totals},
    status::{
        channels::{Summary, Trouble},
        flows,
    },
};

pub fn of(status: &Status) -> Value {
    let mut object = json!({ "channels": Value::from_iter(status.channels.iter().map(channel)) });
    if let Some(listing) = &status.flows {
        object["flows"] = flows::summaries(listing).map(flow).collect();
        object["total_flows"] = listing.total.into();
    }
    object
}

fn channel(totals: &Totals) -> Value {
    let summary = Summary::from(totals);
    json!({
        "name": summary.channel.name,
        "clock": summary.channel.clock,
        "policy": summary.channel.policy,
        "trouble": Value::from_iter(summary.troubles().map(Trouble::name)),
        "goodput_bps": summary.goodput_bps().round() as u64,
        "utilization": summary.utilization(),
        "fragmentation": summary.fragmentation(),
        "loss": summary.loss(),
        "waiting_datagrams": totals.waiting_datagrams,
        "waiting_flows": totals.waiting_flows,
        "oldest_wait_ns": totals.oldest_wait_ns,
        "streams": totals.streams,
        "last_minute": totals.last_minute.as_ref().map(counts),
        "since_start": totals.since_start.as_ref().map(counts),
    })
}

fn counts(counts: &Counts) -> Value {
    json!({
        "received_datagrams": counts.received_datagrams,
        "granted_datagrams": counts.granted_datagrams,
        "rejected_datagrams": counts.rejected_datagrams,
        "abandoned_datagrams": counts.abandoned_datagrams,
        "fragmented_datagrams": counts.fragmented_datagrams,
        "cuts": counts.cuts,
        "payload_bytes": counts.payload_bytes,
        "maps": counts.maps,
        "maps_missed": counts.maps_missed,
        "payload_minislots": counts.payload_minislots,
        "overhead_minislots": counts.overhead_minislots,
        "wasted_minislots": counts.wasted_minislots,
        "idle_minislots": counts.idle_minislots,
        "fixed_minislots": counts.fixed_minislots,
    })
}

fn flow(flows::Summary { flow, rule, share }: flows::Summary) -> Value {
    json!({
        "sid": rule.sid,
        "rule": {
            "sid": rule.sid,
            "priority": rule.priority,
            "weight": rule.weight,
            "max_rate_bps": rule.max_rate_bps,
            "max_burst_bytes": rule.max_burst_bytes,
            "min_rate_bps": rule.min_rate_bps,
            "max_wait_ns": rule.max_wait_ns,
            "profiles": rule.profiles,
            "concatenate": rule.concatenate,
        },
        "waiting_datagrams": flow.waiting_datagrams,
        "waiting_bytes": flow.waiting_bytes,
        "hold": flows::hold_name(flow.hold()),
        "granted_datagrams": flow.granted_datagrams,
        "granted_bytes": flow.granted_bytes,
        "granted_minislots": flow.granted_minislots,
        "rejected_datagrams": flow.rejected_datagrams,
        "cuts": flow.cuts,
        "total_wait_ns": flow.total_wait_ns,
        "longest_wait_ns": flow.longest_wait_ns,
        "recent_bps": flow.recent_bps,
        "share": share,
    })
}
