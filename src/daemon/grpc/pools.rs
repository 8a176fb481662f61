//! How many calls of each kind may be open at once.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::Status;

use crate::{
    config::Limits,
    daemon::budget::{Budget, Pressure},
};

/// The health checks and `ListChannels` calls that may be open at once.
const PROBES: usize = 256;
/// The `ControlService` calls that may be open at once, such as when all modems of a node return.
const CONTROL_CALLS: usize = 1024;
/// The `ListFlows` and `ListTotals` calls that may be open at once. Their answers may take a megabyte each.
const LISTINGS: usize = 64;

/// Each kind has its own, so that a daemon which is full of streams can still be probed and
/// looked into.
pub struct Pools {
    pub streams: Pool,
    pub probes: Pool,
    pub changes: Pool,
    pub listings: Pool,
    pub watches: Pool,
}

impl Pools {
    pub fn new(limits: Limits) -> Self {
        let pool = |places, when_full| Pool {
            places: Arc::new(Semaphore::new(places)),
            when_full,
            is_costly: false,
        };
        let streams = pool(limits.streams, "open streams as `limits.streams` allows");
        Self {
            streams: Pool { is_costly: true, ..streams },
            probes: pool(PROBES, "health checks and ListChannels calls open as it allows"),
            changes: pool(CONTROL_CALLS, "ControlService calls open as it allows"),
            listings: pool(LISTINGS, "ListFlows and ListTotals calls open as it allows"),
            // Some clients watch health on every connection.
            watches: pool(
                2 * limits.connections,
                "health and reflection streams as `limits.connections` allows",
            ),
        }
    }
}

#[derive(Clone)]
pub struct Pool {
    places: Arc<Semaphore>,
    /// Why a call that finds no place is refused, to follow "the daemon has as many".
    when_full: &'static str,
    /// Whether its calls make channels hold memory.
    is_costly: bool,
}

impl Pool {
    pub fn place(&self, budget: &Budget) -> Result<OwnedSemaphorePermit, Status> {
        if self.is_costly && budget.pressure() == Pressure::Spent {
            return Err(Status::resource_exhausted(
                "the daemon holds as much as `limits.memory` allows; try again later",
            ));
        }
        Arc::clone(&self.places).try_acquire_owned().map_err(|_| {
            Status::resource_exhausted(format!(
                "the daemon has as many {}; close some, or try again later",
                self.when_full
            ))
        })
    }
}
