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
    codec::QuickSchedule,
    intake::{Intake, MAX_MESSAGE_BYTES},
    service::Scheduler,
};
use crate::{
    config::Limits,
    daemon::{
        budget::{Budget, Pressure},
        metrics::{CallCounters, Metrics},
    },
    proto::{self, scheduler_service_server::SchedulerServiceServer},
};

/// The health checks and `ListChannels` calls that may be open at once.
const PROBES: usize = 256;

/// A limit on some kinds of call. Each has its own, so that a daemon which is full of streams can
/// still be probed.
#[derive(Clone)]
struct Pool {
    places: Arc<Semaphore>,
    /// What it limits, and by which setting.
    about: &'static str,
    /// Whether its calls make channels hold memory.
    is_costly: bool,
}

impl Pool {
    fn new(places: usize, is_costly: bool, about: &'static str) -> Self {
        Self { places: Arc::new(Semaphore::new(places)), about, is_costly }
    }

    fn place(&self, budget: &Budget) -> Result<OwnedSemaphorePermit, Status> {
        if self.is_costly && budget.pressure() == Pressure::Spent {
            return Err(Status::resource_exhausted(
                "the daemon holds as much as `limits.memory` allows; try again later",
            ));
        }
        let full = |_| {
            format!("the daemon has as many {} allows; close some, or try again later", self.about)
        };
        Arc::clone(&self.places)
            .try_acquire_owned()
            .map_err(full)
            .map_err(Status::resource_exhausted)
    }
}

type Answer = BoxFuture<Response<Body>, Infallible>;

struct Route {
    handler: Box<dyn Fn(Request<Intake>) -> Answer + Send + Sync>,
    pool: Pool,
    counters: Arc<CallCounters>,
}

pub struct Router {
    routes: HashMap<String, Route>,

    budget: Arc<Budget>,
}

impl Router {
    pub fn new(
        scheduler: Scheduler,
        health: &HealthReporter,
        limits: Limits,
        metrics: &Metrics,
    ) -> anyhow::Result<Self> {
        let mut router = Self { routes: HashMap::default(), budget: Arc::clone(&scheduler.budget) };
        let streams = Pool::new(limits.streams, true, "open streams as `limits.streams`");
        let probes = Pool::new(PROBES, false, "health checks and ListChannels calls open as it");
        // Some clients watch health on every connection.
        let onlookers = Pool::new(
            2 * limits.connections,
            false,
            "health and reflection streams as `limits.connections`",
        );

        let scheduler = Arc::new(scheduler);
        router.add(
            &QuickSchedule(Arc::clone(&scheduler)),
            &[("Schedule", "bidi_stream")],
            &streams,
            metrics,
        );
        let scheduler =
            SchedulerServiceServer::new(scheduler).max_decoding_message_size(MAX_MESSAGE_BYTES);
        let methods = [("Submit", "unary"), ("WatchMaps", "server_stream")];
        router.add(&scheduler, &methods, &streams, metrics);
        router.add(&scheduler, &[("ListChannels", "unary")], &probes, metrics);

        let health = HealthServer::new(HealthService::from_health_reporter(health.clone()));
        router.add(&health, &[("Check", "unary")], &probes, metrics);
        router.add(&health, &[("Watch", "server_stream")], &onlookers, metrics);

        let reflection = || {
            tonic_reflection::server::Builder::configure()
                .register_encoded_file_descriptor_set(proto::DESCRIPTORS)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
                // So that grpcurl can show the ErrorInfo of a rejection.
                .register_encoded_file_descriptor_set(tonic_types::pb::FILE_DESCRIPTOR_SET)
        };
        let reflect = [("ServerReflectionInfo", "bidi_stream")];
        router.add(&reflection().build_v1()?, &reflect, &onlookers, metrics);
        router.add(&reflection().build_v1alpha()?, &reflect, &onlookers, metrics);
        Ok(router)
    }

    /// `methods` holds each one's name and its `grpc_type`.
    fn add<S>(
        &mut self,
        service: &S,
        methods: &[(&'static str, &'static str)],
        pool: &Pool,
        metrics: &Metrics,
    ) where
        S: Service<Request<Intake>, Future = Answer> + NamedService + Clone + Send + Sync + 'static,
    {
        for &(method, kind) in methods {
            let service = service.clone();
            let route = Route {
                // tonic's services are always ready.
                handler: Box::new(move |request| service.clone().call(request)),
                pool: pool.clone(),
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
            call.place = Some(Arc::new(route.pool.place(&self.budget)?));
            Ok((route.handler)(request.map(|body| Intake::new(body, self.budget.lease()))))
        });
        let answer = answer.unwrap_or_else(|status| Box::pin(ready(Ok(status.into_http()))));
        async move { Ok(call.lasting(answer.await?)) }
    }
}
