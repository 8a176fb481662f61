//! The Prometheus metrics. `docs/metrics.md` is the reference.
//!
//! Channels count in plain integers. A scrape copies those into the registry, so the hot path never
//! touches it, and the figures of one channel all come from one instant.

mod channels;
mod histograms;
mod process;

use std::sync::Arc;

use metrics::{Counter, counter, describe_counter, describe_gauge, gauge, with_local_recorder};
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusRecorder};

use tonic::Code;

use super::upstream::{Broken, Upstream};

/// The gRPC codes in order, as go-grpc-prometheus spells them.
const CODES: [&str; 17] = [
    "OK",
    "Canceled",
    "Unknown",
    "InvalidArgument",
    "DeadlineExceeded",
    "NotFound",
    "AlreadyExists",
    "PermissionDenied",
    "ResourceExhausted",
    "FailedPrecondition",
    "Aborted",
    "OutOfRange",
    "Unimplemented",
    "Internal",
    "Unavailable",
    "DataLoss",
    "Unauthenticated",
];

pub struct Metrics {
    recorder: PrometheusRecorder,
}

/// How one method's calls ended.
pub struct CallCounters([Counter; CODES.len()]);

impl CallCounters {
    pub fn count(&self, code: Code) {
        self.0[code as usize].increment(1);
    }
}

impl Metrics {
    pub fn new() -> Self {
        let recorder = PrometheusBuilder::new().build_recorder();
        with_local_recorder(&recorder, || {
            channels::describe();
            describe_counter!(
                "grpc_server_handled_total",
                "Calls that have ended, by their status."
            );
            describe_gauge!("grantd_build_info", "Always 1. The label gives the daemon's version.");
            gauge!("grantd_build_info", "version" => env!("CARGO_PKG_VERSION")).set(1);
        });
        Self { recorder }
    }

    pub fn call_counters(
        &self,
        service: &'static str,
        method: &'static str,
        kind: &'static str,
    ) -> CallCounters {
        let counter = |code| {
            let labels = [
                ("grpc_type", kind),
                ("grpc_service", service),
                ("grpc_method", method),
                ("grpc_code", code),
            ];
            counter!("grpc_server_handled_total", &labels)
        };
        CallCounters(with_local_recorder(&self.recorder, || CODES.map(counter)))
    }

    /// The page that Prometheus scrapes.
    pub fn render(&self, upstreams: &[Arc<Upstream>]) -> Result<String, Broken> {
        let snapshots =
            upstreams.iter().map(|upstream| Ok((upstream.spec(), upstream.snapshot()?)));
        let snapshots = snapshots.collect::<Result<Vec<_>, _>>()?;
        with_local_recorder(&self.recorder, || {
            process::record();
            snapshots.iter().for_each(|(spec, snapshot)| channels::record(spec, snapshot));
        });
        Ok(format!("{}{}", self.recorder.handle().render(), histograms::Families(&snapshots)))
    }
}

/// A channel's name as the exporter must be given it. It takes a backslash for the start of an escape
/// that is already made, and would drop one before a quote or another backslash.
fn channel_label(name: &str) -> String {
    name.replace('\\', r"\\")
}
