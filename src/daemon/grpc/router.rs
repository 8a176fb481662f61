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
use tonic_health::pb::health_server::{self, HealthServer};
use tonic_reflection::pb::{v1, v1alpha};

use super::{
    control::Controller,
    handler::{self, Handler},
    health::Health,
    pools::{Pool, Pools},
    reflection,
    requests::Requests,
    schedule,
    scheduler::Scheduler,
};
use crate::{
    config::Limits,
    daemon::{
        budget::Budget,
        metrics::{CallCounters, Metrics},
        setup::{CurrentSetup, Setup},
    },
    proto::{
        control_service_server::{self, ControlServiceServer},
        scheduler_service_server::{self, SchedulerServiceServer},
    },
};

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
        let Pools { streams, probes, changes, listings, watches } = Pools::new(limits);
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
