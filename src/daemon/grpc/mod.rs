//! The gRPC port. A request passes `connection`, `router`, `intake` and `service`, in that order.
//!
//! tonic's services run on hyper directly, since tonic's own server can neither limit connections
//! nor give up on one that never speaks.

mod call;
mod codec;
mod connection;
mod directory;
mod intake;
mod one_task;
mod router;
mod schedule;
mod service;
pub mod tls;

use std::sync::Arc;

use tokio_rustls::TlsAcceptor;
use tokio_util::{sync::CancellationToken, task::TaskTracker};
use tonic_health::{ServingStatus, server::HealthReporter};
use tracing::{debug, warn};

use self::{connection::Connections, directory::Directory, router::Router, service::Scheduler};
use super::{
    budget::Budget, listener::Listener, log_limit::LogLimit, metrics::Metrics, upstream::Upstream,
};
use crate::{config::Limits, proto::scheduler_service_server::SERVICE_NAME};

/// The names that health checks may ask for. The empty one is the whole daemon.
const HEALTH_NAMES: [&str; 2] = ["", SERVICE_NAME];

pub struct Server {
    connections: Arc<Connections>,
    max_connections: usize,
    tasks: TaskTracker,
    health: HealthReporter,
}

impl Server {
    pub fn new(
        upstreams: &[Arc<Upstream>],
        tls: Option<TlsAcceptor>,
        limits: Limits,
        budget: Arc<Budget>,
        metrics: &Metrics,
    ) -> anyhow::Result<Self> {
        let (closed, health) = (CancellationToken::new(), HealthReporter::new());
        let scheduler =
            Scheduler { directory: Directory::new(upstreams), budget, closed: closed.clone() };
        let router = Router::new(scheduler, &health, limits, metrics)?;
        let connections = Arc::new(Connections { router, tls, closed });
        Ok(Self {
            connections,
            max_connections: limits.connections,
            tasks: TaskTracker::new(),
            health,
        })
    }

    pub async fn report_health(&self, status: ServingStatus) {
        for name in HEALTH_NAMES {
            self.health.set_service_status(name, status).await;
        }
    }

    /// Accepts connections for as long as it is polled.
    pub async fn accept(&self, mut listener: Listener) -> std::convert::Infallible {
        let refusals = LogLimit::default();
        loop {
            let (socket, peer) = listener.accept().await;
            if self.tasks.len() < self.max_connections {
                let connection = Arc::clone(&self.connections).serve(socket);
                self.tasks.spawn(async move {
                    if let Err(error) = connection.await {
                        debug!(%peer, %error, "a connection failed");
                    }
                });
            } else {
                if refusals.allows_line() {
                    warn!(%peer, limit = self.max_connections, "refusing connections; raise `limits.connections` if they are wanted");
                }
                let _ = self.connections.refuse(socket);
            }
        }
    }

    /// Asks all clients to leave, and returns when they have.
    pub async fn close(&self) {
        for name in HEALTH_NAMES {
            // This ends the health service's `Watch` streams.
            self.health.clone().clear_service_status(name).await;
        }
        self.connections.closed.cancel();
        self.tasks.close();
        self.tasks.wait().await;
    }
}
