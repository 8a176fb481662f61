//! `grantd serve`: start, wait for a signal, drain.

use std::{
    io::{self, Write},
    net::SocketAddr,
};

use clap::builder::BoolishValueParser;
use tokio::signal::unix::{SignalKind, signal};
use tracing::warn;

use super::{
    WrongCall, demo,
    settings::{self, DaemonArgs},
};
use crate::{
    config::{Address, TcpAddress},
    daemon::{Daemon, Stop},
};

#[derive(clap::Args)]
pub struct Args {
    /// Also stream made-up traffic to this daemon, through its own gRPC port
    #[arg(long, env = "GRANTD_DEMO", value_parser = BoolishValueParser::new())]
    demo: bool,
    #[command(flatten)]
    settings: DaemonArgs,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let settings = args.settings.load()?;
    if args.demo && settings.tls.is_some() {
        let message = "--demo has no certificate to connect with; leave out [tls], or use `grantd send` with its TLS flags";
        return Err(WrongCall(message.into()).into());
    }
    let tls = settings::tls(&settings)?;
    let runtime = tokio::runtime::Runtime::new()?;
    let outcome = runtime.block_on(async {
        let stop = stop_on_signals()?;
        let daemon = Daemon::start(&settings, tls)?;
        if args.demo {
            start_demo(&daemon, &stop);
        }
        daemon.run(stop).await
    });
    // Whatever lingering clients still keep busy must not delay the exit.
    runtime.shutdown_background();
    outcome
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
    // On a thread of its own, so that a full pipe cannot keep the daemon from serving.
    tokio::task::spawn_blocking(move || writeln!(io::stdout(), "{greeting}"));
    let grpc = reachable(daemon.address());
    let demo = stop.gently.clone().run_until_cancelled_owned(async move {
        demo::run(grpc.parse().map_err(anyhow::Error::msg)?).await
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
