//! The gRPC port. A call passes `connection`, `http2`, `call` and `router` on its way to a service.
//!
//! tonic's services run on the `h2` crate directly. tonic's own server cannot limit connections, and
//! hyper hides how much a stalled client makes HTTP/2 buffer.

mod call;
mod codec;
mod connection;
mod control;
mod deadline;
mod directory;
mod handler;
mod health;
mod http2;
mod listings;
mod metered;
mod pools;
mod reflection;
mod reply;
mod requests;
mod router;
mod schedule;
mod scheduler;
mod service;

use std::{convert::Infallible, sync::Arc};

use tokio::sync::Semaphore;
use tokio_util::{sync::CancellationToken, task::TaskTracker};
use tracing::warn;

use self::{
    connection::Connections, control::Controller, directory::Directory, health::Health,
    router::Router, scheduler::Scheduler,
};
use super::{
    budget::Budget, listener::Listener, log_limit::LogLimit, metrics::Metrics, reload::Reloader,
};
use crate::config::Limits;

/// Short-lived connections beyond `limits.connections`, on which a full daemon can still be probed.
pub const SPARE_CONNECTIONS: usize = 32;

pub struct Server {
    connections: Arc<Connections>,
    max_connections: usize,
    tasks: TaskTracker,
    health: Health,
    /// Asks clients to leave once their calls have ended.
    closed: CancellationToken,
}

impl Server {
    pub fn new(
        reloader: &Arc<Reloader>,
        limits: Limits,
        budget: Arc<Budget>,
        metrics: &Metrics,
    ) -> anyhow::Result<Self> {
        let (closed, setup) = (CancellationToken::new(), reloader.setup.subscribe());
        let directory = Directory(Arc::clone(&reloader.channels.registry));
        let health = Health::serving(setup.clone(), closed.clone());
        let scheduler = Scheduler::new(directory.clone(), budget, closed.clone());
        let controller = Controller { directory, reloader: Arc::clone(reloader) };
        let router = Router::new(scheduler, controller, health.clone(), setup, limits, metrics)?;
        Ok(Self {
            connections: Arc::new(Connections::new(router)),
            max_connections: limits.connections,
            tasks: TaskTracker::new(),
            health,
            closed,
        })
    }

    pub fn report_not_serving(&self) {
        self.health.stop_serving();
    }

    /// Accepts connections for as long as it is polled.
    pub async fn accept(&self, mut listener: Listener) -> Infallible {
        let [regular, spare] = [self.max_connections, SPARE_CONNECTIONS]
            .map(|places| Arc::new(Semaphore::new(places)));
        let refusals = LogLimit::default();
        loop {
            let (socket, peer) = listener.accept().await;
            let place = Arc::clone(&regular).try_acquire_owned();
            let is_spare = place.is_err();
            if is_spare && refusals.allows_line() {
                warn!(%peer, limit = self.max_connections, "refusing connections; raise `limits.connections` if they are wanted");
            }
            let Ok(place) = place.or_else(|_| Arc::clone(&spare).try_acquire_owned()) else {
                self.connections.refuse(socket);
                continue;
            };
            let setup = self.connections.router.setup();
            let (tls, is_certified) = (setup.tls.clone(), setup.settings.has_mutual_tls());
            let caller =
                call::Caller { peer, is_spare, is_certified, leave: self.closed.child_token() };
            let connections = Arc::clone(&self.connections);
            self.tasks.spawn(async move {
                connections.serve(socket, tls, caller).await;
                drop(place);
            });
        }
    }

    /// Asks all clients to leave, and returns when they have.
    pub async fn close(&self) {
        self.closed.cancel();
        self.tasks.close();
        self.tasks.wait().await;
    }
}

#[cfg(test)]
mod tests;
