//! The counters and gauges of a channel.

use metrics::{Label, counter, describe_counter, describe_gauge, gauge};

use super::channel_label;
use crate::{channel::Reason, config::Spec, daemon::upstream::Snapshot};

const RECEIVED: &str = "grantd_datagrams_received_total";
const GRANTED: &str = "grantd_datagrams_granted_total";
const REJECTED: &str = "grantd_datagrams_rejected_total";
const ABANDONED: &str = "grantd_datagrams_abandoned_total";
const FRAGMENTED: &str = "grantd_datagrams_fragmented_total";
const CUTS: &str = "grantd_cuts_total";
const MINISLOTS: &str = "grantd_minislots_total";
const PAYLOAD_BYTES: &str = "grantd_payload_bytes_total";
const MAPS: &str = "grantd_maps_total";
const MAPS_MISSED: &str = "grantd_maps_missed_total";
const UTILIZATION: &str = "grantd_utilization_ratio";
const FRAGMENTATION: &str = "grantd_fragmentation_ratio";
const QUEUE_DATAGRAMS: &str = "grantd_queue_datagrams";
const QUEUE_MINISLOTS: &str = "grantd_queue_minislots";
const QUEUE_OLDEST: &str = "grantd_queue_oldest_seconds";
const STREAMS: &str = "grantd_streams";
const INFO: &str = "grantd_channel_info";

pub fn describe() {
    describe_counter!(
        RECEIVED,
        "Datagrams received. Each is granted, rejected, abandoned or queued."
    );
    describe_counter!(GRANTED, "Datagrams that got their last grant.");
    describe_counter!(REJECTED, "Datagrams rejected, by reason.");
    describe_counter!(ABANDONED, "Datagrams dropped because their stream had ended.");
    describe_counter!(FRAGMENTED, "Datagrams cut at least once.");
    describe_counter!(CUTS, "Fragmentations: grants that were not a datagram's last.");
    describe_counter!(MINISLOTS, "Minislots of published and missed MAPs, by what became of them.");
    describe_counter!(PAYLOAD_BYTES, "Bytes that grants carried, before rounding to minislots.");
    describe_counter!(MAPS, "MAPs published.");
    describe_counter!(MAPS_MISSED, "MAPs not published because their start had passed.");
    describe_gauge!(UTILIZATION, "Payload divided by gap minislots, over the last minute.");
    describe_gauge!(
        FRAGMENTATION,
        "Datagrams fragmented divided by granted, over the last minute."
    );
    describe_gauge!(QUEUE_DATAGRAMS, "Datagrams waiting.");
    describe_gauge!(QUEUE_MINISLOTS, "Payload minislots waiting.");
    describe_gauge!(QUEUE_OLDEST, "How long the oldest datagram has waited, in channel time.");
    describe_gauge!(STREAMS, "Schedule streams and Submit calls that are open.");
    describe_gauge!(INFO, "Always 1. The labels give the channel's policy and clock.");
}

pub fn record(spec: &Spec, snapshot: &Snapshot) {
    let channel = Label::new("channel", channel_label(&spec.name));
    let labels = |more: &[(&'static str, &str)]| -> Vec<Label> {
        let more = more.iter().map(|&(key, value)| Label::new(key, value.to_owned()));
        [channel.clone()].into_iter().chain(more).collect()
    };
    let count = |name, more: &[_], value| counter!(name, labels(more)).absolute(value);
    let show = |name, more: &[(_, &str)], value: f64| gauge!(name, labels(more)).set(value);

    let counts = &snapshot.counts;
    count(RECEIVED, &[], counts.received);
    count(GRANTED, &[], counts.granted);
    for (reason, rejected) in Reason::ALL.into_iter().zip(counts.rejected) {
        count(REJECTED, &[("reason", reason.name())], rejected);
    }
    count(ABANDONED, &[], counts.abandoned);
    count(FRAGMENTED, &[], counts.fragmented);
    count(CUTS, &[], counts.cuts);
    let missed = ("missed", counts.maps_missed * u64::from(spec.phy.tempo.map_minislots));
    for (usage, minislots) in counts.minislots.by_name().into_iter().chain([missed]) {
        count(MINISLOTS, &[("use", usage)], minislots);
    }
    count(PAYLOAD_BYTES, &[], counts.payload_bytes);
    count(MAPS, &[], counts.maps);
    count(MAPS_MISSED, &[], counts.maps_missed);

    show(UTILIZATION, &[], snapshot.utilization);
    show(FRAGMENTATION, &[], snapshot.fragmentation);
    for backlog in &snapshot.backlogs {
        let priority = backlog.priority.to_string();
        let priority = [("priority", priority.as_str())];
        show(QUEUE_DATAGRAMS, &priority, backlog.datagrams as f64);
        show(QUEUE_MINISLOTS, &priority, backlog.minislots as f64);
        show(QUEUE_OLDEST, &priority, backlog.oldest as f64 * spec.phy.tempo.minislot_seconds());
    }
    show(STREAMS, &[], snapshot.streams as f64);
    show(INFO, &[("policy", spec.rules.policy.name()), ("clock", spec.clock.name())], 1.0);
}
