//! The Prometheus metrics. `docs/metrics.md` is the reference.
//!
//! The daemon's own series are in a `metrics` registry. A channel's are not, since a registry would
//! keep them after the channel is gone: each scrape writes them from a snapshot of the channel.

mod channels;
mod process;
mod series;

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use metrics::{
    Counter, Gauge, counter, describe_counter, describe_gauge, gauge, with_local_recorder,
};
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusRecorder};
use tonic::Code;

use super::upstream::{Broken, Upstream};

/// Log lines that standard error did not take. A static, because a process has one such stream.
pub static DROPPED_LOG_LINES: AtomicU64 = AtomicU64::new(0);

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
            describe_counter!(
                "grantd_log_lines_dropped_total",
                "Log lines dropped because standard error did not take them."
            );
            describe_counter!(
                "grpc_server_handled_total",
                "Calls that have ended, by their status."
            );
            describe_gauge!("grantd_build_info", "Always 1. The label gives the daemon's version.");
            gauge!("grantd_build_info", "version" => env!("CARGO_PKG_VERSION")).set(1);
        });
        Self { recorder }
    }

    /// Whether the last reload succeeded. It starts at 1.
    pub fn reload_gauge(&self) -> Gauge {
        const NAME: &str = "grantd_config_last_reload_successful";
        let gauge = with_local_recorder(&self.recorder, || {
            describe_gauge!(NAME, "1 from the start, and 0 while the last reload has failed.");
            gauge!(NAME)
        });
        gauge.set(1);
        gauge
    }

    pub fn call_counters(&self, service: &str, method: &str, kind: &str) -> CallCounters {
        let counter = |code: &str| {
            let labels = [
                ("grpc_type", kind),
                ("grpc_service", service),
                ("grpc_method", method),
                ("grpc_code", code),
            ];
            counter!("grpc_server_handled_total", &labels.map(|(key, it)| (key, it.to_owned())))
        };
        CallCounters(with_local_recorder(&self.recorder, || CODES.map(counter)))
    }

    /// The page that Prometheus scrapes.
    pub fn render(&self, upstreams: &[Arc<Upstream>]) -> Result<String, Broken> {
        with_local_recorder(&self.recorder, || {
            process::record();
            counter!("grantd_log_lines_dropped_total").absolute(DROPPED_LOG_LINES.load(Relaxed));
        });
        let mut page = self.recorder.handle().render();
        channels::write(&mut page, upstreams)?;
        Ok(page)
    }
}
