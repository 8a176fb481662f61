//! gRPC's health service. tonic's own ends a `Watch` of an unknown service, which must stay open.

use futures_util::{StreamExt, stream};
use tokio::sync::watch;
use tokio_stream::wrappers::WatchStream;
use tokio_util::sync::CancellationToken;
use tonic::{Request, Response, Status, codegen::BoxStream};
use tonic_health::pb::{
    HealthCheckRequest, HealthCheckResponse, health_check_response::ServingStatus, health_server,
};

use crate::{
    proto::scheduler_service_server,
    text::{listed, quoted},
};

/// The names that a check may ask for. The empty one is the whole daemon.
const SERVICES: [&str; 2] = ["", scheduler_service_server::SERVICE_NAME];

#[derive(Clone)]
pub struct Health {
    status: watch::Sender<ServingStatus>,
    /// Ends the `Watch` streams.
    closed: CancellationToken,
}

impl Health {
    pub fn serving(closed: CancellationToken) -> Self {
        Self { status: watch::Sender::new(ServingStatus::Serving), closed }
    }

    pub fn stop_serving(&self) {
        self.status.send_replace(ServingStatus::NotServing);
    }
}

#[tonic::async_trait]
impl health_server::Health for Health {
    type WatchStream = BoxStream<HealthCheckResponse>;

    async fn check(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<HealthCheckResponse>, Status> {
        let service = request.get_ref().service.as_str();
        if !SERVICES.contains(&service) {
            let (service, known) = (quoted(service), listed(SERVICES));
            return Err(Status::not_found(format!(
                "grantd has no service {service}; ask for one of {known}"
            )));
        }
        Ok(Response::new(response(*self.status.borrow())))
    }

    async fn watch(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<Self::WatchStream>, Status> {
        let statuses = if SERVICES.contains(&request.get_ref().service.as_str()) {
            WatchStream::new(self.status.subscribe()).boxed()
        } else {
            stream::iter([ServingStatus::ServiceUnknown]).chain(stream::pending()).boxed()
        };
        let statuses = statuses.take_until(self.closed.clone().cancelled_owned());
        Ok(Response::new(statuses.map(response).map(Ok).boxed()))
    }
}

fn response(status: ServingStatus) -> HealthCheckResponse {
    HealthCheckResponse { status: status.into() }
}
