//! The methods of `ControlService`. A call gets here only once `call` has authorised it.

use std::sync::Arc;

use tonic::{Request, Response, Status};

use super::directory::{Directory, header_of};
use crate::{
    daemon::{
        control::Control,
        listener::Peer,
        reload::{Cause, Reloader},
    },
    proto::{control_service_server::ControlService, *},
};

pub struct Controller {
    pub directory: Directory,
    pub reloader: Arc<Reloader>,
}

impl Controller {
    fn control<T>(&self, request: &Request<T>, channel: &str) -> Result<Control, Status> {
        let upstream = self.directory.find(channel, &header_of(request.metadata()))?;
        Ok(Control { upstream, peer: Some(peer_of(request)?) })
    }
}

fn peer_of<T>(request: &Request<T>) -> Result<Peer, Status> {
    let peer = request.extensions().get().copied();
    peer.ok_or_else(|| Status::internal("a call has no peer, which is a bug in grantd"))
}

#[tonic::async_trait]
impl ControlService for Controller {
    async fn set_flows(
        &self,
        request: Request<SetFlowsRequest>,
    ) -> Result<Response<SetFlowsResponse>, Status> {
        let control = self.control(&request, &request.get_ref().channel)?;
        control.set_flows(request.into_inner().rules).await.map(Response::new)
    }

    async fn reset_flows(
        &self,
        request: Request<ResetFlowsRequest>,
    ) -> Result<Response<ResetFlowsResponse>, Status> {
        let control = self.control(&request, &request.get_ref().channel)?;
        control.reset_flows(request.into_inner().sids).await.map(Response::new)
    }

    async fn reserve(
        &self,
        request: Request<ReserveRequest>,
    ) -> Result<Response<ReserveResponse>, Status> {
        let control = self.control(&request, &request.get_ref().channel)?;
        let lacking = || Status::invalid_argument("the request lacks its `reservation`; add it");
        let reservation = request.into_inner().reservation.ok_or_else(lacking)?;
        control.reserve(reservation).await.map(Response::new)
    }

    async fn release(
        &self,
        request: Request<ReleaseRequest>,
    ) -> Result<Response<ReleaseResponse>, Status> {
        let control = self.control(&request, &request.get_ref().channel)?;
        control.release(request.into_inner().name).await.map(Response::new)
    }

    async fn list_changes(
        &self,
        request: Request<ListChangesRequest>,
    ) -> Result<Response<ListChangesResponse>, Status> {
        self.control(&request, &request.get_ref().channel)?.list_changes().await.map(Response::new)
    }

    async fn reload(
        &self,
        request: Request<ReloadRequest>,
    ) -> Result<Response<ReloadResponse>, Status> {
        let outcome = self.reloader.reload(Cause::Call(peer_of(&request)?)).await;
        outcome
            .map(Response::new)
            .map_err(|error| Status::failed_precondition(format!("{error:#}")))
    }
}
