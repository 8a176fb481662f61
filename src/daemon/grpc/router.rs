//! From a request's path to the service that answers it, within the limits on calls.

use std::{convert::Infallible, future::ready, sync::Arc};

use foldhash::HashMap;
use hyper::{Request, Response, body::Incoming};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::{
    Status,
    body::Body,
    codegen::{BoxFuture, Service},
    server::NamedService,
};
use tonic_health::{
    pb::health_server::HealthServer,
    server::{HealthReporter, HealthService},
};

use super::{
    call::{Call, CallBody},
    intake::{Intake, MAX_MESSAGE_BYTES},
    service::Scheduler,
};
use crate::{
    daemon::{
        budget::Budget,
        metrics::{CallCounters, Metrics},
    },
    proto::{self, scheduler_service_server::SchedulerServiceServer},
};

/// Health checks, reflection and `ListChannels` have places of their own, so that a daemon which is
/// full of streams can still be probed.
const SIDE_CALLS: usize = 256;

type Answer = BoxFuture<Response<Body>, Infallible>;

struct Route {
    handler: Box<dyn Fn(Request<Intake>) -> Answer + Send + Sync>,
    /// Whether it takes one of `limits.streams`.
    is_stream: bool,
    counters: Arc<CallCounters>,
}

pub struct Router {
    routes: HashMap<String, Route>,
    streams: Arc<Semaphore>,
    side_calls: Arc<Semaphore>,
    budget: Arc<Budget>,
}

impl Router {
    pub fn new(
        scheduler: Scheduler,
        health: &HealthReporter,
        streams: usize,
        metrics: &Metrics,
    ) -> anyhow::Result<Self> {
        let mut router = Self {
            routes: HashMap::default(),
            streams: Arc::new(Semaphore::new(streams)),
            side_calls: Arc::new(Semaphore::new(SIDE_CALLS)),
            budget: Arc::clone(&scheduler.budget),
        };
        let scheduler = SchedulerServiceServer::new(Arc::new(scheduler))
            .max_decoding_message_size(MAX_MESSAGE_BYTES);
        let streams = [
            ("Schedule", "bidi_stream"),
            ("Submit", "unary"),
            ("WatchMaps", "server_stream"),
        ];
        router.add(&scheduler, &streams, true, metrics);
        router.add(&scheduler, &[("ListChannels", "unary")], false, metrics);

        let health = HealthServer::new(HealthService::from_health_reporter(health.clone()));
        router.add(
            &health,
            &[("Check", "unary"), ("Watch", "server_stream")],
            false,
            metrics,
        );

        let reflection = || {
            tonic_reflection::server::Builder::configure()
                .register_encoded_file_descriptor_set(proto::DESCRIPTORS)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
                // So that grpcurl can show the ErrorInfo of a rejection.
                .register_encoded_file_descriptor_set(tonic_types::pb::FILE_DESCRIPTOR_SET)
        };
        let reflect = [("ServerReflectionInfo", "bidi_stream")];
        router.add(&reflection().build_v1()?, &reflect, false, metrics);
        router.add(&reflection().build_v1alpha()?, &reflect, false, metrics);
        Ok(router)
    }

    /// `methods` holds each one's name and its `grpc_type`.
    fn add<S>(
        &mut self,
        service: &S,
        methods: &[(&'static str, &'static str)],
        is_stream: bool,
        metrics: &Metrics,
    ) where
        S: Service<Request<Intake>, Future = Answer> + NamedService + Clone + Send + Sync + 'static,
    {
        for &(method, kind) in methods {
            let service = service.clone();
            let route = Route {
                // tonic's services are always ready.
                handler: Box::new(move |request| service.clone().call(request)),
                is_stream,
                counters: Arc::new(metrics.call_counters(S::NAME, method, kind)),
            };
            self.routes.insert(format!("/{}/{method}", S::NAME), route);
        }
    }

    pub fn call(
        &self,
        request: Request<Incoming>,
    ) -> impl Future<Output = Result<Response<CallBody>, Infallible>> + use<> {
        let route = self.routes.get(request.uri().path());
        let mut call = Call::new(route.map(|route| &route.counters));
        let unknown = || {
            Status::unimplemented("grantd has no such method; its reflection service lists them")
        };
        let answer = route.ok_or_else(unknown).and_then(|route| {
            call.place = Some(self.place_for(route)?);
            Ok((route.handler)(
                request.map(|body| Intake::new(body, self.budget.lease())),
            ))
        });
        let answer = answer.unwrap_or_else(|status| Box::pin(ready(Ok(status.into_http()))));
        async move { Ok(call.lasting(answer.await?)) }
    }

    fn place_for(&self, route: &Route) -> Result<OwnedSemaphorePermit, Status> {
        let (places, what) = match route.is_stream {
            true if self.budget.is_spent() => {
                let message = "the daemon holds as much as `limits.memory` allows; try again later";
                return Err(Status::resource_exhausted(message));
            }
            true => (&self.streams, "open streams as `limits.streams` allows"),
            false => (
                &self.side_calls,
                "health, reflection and ListChannels calls open as it allows",
            ),
        };
        let full = |_| {
            Status::resource_exhausted(format!(
                "the daemon has as many {what}; close some, or try again later"
            ))
        };
        Arc::clone(places).try_acquire_owned().map_err(full)
    }
}
