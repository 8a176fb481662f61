//! The responses of one `WatchMaps` call.

use std::{
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use tokio_stream::Stream;
use tonic::Status;

use super::{
    Upstream,
    state::{Phase, stopping},
};
use crate::{daemon::wire, proto::WatchMapsResponse};

#[derive(Debug)]
pub struct Watcher {
    upstream: Arc<Upstream>,
    key: usize,
}

impl Watcher {
    /// It sees every MAP from the next one on.
    pub fn join(upstream: &Arc<Upstream>) -> Result<Self, Status> {
        Ok(Self { key: upstream.with(|state| state.feed.join())?, upstream: Arc::clone(upstream) })
    }
}

impl Stream for Watcher {
    type Item = Result<WatchMapsResponse, Status>;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<Self::Item>> {
        let next =
            self.upstream.with(|state| match state.feed.poll_next(self.key, context.waker()) {
                Poll::Pending if state.phase == Phase::Closed => Poll::Ready(Err(stopping())),
                next => next.map(Ok),
            })?;
        let spec = self.upstream.spec();
        Poll::Ready(Some(ready!(next).map(|(tiling, skipped)| WatchMapsResponse {
            map_number: tiling.number.0,
            allocations:
                tiling.allocations.iter().map(|it| wire::allocation(it, &spec.phy.cost)).collect(),
            skipped,
        })))
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        let _ = self.upstream.with(|state| state.feed.leave(self.key));
    }
}
