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
    state::{Phase, State, stopping},
};
use crate::{daemon::wire, proto::WatchMapsResponse, text::quoted};

#[derive(Debug)]
pub struct Watcher {
    upstream: Arc<Upstream>,
    key: usize,
    wants_frames: bool,
}

impl Watcher {
    /// It sees every MAP from the next one on.
    pub fn join(upstream: &Arc<Upstream>, wants_frames: bool) -> Result<Self, Status> {
        if wants_frames && upstream.spec().docsis.is_none() {
            return Err(Status::failed_precondition(format!(
                "channel {} has no DOCSIS frames; give it [channel.docsis] in the settings, or watch without them",
                quoted(upstream.name())
            )));
        }
        let key = upstream.with(|state| state.feed.join(wants_frames))?;
        Ok(Self { upstream: Arc::clone(upstream), key, wants_frames })
    }
}

impl Stream for Watcher {
    type Item = Result<WatchMapsResponse, Status>;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<Self::Item>> {
        let take = |state: &mut State| match state.feed.poll_next(self.key, context.waker()) {
            Poll::Pending if state.phase == Phase::Closed => Poll::Ready(Err(stopping())),
            next => next.map(Ok),
        };
        let next = ready!(self.upstream.poll_with(context.waker(), take))?;
        let spec = self.upstream.spec();
        Poll::Ready(Some(ready!(next).map(|(tiling, skipped)| {
            WatchMapsResponse {
                map_number: tiling.number.0,
                allocations: tiling
                    .allocations
                    .iter()
                    .map(|it| wire::allocation(it, &spec.phy.cost))
                    .collect(),
                skipped,
                docsis_frame: tiling
                    .docsis_frame
                    .filter(|_| self.wants_frames)
                    .map_or(Vec::new(), |frame| frame.to_vec()),
            }
        })))
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        let _ = self.upstream.with(|state| state.feed.leave(self.key));
    }
}
