//! The metrics port: `/metrics`, and the live page at `/`.

use std::{collections::VecDeque, convert::Infallible, sync::Arc, time::Duration};

use http_body_util::Full;
use hyper::{
    Method, Request, Response, StatusCode,
    body::{Bytes, Incoming},
    header::{ALLOW, CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS},
    http,
    server::conn::http1,
    service::service_fn,
};
use hyper_util::rt::TokioIo;
use tokio::{sync::Mutex, task::spawn_blocking, time::timeout};
use tokio_util::task::AbortOnDropHandle;

use super::{
    listener::Listener,
    metrics::Metrics,
    upstream::{Broken, Upstream},
};
use crate::picture::live;

/// One more closes the oldest, so silent connections cannot keep a scrape out.
pub const MAX_CONNECTIONS: usize = 64;
/// How long a connection has to ask for one page and read it.
const PATIENCE: Duration = Duration::from_secs(15);
const MAX_REQUEST_BYTES: usize = 64 << 10;

const TEXT: &str = "text/plain; charset=utf-8";

pub struct Site {
    upstreams: Vec<Arc<Upstream>>,
    metrics: Metrics,
}

/// Pages are made one at a time. That keeps a scrape's figures consistent, and a flood of requests
/// to one core.
type SharedSite = Arc<Mutex<Site>>;

impl Site {
    pub fn new(upstreams: &[Arc<Upstream>], metrics: Metrics) -> Self {
        Self { upstreams: upstreams.to_vec(), metrics }
    }

    /// Serves for as long as it is polled.
    pub async fn serve(self, mut listener: Listener) -> Infallible {
        let site = Arc::new(Mutex::new(self));
        let mut connections: VecDeque<AbortOnDropHandle<_>> = VecDeque::new();
        loop {
            let (socket, _) = listener.accept().await;
            connections.retain(|connection| !connection.is_finished());
            if connections.len() == MAX_CONNECTIONS {
                connections.pop_front();
            }
            let site = Arc::clone(&site);
            let connection = http1::Builder::new()
                .keep_alive(false)
                .half_close(true)
                .max_buf_size(MAX_REQUEST_BYTES)
                .serve_connection(
                    TokioIo::new(socket),
                    service_fn(move |request| answer(Arc::clone(&site), request)),
                );
            connections
                .push_back(AbortOnDropHandle::new(tokio::spawn(timeout(PATIENCE, connection))));
        }
    }

    fn metrics_page(&self) -> Result<String, Broken> {
        self.metrics.render(&self.upstreams)
    }

    fn live_page(&self) -> Result<String, Broken> {
        let view = |upstream: &Arc<Upstream>| {
            let (spec, snapshot) = (upstream.spec(), upstream.snapshot()?);
            let maps = upstream.latest_maps(live::maps_shown(self.upstreams.len()))?;
            Ok(live::Channel {
                spec: spec.clone(),
                maps: maps
                    .iter()
                    .map(|map| (map.number, map.allocations(&spec.rules.timeline)))
                    .collect(),
                utilization: snapshot.utilization,
                fragmentation: snapshot.fragmentation,
                streams: snapshot.streams,
                backlogs: snapshot.backlogs,
            })
        };
        Ok(live::page(&self.upstreams.iter().map(view).collect::<Result<Vec<_>, _>>()?))
    }
}

async fn answer(
    site: SharedSite,
    request: Request<Incoming>,
) -> http::Result<Response<Full<Bytes>>> {
    let (kind, page): (_, fn(&Site) -> _) = match request.uri().path() {
        "/metrics" => ("text/plain; version=0.0.4; charset=utf-8", Site::metrics_page),
        "/" => ("text/html; charset=utf-8", Site::live_page),
        _ => {
            return reply(
                StatusCode::NOT_FOUND,
                TEXT,
                "grantd serves / and /metrics here\n".into(),
            );
        }
    };
    if ![Method::GET, Method::HEAD].contains(request.method()) {
        return reply(
            StatusCode::METHOD_NOT_ALLOWED,
            TEXT,
            "this port is read-only; use GET\n".into(),
        );
    }
    let site = site.lock_owned().await;
    match spawn_blocking(move || page(&site)).await {
        Ok(Ok(text)) => reply(StatusCode::OK, kind, text),
        _ => reply(StatusCode::INTERNAL_SERVER_ERROR, TEXT, format!("{Broken}\n")),
    }
}

fn reply(status: StatusCode, kind: &str, text: String) -> http::Result<Response<Full<Bytes>>> {
    Response::builder()
        .status(status)
        .header(CONTENT_TYPE, kind)
        .header(ALLOW, "GET, HEAD")
        .header(CACHE_CONTROL, "no-store")
        .header(CONTENT_SECURITY_POLICY, live::POLICY)
        .header(X_CONTENT_TYPE_OPTIONS, "nosniff")
        .body(text.into())
}
