//! `grantd serve`: start, reload on SIGHUP, wait for a signal to stop, drain.

use std::{io, net::SocketAddr, sync::Arc};

use clap::builder::BoolishValueParser;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tracing::warn;

use super::{demo, error::WrongCall, settings::DaemonArgs};
use crate::{
    config::{self, Address, TcpAddress},
    daemon::{Cause, Daemon, Reloader, Setup, Source, Stop},
};

#[derive(clap::Args)]
pub struct Args {
    /// Also stream made-up traffic to this daemon, and place calls on its channels
    #[arg(long, env = "GRANTD_DEMO", value_parser = BoolishValueParser::new())]
    demo: bool,
    /// Reload when the settings, the certificates or the token have changed, as on SIGHUP
    #[arg(long, env = "GRANTD_RELOAD_ON_CHANGE", value_parser = BoolishValueParser::new())]
    reload_on_change: bool,
    #[command(flatten)]
    settings: DaemonArgs,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    // What the clock threads wake joins the global queue. Neither that nor a request that has just
    // come may wait behind many busy streams.
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .global_queue_interval(2)
        .event_interval(4)
        .enable_all()
        .build()?;
    let outcome = runtime.block_on(async {
        // From the first, since a SIGHUP during a long start would otherwise end the daemon.
        let hang_ups = signal(SignalKind::hangup())?;
        let (source, setup) = args.load()?;
        let stop = stop_on_signals()?;
        let daemon = Daemon::start(source, setup).map_err(|error| {
            match error.downcast::<config::Error>() {
                Ok(wrong) => WrongCall(wrong.to_string()).into(),
                Err(error) => error,
            }
        })?;
        tokio::spawn(reload_on(hang_ups, daemon.reloader()));
        if args.reload_on_change {
            tokio::spawn(daemon.reloader().follow_files());
        }
        if args.demo {
            start_demo(&daemon, &stop);
        }
        daemon.run(stop).await
    });
    // Whatever lingering clients still keep busy must not delay the exit.
    runtime.shutdown_background();
    outcome
}

impl Args {
    fn load(&self) -> Result<(Source, Setup), WrongCall> {
        let (source, setup) = self.settings.load()?;
        if self.demo && setup.settings.tls.is_some() {
            let message = "--demo has no certificate to connect with; leave out [tls], or use `grantd send` with its TLS flags";
            return Err(WrongCall(message.into()));
        }
        if self.reload_on_change && source.check_repeatable().is_err() {
            let message =
                "--reload-on-change has no stored settings file to watch; name one with --config";
            return Err(WrongCall(message.into()));
        }
        Ok((source, setup))
    }
}

/// Signals that come during a reload lead to one more.
async fn reload_on(mut hang_ups: Signal, reloader: Arc<Reloader>) {
    while hang_ups.recv().await.is_some() {
        let _logged = reloader.reload(Cause::Signal).await;
    }
}

/// The first SIGTERM or SIGINT starts the drain, and a second cuts it short.
fn stop_on_signals() -> io::Result<Stop> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let stop = Stop::default();
    let steps = [stop.gently.clone(), stop.now.clone()];
    tokio::spawn(async move {
        for step in steps {
            tokio::select! {
                _ = terminate.recv() => step.cancel(),
                _ = interrupt.recv() => step.cancel(),
            }
        }
    });
    Ok(stop)
}

fn start_demo(daemon: &Daemon, stop: &Stop) {
    let web = reachable(daemon.metrics_address());
    let greeting = format!(
        "Live page  http://{web}/\nMetrics    http://{web}/metrics\nCtrl-C stops the demo.\n"
    );
    let (grpc, channels) = (reachable(daemon.address()), daemon.controls());
    let demo = stop.gently.clone().run_until_cancelled_owned(async move {
        demo::run(grpc.parse().map_err(anyhow::Error::msg)?, channels, greeting).await
    });
    tokio::spawn(async move {
        if let Some(Err(error)) = demo.await {
            warn!("the demo's traffic has stopped: {error:#}");
        }
    });
}

/// Where to connect to a socket that is bound to `address`.
fn reachable(address: Address) -> String {
    match address {
        Address::Tcp(TcpAddress::Numeric(any)) if any.ip().is_unspecified() => match any {
            SocketAddr::V4(_) => format!("127.0.0.1:{}", any.port()),
            SocketAddr::V6(_) => format!("[::1]:{}", any.port()),
        },
        _ => address.to_string(),
    }
}
