//! The methods of `SchedulerService` that tonic serves: all but `Schedule`.

use std::{future::poll_fn, sync::Arc};

use tonic::{Request, Response, Status, Streaming, codegen::BoxStream};

use super::{directory::header_of, scheduler::Scheduler};
use crate::{
    daemon::{
        upstream::{Session, Watcher},
        wire,
    },
    proto::{scheduler_service_server::SchedulerService, *},
};

#[tonic::async_trait]
impl SchedulerService for Arc<Scheduler> {
    type ScheduleStream = BoxStream<ScheduleResponse>;
    type WatchMapsStream = Watcher;

    /// The generated trait demands it, but the router sends these calls to `schedule::start`.
    async fn schedule(
        &self,
        _: Request<Streaming<ScheduleRequest>>,
    ) -> Result<Response<Self::ScheduleStream>, Status> {
        Err(Status::internal("Schedule was routed wrongly, which is a bug in grantd"))
    }

    async fn submit(
        &self,
        request: Request<SubmitRequest>,
    ) -> Result<Response<SubmitResponse>, Status> {
        let (header, request) = (header_of(request.metadata()), request.into_inner());
        let session = Session::open(&self.directory.find(&request.channel, &header)?)?;
        let datagrams = [request.datagram.unwrap_or_default()];
        let schedule = async {
            session.admit(&datagrams).await?;
            session.flush().await
        };
        let send = async { session.end(schedule.await) };
        let ((), grants) = tokio::join!(biased; send, grants_of(&session));
        Ok(Response::new(SubmitResponse { grants: grants? }))
    }

    async fn watch_maps(
        &self,
        request: Request<WatchMapsRequest>,
    ) -> Result<Response<Watcher>, Status> {
        let upstream =
            self.directory.find(&request.get_ref().channel, &header_of(request.metadata()))?;
        Ok(Response::new(Watcher::join(&upstream, request.get_ref().docsis)?))
    }

    async fn list_flows(
        &self,
        request: Request<ListFlowsRequest>,
    ) -> Result<Response<ListFlowsResponse>, Status> {
        let (header, request) = (header_of(request.metadata()), request.into_inner());
        let upstream = self.directory.find(&request.channel, &header)?;
        Ok(Response::new(self.listings.flows(upstream, request).await?))
    }

    async fn list_totals(
        &self,
        request: Request<ListTotalsRequest>,
    ) -> Result<Response<ListTotalsResponse>, Status> {
        let upstreams = match request.get_ref().channel.as_str() {
            "" => self.directory.all().to_vec(),
            name => vec![self.directory.find(name, &header_of(request.metadata()))?],
        };
        Ok(Response::new(self.listings.totals(upstreams).await?))
    }

    async fn list_channels(
        &self,
        _: Request<ListChannelsRequest>,
    ) -> Result<Response<ListChannelsResponse>, Status> {
        let channels =
            self.directory.all().iter().map(|upstream| wire::channel(&upstream.spec())).collect();
        Ok(Response::new(ListChannelsResponse { channels, instance: self.instance.clone() }))
    }
}

/// All grants of a session's only datagram.
async fn grants_of(session: &Session) -> Result<Vec<Grant>, Status> {
    let mut grants: Vec<Grant> = Vec::new();
    while !grants.last().is_some_and(|grant| grant.last) {
        let batch = poll_fn(|context| session.poll_batch(context)).await;
        let batch = batch.unwrap_or_else(|| Err(Status::internal("the datagram got no answer")))?;
        if let Some(rejection) = batch.rejections.first() {
            return Err(wire::status(rejection.refusal));
        }
        grants.extend(batch.grants);
    }
    Ok(grants)
}
