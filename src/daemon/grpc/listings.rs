//! `ListFlows` and `ListTotals`, which look at every flow of a channel.

use std::sync::Arc;

use tokio::{sync::Mutex, task::spawn_blocking};
use tonic::Status;

use crate::{
    daemon::upstream::{Broken, Selection, Upstream},
    proto::{ListFlowsRequest, ListFlowsResponse, ListTotalsResponse, list_flows_request::Order},
    status::flows::MAX_LISTED,
    text::grouped,
};

const DEFAULT_LIMIT: usize = 100;

/// Makes one listing at a time, off the runtime's threads, so that a flood of calls takes at most
/// one core.
#[derive(Default)]
pub struct Listings {
    turn: Arc<Mutex<()>>,
}

impl Listings {
    pub async fn flows(
        &self,
        upstream: Arc<Upstream>,
        request: ListFlowsRequest,
    ) -> Result<ListFlowsResponse, Status> {
        let (sids, most) = (request.sids, grouped(MAX_LISTED as u64));
        if sids.len() > MAX_LISTED {
            return Err(Status::invalid_argument(format!(
                "`sids` has {} entries, but may have at most {most}; ask in several calls",
                grouped(sids.len() as u64)
            )));
        }
        let order = Order::try_from(request.order).map_err(|_| {
            Status::invalid_argument(format!(
                "`order` is {}, which this daemon does not know; leave it out",
                request.order
            ))
        })?;
        let limit = match request.limit as usize {
            0 => DEFAULT_LIMIT,
            limit => limit.min(MAX_LISTED),
        };
        self.in_turn(move || match sids.as_slice() {
            [] => upstream.list_flows(Selection::Top(limit, order)),
            sids => upstream.list_flows(Selection::Sids(sids)),
        })
        .await
    }

    pub async fn totals(
        &self,
        upstreams: Vec<Arc<Upstream>>,
    ) -> Result<ListTotalsResponse, Status> {
        let totals = move || upstreams.iter().map(|upstream| upstream.totals()).collect();
        Ok(ListTotalsResponse { channels: self.in_turn(totals).await? })
    }

    async fn in_turn<T: Send + 'static>(
        &self,
        list: impl FnOnce() -> Result<T, Broken> + Send + 'static,
    ) -> Result<T, Status> {
        // The work keeps the turn, since a cancelled call does not stop it.
        let turn = Arc::clone(&self.turn).lock_owned().await;
        let listing = spawn_blocking(move || (list(), turn).0).await;
        Ok(listing.unwrap_or(Err(Broken))?)
    }
}
