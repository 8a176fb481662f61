//! The metrics that each channel has.

use std::sync::{Arc, LazyLock};

use super::series::{Bounds, Labels, Series, channel_label};
use crate::{
    config::Spec,
    daemon::upstream::{Broken, CLOCK_BOUNDS_MICROSECONDS, Snapshot, Upstream},
    scheduler::{Backlog, Reason, WAIT_BOUNDS_MICROSECONDS},
    status::ratio,
};

static WAIT_BOUNDS: LazyLock<Bounds> =
    LazyLock::new(|| Bounds::of_microseconds(WAIT_BOUNDS_MICROSECONDS));
static CLOCK_BOUNDS: LazyLock<Bounds> =
    LazyLock::new(|| Bounds::of_microseconds(CLOCK_BOUNDS_MICROSECONDS));

struct Metric {
    name: &'static str,
    kind: &'static str,
    help: &'static str,
    write: fn(&mut Series, &Spec, &Snapshot),
}

const METRICS: &[Metric] = &[
    Metric {
        name: "grantd_datagrams_received_total",
        kind: "counter",
        help: "Datagrams received. Each is granted, rejected, abandoned or queued.",
        write: |series, _, now| series.count(&[], now.counts.received),
    },
    Metric {
        name: "grantd_datagrams_granted_total",
        kind: "counter",
        help: "Datagrams that got their last grant.",
        write: |series, _, now| series.count(&[], now.counts.granted),
    },
    Metric {
        name: "grantd_datagrams_rejected_total",
        kind: "counter",
        help: "Datagrams rejected, by reason.",
        write: |series, _, now| {
            for (reason, rejected) in Reason::ALL.into_iter().zip(now.counts.rejected) {
                series.count(&[("reason", reason.name())], rejected);
            }
        },
    },
    Metric {
        name: "grantd_datagrams_abandoned_total",
        kind: "counter",
        help: "Datagrams dropped because their stream had ended.",
        write: |series, _, now| series.count(&[], now.counts.abandoned),
    },
    Metric {
        name: "grantd_datagrams_fragmented_total",
        kind: "counter",
        help: "Datagrams cut at least once.",
        write: |series, _, now| series.count(&[], now.counts.fragmented),
    },
    Metric {
        name: "grantd_cuts_total",
        kind: "counter",
        help: "Fragmentations: grants that were not a datagram's last.",
        write: |series, _, now| series.count(&[], now.counts.cuts),
    },
    Metric {
        name: "grantd_minislots_total",
        kind: "counter",
        help: "Minislots of published and missed MAPs, by what became of them.",
        write: |series, spec, now| {
            for (usage, minislots) in now.counts.minislots.by_name() {
                series.count(&[("use", usage)], minislots);
            }
            let missed = now.counts.maps_missed * u64::from(spec.phy.tempo.map_minislots);
            series.count(&[("use", "missed")], missed);
        },
    },
    Metric {
        name: "grantd_payload_bytes_total",
        kind: "counter",
        help: "Bytes that grants carried, before rounding to minislots.",
        write: |series, _, now| series.count(&[], now.counts.payload_bytes),
    },
    Metric {
        name: "grantd_maps_total",
        kind: "counter",
        help: "MAPs published.",
        write: |series, _, now| series.count(&[], now.counts.maps),
    },
    Metric {
        name: "grantd_maps_missed_total",
        kind: "counter",
        help: "MAPs not published because their start had passed.",
        write: |series, _, now| series.count(&[], now.counts.maps_missed),
    },
    Metric {
        name: "grantd_grants_late_total",
        kind: "counter",
        help: "Grants that had already begun when they were sent, on the paced clock.",
        write: |series, _, now| series.count(&[], now.late_grants),
    },
    Metric {
        name: "grantd_utilization_ratio",
        kind: "gauge",
        help: "Payload divided by gap minislots, over the last minute.",
        write: |series, _, now| {
            let minislots = &now.last_minute.minislots;
            series.number(&[], ratio(minislots.payload, minislots.in_gaps()));
        },
    },
    Metric {
        name: "grantd_fragmentation_ratio",
        kind: "gauge",
        help: "Datagrams fragmented divided by granted, over the last minute.",
        write: |series, _, now| {
            series.number(&[], ratio(now.last_minute.fragmented, now.last_minute.granted))
        },
    },
    Metric {
        name: "grantd_queue_datagrams",
        kind: "gauge",
        help: "Datagrams waiting.",
        write: |series, _, now| {
            each_priority(now, |labels, backlog| series.count(labels, backlog.datagrams));
        },
    },
    Metric {
        name: "grantd_queue_minislots",
        kind: "gauge",
        help: "Payload minislots waiting.",
        write: |series, _, now| {
            each_priority(now, |labels, backlog| series.count(labels, backlog.minislots));
        },
    },
    Metric {
        name: "grantd_queue_oldest_seconds",
        kind: "gauge",
        help: "How long the oldest datagram has waited, in channel time.",
        write: |series, spec, now| {
            let unit = spec.phy.tempo.minislot_seconds();
            each_priority(now, |labels, backlog| {
                series.number(labels, backlog.oldest as f64 * unit)
            });
        },
    },
    Metric {
        name: "grantd_queue_flows",
        kind: "gauge",
        help: "Flows that have something waiting.",
        write: |series, _, now| {
            each_priority(now, |labels, backlog| series.count(labels, now.rivals(backlog).flows));
        },
    },
    Metric {
        name: "grantd_queue_weight",
        kind: "gauge",
        help: "The sum of the weights of the flows that have something waiting.",
        write: |series, _, now| {
            each_priority(now, |labels, backlog| series.count(labels, now.rivals(backlog).weight));
        },
    },
    Metric {
        name: "grantd_min_rate_promised_ratio",
        kind: "gauge",
        help: "The minimum rates of all SIDs divided by what the gaps carry.",
        write: |series, _, now| series.number(&[], now.promised),
    },
    Metric {
        name: "grantd_min_rate_behind_seconds",
        kind: "gauge",
        help: "How far the flow that is furthest behind its minimum rate is, in channel time.",
        write: |series, spec, now| {
            series.number(&[], now.most_behind as f64 * spec.phy.tempo.minislot_seconds());
        },
    },
    Metric {
        name: "grantd_streams",
        kind: "gauge",
        help: "Schedule streams and Submit calls that are open.",
        write: |series, _, now| series.count(&[], now.streams),
    },
    Metric {
        name: "grantd_streams_cut_off_total",
        kind: "counter",
        help: "Streams that were ended because their clients did not read their answers.",
        write: |series, _, now| series.count(&[], now.streams_cut_off),
    },
    Metric {
        name: "grantd_reservations",
        kind: "gauge",
        help: "Periodic allocations that were made by Reserve, and not yet released.",
        write: |series, _, now| series.count(&[], now.reservations.held),
    },
    Metric {
        name: "grantd_reservations_refused_total",
        kind: "counter",
        help: "Reserve calls for which the channel had no room.",
        write: |series, _, now| series.count(&[], now.reservations.refused),
    },
    Metric {
        name: "grantd_channel_info",
        kind: "gauge",
        help: "Always 1. The labels give the channel's policy and clock.",
        write: |series, spec, _| {
            series.count(&[("policy", spec.rules.policy.name()), ("clock", spec.clock.name())], 1);
        },
    },
    Metric {
        name: "grantd_grant_wait_seconds",
        kind: "histogram",
        help: "From a datagram's arrival to the end of its last grant, in channel time.",
        write: |series, spec, now| {
            let unit = spec.phy.tempo.minislot_seconds();
            each_priority(now, |labels, backlog| {
                series.histogram(labels, &WAIT_BOUNDS, &backlog.waits, unit);
            });
        },
    },
    Metric {
        name: "grantd_map_build_seconds",
        kind: "histogram",
        help: "How long a MAP took to build and hand out, on the paced clock.",
        write: |series, _, now| series.histogram(&[], &CLOCK_BOUNDS, &now.build_times, 1e-9),
    },
    Metric {
        name: "grantd_map_lateness_seconds",
        kind: "histogram",
        help: "How long after it was due work on a MAP began, on the paced clock.",
        write: |series, _, now| series.histogram(&[], &CLOCK_BOUNDS, &now.lateness, 1e-9),
    },
];

/// Appends the series of `upstreams` to `page`. A channel's counts all come from one instant.
pub fn write(page: &mut String, upstreams: &[Arc<Upstream>]) -> Result<(), Broken> {
    let channels = upstreams.iter().map(|upstream| {
        Ok((channel_label(upstream.name()), upstream.spec(), upstream.snapshot()?))
    });
    let channels = channels.collect::<Result<Vec<_>, _>>()?;
    for &Metric { name, kind, help, write } in METRICS {
        page.extend(["# HELP ", name, " ", help, "\n# TYPE ", name, " ", kind, "\n"]);
        for (channel, spec, snapshot) in &channels {
            write(&mut Series { page, name, channel }, spec, snapshot);
        }
    }
    Ok(())
}

fn each_priority(snapshot: &Snapshot, mut write: impl FnMut(Labels, &Backlog)) {
    for backlog in &snapshot.backlogs {
        write(&[("priority", itoa::Buffer::new().format(backlog.priority))], backlog);
    }
}
