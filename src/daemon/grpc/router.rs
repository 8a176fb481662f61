//! From a request's path to the method that answers it, and the limit that its calls count against.
//!
//! The routes are made from the contract's descriptors. A new method is routed without a change here,
//! and with a new service the daemon does not start, and no test passes, until it has a handler.

use std::{future::ready, sync::Arc};

use foldhash::HashMap;
use futures_util::FutureExt;
use hyper::{Request, Uri};
use prost::Message;
use prost_types::{FileDescriptorSet, MethodDescriptorProto};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::Status;
use tonic_health::pb::health_server::{self, HealthServer};
use tonic_reflection::pb::{v1, v1alpha};

use super::{
    control::Controller,
    handler::{self, Handler},
    health::Health,
    reflection,
    requests::Requests,
    schedule,
    scheduler::Scheduler,
};
use crate::{
    config::Limits,
    daemon::{
        budget::{Budget, Pressure},
        metrics::{CallCounters, Metrics},
        setup::{CurrentSetup, Setup},
    },
    proto::{
        control_service_server::{self, ControlServiceServer},
        scheduler_service_server::{self, SchedulerServiceServer},
    },
};

/// The health checks and `ListChannels` calls that may be open at once.
const PROBES: usize = 256;
/// The `ControlService` calls that may be open at once, such as when all modems of a node return.
const CONTROL_CALLS: usize = 1024;
/// The `ListFlows` and `ListTotals` calls that may be open at once. Their answers may take a megabyte each.
const LISTINGS: usize = 64;

/// A limit on some kinds of call. Each has its own, so that a daemon which is full of streams can
/// still be probed.
#[derive(Clone)]
pub struct Pool {
    places: Arc<Semaphore>,
    /// Why a call that finds no place is refused.
    when_full: &'static str,
    /// Whether its calls make channels hold memory.
    is_costly: bool,
}

impl Pool {
    fn new(places: usize, is_costly: bool, when_full: &'static str) -> Self {
        Self { places: Arc::new(Semaphore::new(places)), when_full, is_costly }
    }

    pub fn place(&self, budget: &Budget) -> Result<OwnedSemaphorePermit, Status> {
        if self.is_costly && budget.pressure() == Pressure::Spent {
            return Err(Status::resource_exhausted(
                "the daemon holds as much as `limits.memory` allows; try again later",
            ));
        }
        Arc::clone(&self.places).try_acquire_owned().map_err(|_| {
            Status::resource_exhausted(format!(
                "{}; close some, or try again later",
                self.when_full
            ))
        })
    }
}

pub struct Route {
    pub handler: Handler,
    pub pool: Pool,
    pub counters: CallCounters,
    pub audience: Audience,
}

/// Who may call a method.
#[derive(Clone, Copy, PartialEq)]
pub enum Audience {
    /// Anyone, even on a spare connection.
    Probes,
    Clients,
    /// Those whom the setup authorises.
    Controllers,
}

pub struct Router {
    routes: HashMap<String, Route>,
    budget: Arc<Budget>,
    setup: CurrentSetup,
}

impl Router {
    pub fn new(
        scheduler: Scheduler,
        controller: Controller,
        health: Health,
        setup: CurrentSetup,
        limits: Limits,
        metrics: &Metrics,
    ) -> anyhow::Result<Self> {
        let streams = Pool::new(
            limits.streams,
            true,
            "the daemon has as many open streams as `limits.streams` allows",
        );
        let probes = Pool::new(
            PROBES,
            false,
            "the daemon has as many health checks and ListChannels calls open as it allows",
        );
        let changes = Pool::new(
            CONTROL_CALLS,
            false,
            "the daemon has as many ControlService calls open as it allows",
        );
        // An operator needs these most when the daemon is full.
        let listings = Pool::new(
            LISTINGS,
            false,
            "the daemon has as many ListFlows and ListTotals calls open as it allows",
        );
        // Some clients watch health on every connection.
        let watches = Pool::new(
            2 * limits.connections,
            false,
            "the daemon has as many health and reflection streams as `limits.connections` allows",
        );

        let (budget, scheduler) = (Arc::clone(&scheduler.budget), Arc::new(scheduler));
        let generated =
            handler::of_tonic(SchedulerServiceServer::new(Arc::clone(&scheduler)), &budget);
        let schedule: Handler =
            Arc::new(move |request| ready(schedule::start(&scheduler, request)).boxed());
        let control = handler::of_tonic(ControlServiceServer::new(controller), &budget);
        let health = handler::of_tonic(HealthServer::new(health), &budget);
        let reflection = handler::of_tonic(reflection::server()?, &budget);
        let reflection_v1alpha = as_v1(Arc::clone(&reflection));

        let mut routes = HashMap::default();
        for (service, method) in methods()? {
            let (handler, pool) = match (service.as_str(), method.name()) {
                (scheduler_service_server::SERVICE_NAME, "Schedule") => (&schedule, &streams),
                (scheduler_service_server::SERVICE_NAME, "ListChannels") => (&generated, &probes),
                (scheduler_service_server::SERVICE_NAME, "ListFlows" | "ListTotals") => {
                    (&generated, &listings)
                }
                (scheduler_service_server::SERVICE_NAME, _) => (&generated, &streams),
                (control_service_server::SERVICE_NAME, _) => (&control, &changes),
                (health_server::SERVICE_NAME, "Watch") => (&health, &watches),
                (health_server::SERVICE_NAME, _) => (&health, &probes),
                (v1::server_reflection_server::SERVICE_NAME, _) => (&reflection, &watches),
                (v1alpha::server_reflection_server::SERVICE_NAME, _) => {
                    (&reflection_v1alpha, &watches)
                }
                _ => anyhow::bail!(
                    "the router has no handler for {service}, which is a bug in grantd"
                ),
            };
            let route = Route {
                handler: Arc::clone(handler),
                pool: pool.clone(),
                counters: metrics.call_counters(&service, method.name(), grpc_type(&method)),
                audience: match service.as_str() {
                    health_server::SERVICE_NAME => Audience::Probes,
                    control_service_server::SERVICE_NAME => Audience::Controllers,
                    _ => Audience::Clients,
                },
            };
            routes.insert(format!("/{service}/{}", method.name()), route);
        }
        Ok(Self { routes, budget, setup })
    }

    pub fn find(&self, path: &str) -> Option<&Route> {
        self.routes.get(path)
    }

    pub fn budget(&self) -> &Arc<Budget> {
        &self.budget
    }

    pub fn setup(&self) -> Arc<Setup> {
        Arc::clone(&self.setup.borrow())
    }

    #[cfg(test)]
    pub fn replace_handler(&mut self, path: &str, handler: Handler) {
        self.routes.get_mut(path).unwrap().handler = handler;
    }
}

/// Every method that reflection lists, with the full name of its service.
fn methods() -> anyhow::Result<Vec<(String, MethodDescriptorProto)>> {
    let mut methods = Vec::new();
    for descriptors in reflection::DESCRIPTORS {
        for file in FileDescriptorSet::decode(descriptors)?.file {
            for service in &file.service {
                let name = format!("{}.{}", file.package(), service.name());
                methods.extend(service.method.iter().map(|method| (name.clone(), method.clone())));
            }
        }
    }
    Ok(methods)
}

/// The label of that name in the metrics.
fn grpc_type(method: &MethodDescriptorProto) -> &'static str {
    match (method.client_streaming(), method.server_streaming()) {
        (false, false) => "unary",
        (true, false) => "client_stream",
        (false, true) => "server_stream",
        (true, true) => "bidi_stream",
    }
}

/// The two versions of reflection differ only in their path.
fn as_v1(reflection: Handler) -> Handler {
    Arc::new(move |mut request: Request<Requests>| {
        *request.uri_mut() =
            Uri::from_static("/grpc.reflection.v1.ServerReflection/ServerReflectionInfo");
        reflection(request)
    })
}
