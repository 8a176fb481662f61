//! The daemon: channels in service behind a gRPC port, and their metrics behind another.

mod budget;
mod channels;
mod chores;
mod control;
mod grpc;
mod listener;
mod log_limit;
mod metrics;
mod pacer;
mod registry;
mod reload;
mod setup;
mod tls;
mod upstream;
mod wall_clock;
mod warnings;
mod web;
mod wire;

use std::{sync::Arc, time::Duration};

use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tracing::{info, warn};

use self::{
    budget::Budget,
    listener::Listener,
    metrics::Metrics,
    upstream::{Broken, Phase, Upstream},
    web::Site,
};
pub use self::{
    control::Control,
    metrics::DROPPED_LOG_LINES,
    reload::{Cause, Reloader, Source},
    setup::Setup,
    wire::own_rule,
};
use crate::config::{Address, Clock, Limits, Settings};

/// After the drain, how long requests that are already on their way have to be rejected in band.
const LAST_REQUESTS: Duration = Duration::from_millis(100);
/// After that, how long clients have to read their last answers.
const LAST_ANSWERS: Duration = Duration::from_secs(2);

/// A daemon whose ports are open and whose clock runs.
pub struct Daemon {
    grpc_listener: Listener,
    web_listener: Listener,
    web: web::Server,
    core: Core,
}

struct Core {
    server: grpc::Server,
    reloader: Arc<Reloader>,
}

/// How to stop a daemon.
#[derive(Clone, Default)]
pub struct Stop {
    /// Starts the drain.
    pub gently: CancellationToken,
    /// Cuts the drain short.
    pub now: CancellationToken,
}

impl Daemon {
    /// Must be called within a tokio runtime. `setup` is what `source` has loaded.
    pub fn start(source: Source, setup: Setup) -> anyhow::Result<Self> {
        let settings = &setup.settings;
        // The ports come first: holding them shows that a predecessor has stopped publishing.
        let grpc_listener = Listener::bind(&settings.listen, "--listen")?;
        let web_listener =
            Listener::bind(&Address::Tcp(settings.metrics_listen.clone()), "--metrics-listen")?;
        let limits = within_file_limit(settings.limits);
        let (budget, metrics) = (Budget::new(limits.memory_bytes), Metrics::new());
        let reloader = Reloader::start(source, setup, grpc_listener.is_local(), &budget, &metrics)?;
        let server = grpc::Server::new(&reloader, limits, budget, &metrics)?;
        let web = web::Server::start(Site::new(&reloader.channels.registry, metrics))?;
        announce(&reloader.setup.borrow().settings, &grpc_listener, &web_listener);
        Ok(Self { grpc_listener, web_listener, web, core: Core { server, reloader } })
    }

    pub fn reloader(&self) -> Arc<Reloader> {
        Arc::clone(&self.core.reloader)
    }

    /// The right to change each channel from within this process, whether `ControlService` is on or not.
    pub fn controls(&self) -> Vec<Control> {
        let control = |upstream| Control { upstream: Arc::clone(upstream), peer: None };
        self.core.upstreams().iter().map(control).collect()
    }

    pub fn address(&self) -> Address {
        self.grpc_listener.address()
    }

    pub fn metrics_address(&self) -> Address {
        self.web_listener.address()
    }

    /// Serves until it is stopped, or fails rather than stay up and mute.
    pub async fn run(self, stop: Stop) -> anyhow::Result<()> {
        let Self { grpc_listener, web_listener, web, core } = self;
        // Both ports stay open during the drain, so that probes and scrapes can see it.
        tokio::select! {
            never = core.server.accept(grpc_listener) => match never {},
            never = web.accept(web_listener) => match never {},
            Err(failure) = chores::run(&core.reloader.channels) => return Err(failure),
            drained = core.drain_on(&stop) => drained?,
        }
        core.enter(Phase::Closed)?;
        let _ = timeout(LAST_ANSWERS, core.server.close()).await;
        info!("stopped");
        Ok(())
    }
}

impl Core {
    fn upstreams(&self) -> Arc<[Arc<Upstream>]> {
        self.reloader.channels.registry.all()
    }

    async fn drain_on(&self, stop: &Stop) -> Result<(), Broken> {
        stop.gently.cancelled().await;
        self.reloader.stopping.cancel();
        self.enter(Phase::Draining)?;
        self.server.report_not_serving();
        let drain = self.reloader.setup.borrow().settings.drain;
        info!(?drain, "stopping");
        stop.now.run_until_cancelled(timeout(drain, self.paced_flows_finished(drain))).await;
        self.enter(Phase::Dismissed)?;
        sleep(LAST_REQUESTS).await;
        Ok(())
    }

    /// It does not wait for flows whose maximum rates cannot let them finish within `drain`.
    async fn paced_flows_finished(&self, drain: Duration) {
        let end = self.reloader.channels.clock.now() + drain;
        for upstream in self.upstreams().iter().filter(|it| it.clock() == Clock::Paced) {
            while upstream.has_flow_to_finish(end).unwrap_or(false) {
                sleep(Duration::from_millis(5)).await;
            }
        }
    }

    fn enter(&self, phase: Phase) -> Result<(), Broken> {
        self.upstreams().iter().try_for_each(|upstream| upstream.enter(phase))
    }
}

/// Raises the limit on open files to suit `limits`. If that fails it allows fewer connections, so
/// that gRPC clients cannot take the descriptors that the metrics port needs.
fn within_file_limit(limits: Limits) -> Limits {
    let reserved = web::MAX_CONNECTIONS + grpc::SPARE_CONNECTIONS + 32;
    let wanted = (limits.connections + reserved) as u64;
    let files = rlimit::increase_nofile_limit(wanted).unwrap_or(wanted).min(wanted) as usize;
    let connections = files.saturating_sub(reserved).max(files / 4).min(limits.connections);
    if connections < limits.connections {
        warn!(
            files,
            connections,
            "the limit on open files allows fewer connections than `limits.connections`; raise `ulimit -n`"
        );
    }
    Limits { connections, ..limits }
}

fn announce(settings: &Settings, grpc_listener: &Listener, web_listener: &Listener) {
    let (grpc, metrics) = (grpc_listener.address(), web_listener.address());
    let (channels, tls) = (settings.channels.len(), settings.tls.is_some());
    let control = settings.control.is_some();
    info!(version = env!("CARGO_PKG_VERSION"), %grpc, %metrics, channels, tls, control, "serving");
    warnings::of_port(settings, grpc_listener.is_local());
    warnings::of_control(settings, grpc_listener.is_local());
    warnings::of_channels(&settings.channels);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config;

    #[tokio::test]
    async fn a_broken_channel_ends_the_daemon_on_any_clock() {
        for clock in Clock::ALL.map(Clock::name) {
            let text = format!(
                "listen = '127.0.0.1:0'\nmetrics_listen = '127.0.0.1:0'\n[[channel]]\nclock = '{clock}'"
            );
            let mut source = Source::new(None, move || Ok(config::parse(&text)?));
            let setup = source.load().unwrap();
            let daemon = Daemon::start(source, setup).unwrap();
            daemon.core.upstreams()[0].poison();
            let failure = daemon.run(Stop::default()).await.unwrap_err();
            assert!(failure.is::<Broken>(), "{failure}");
        }
    }

    #[tokio::test]
    async fn a_dead_clock_thread_ends_the_daemon() {
        let budget = Budget::new(1 << 20);
        let (channels, spec) = (
            channels::Channels::new(&budget).unwrap(),
            config::parse("").unwrap().channels.remove(0),
        );
        let upstream = Upstream::new(spec, channels.clock, &budget);
        upstream.poison();
        channels.pacer.add(&upstream);
        let Err(failure) = chores::run(&channels).await;
        assert!(failure.to_string().contains("clock thread has died"), "{failure}");
    }
}
