//! The histograms, in Prometheus's text format.
//!
//! The exporter takes single samples and buffers each until the next scrape, which is too dear for
//! every datagram and every MAP. So channels keep their own buckets, and they are written here.

use std::fmt::{self, Display, Formatter};

use metrics_exporter_prometheus::formatting::sanitize_label_value;

use super::channel_label;
use crate::{
    channel::WAIT_BOUNDS_MICROSECONDS,
    config::Spec,
    daemon::upstream::{CLOCK_BOUNDS_MICROSECONDS, Snapshot},
    histogram::{BOUNDS, Histogram},
};

struct Family {
    name: &'static str,
    help: &'static str,
    bounds_microseconds: [u64; BOUNDS],
}

const WAIT: Family = Family {
    name: "grantd_grant_wait_seconds",
    help: "From a datagram's arrival to the end of its last grant, in channel time.",
    bounds_microseconds: WAIT_BOUNDS_MICROSECONDS,
};
const BUILD: Family = Family {
    name: "grantd_map_build_seconds",
    help: "How long a MAP took to build and hand out, on the paced clock.",
    bounds_microseconds: CLOCK_BOUNDS_MICROSECONDS,
};
const LATENESS: Family = Family {
    name: "grantd_map_lateness_seconds",
    help: "How long after it was due work on a MAP began, on the paced clock.",
    bounds_microseconds: CLOCK_BOUNDS_MICROSECONDS,
};

pub struct Families<'a>(pub &'a [(&'a Spec, Snapshot)]);

impl Display for Families<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let label = |spec: &Spec| {
            format!("channel=\"{}\"", sanitize_label_value(&channel_label(&spec.name)))
        };
        WAIT.write_head(out)?;
        for (spec, snapshot) in self.0 {
            for backlog in &snapshot.backlogs {
                let labels = format!("{},priority=\"{}\"", label(spec), backlog.priority);
                WAIT.write(out, &labels, &backlog.waits, spec.phy.tempo.minislot_seconds())?;
            }
        }
        BUILD.write_head(out)?;
        for (spec, snapshot) in self.0 {
            BUILD.write(out, &label(spec), &snapshot.build_times, 1e-9)?;
        }
        LATENESS.write_head(out)?;
        for (spec, snapshot) in self.0 {
            LATENESS.write(out, &label(spec), &snapshot.lateness, 1e-9)?;
        }
        Ok(())
    }
}

impl Family {
    fn write_head(&self, out: &mut Formatter) -> fmt::Result {
        let Self { name, help, .. } = self;
        writeln!(out, "# HELP {name} {help}\n# TYPE {name} histogram")
    }

    fn write(
        &self,
        out: &mut Formatter,
        labels: &str,
        histogram: &Histogram,
        unit_seconds: f64,
    ) -> fmt::Result {
        let name = self.name;
        for (bound, count) in self.bounds_microseconds.iter().zip(histogram.cumulative()) {
            writeln!(out, "{name}_bucket{{{labels},le=\"{}\"}} {count}", *bound as f64 / 1e6)?;
        }
        let total = histogram.cumulative().last().unwrap_or(0);
        writeln!(out, "{name}_bucket{{{labels},le=\"+Inf\"}} {total}")?;
        writeln!(out, "{name}_sum{{{labels}}} {}", histogram.sum() as f64 * unit_seconds)?;
        writeln!(out, "{name}_count{{{labels}}} {total}")
    }
}
