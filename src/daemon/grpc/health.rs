//! gRPC's health service. tonic's own ends a `Watch` of an unknown service, which must stay open.

use std::future::ready;

use futures_util::{Stream, StreamExt, stream};
use tokio::sync::watch;
use tokio_stream::wrappers::WatchStream;
use tokio_util::sync::CancellationToken;
use tonic::{Request, Response, Status, codegen::BoxStream};
use tonic_health::pb::{
    HealthCheckRequest, HealthCheckResponse, health_check_response::ServingStatus, health_server,
};

use crate::{
    daemon::setup::CurrentSetup,
    proto::{control_service_server, scheduler_service_server},
    text::{listed, quoted},
};

/// The names that a check may ask for. The empty one is the whole daemon.
const SERVICES: [&str; 3] =
    ["", scheduler_service_server::SERVICE_NAME, control_service_server::SERVICE_NAME];

#[derive(Clone)]
pub struct Health {
    is_stopping: watch::Sender<bool>,
    setup: CurrentSetup,
    /// Ends the `Watch` streams.
    closed: CancellationToken,
}

impl Health {
    pub fn serving(setup: CurrentSetup, closed: CancellationToken) -> Self {
        Self { is_stopping: watch::Sender::new(false), setup, closed }
    }

    pub fn stop_serving(&self) {
        self.is_stopping.send_replace(true);
    }

    fn status_of(&self, service: &str) -> ServingStatus {
        let is_off = service == control_service_server::SERVICE_NAME
            && self.setup.borrow().settings.control.is_none();
        match is_off || *self.is_stopping.borrow() {
            true => ServingStatus::NotServing,
            false => ServingStatus::Serving,
        }
    }

    /// The status now, and then each time that it changes.
    fn statuses_of(&self, service: &'static str) -> impl Stream<Item = ServingStatus> + use<> {
        let stops = WatchStream::new(self.is_stopping.subscribe()).map(drop);
        let reloads = WatchStream::new(self.setup.clone()).map(drop);
        let (health, mut last) = (self.clone(), None);
        stream::select(stops, reloads).filter_map(move |()| {
            let status = health.status_of(service);
            ready((last.replace(status) != Some(status)).then_some(status))
        })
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
        Ok(Response::new(response(self.status_of(service))))
    }

    async fn watch(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<Self::WatchStream>, Status> {
        let statuses = match SERVICES.into_iter().find(|it| *it == request.get_ref().service) {
            Some(service) => self.statuses_of(service).boxed(),
            None => stream::iter([ServingStatus::ServiceUnknown]).chain(stream::pending()).boxed(),
        };
        let statuses = statuses.take_until(self.closed.clone().cancelled_owned());
        Ok(Response::new(statuses.map(response).map(Ok).boxed()))
    }
}

fn response(status: ServingStatus) -> HealthCheckResponse {
    HealthCheckResponse { status: status.into() }
}
