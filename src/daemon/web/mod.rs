//! The metrics port: `/metrics`, and the live page at `/`.

mod renderer;
mod site;

use std::{
    collections::VecDeque,
    convert::Infallible,
    io,
    panic::{AssertUnwindSafe, catch_unwind},
    thread,
    time::Duration,
};

use hyper::{
    HeaderMap, Method, Request, Response, StatusCode,
    body::Incoming,
    header::{
        ACCEPT_ENCODING, ALLOW, CACHE_CONTROL, CONTENT_ENCODING, CONTENT_SECURITY_POLICY,
        CONTENT_TYPE, VARY, X_CONTENT_TYPE_OPTIONS,
    },
    http::{self, response},
    server::conn::http1,
    service::service_fn,
};
use hyper_util::rt::TokioIo;
use tokio::{
    sync::{mpsc, oneshot},
    time::timeout,
};
use tokio_util::task::AbortOnDropHandle;

pub use self::site::Site;
use self::{
    renderer::{Download, Order},
    site::Page,
};
use super::{listener::Listener, upstream::Broken};
use crate::picture::live;

/// One more closes the oldest, so silent connections cannot keep a scrape out.
pub const MAX_CONNECTIONS: usize = 64;
/// How long a connection has to ask for one page and read it.
const PATIENCE: Duration = Duration::from_secs(15);
const MAX_REQUEST_BYTES: usize = 64 << 10;

pub struct Server {
    orders: mpsc::Sender<Order>,
}

impl Server {
    /// Pages are rendered on one thread, so a flood of requests takes at most one core.
    pub fn start(site: Site) -> io::Result<Self> {
        let (orders, queue) = mpsc::channel(MAX_CONNECTIONS);
        // A bug in one page must not take the others with it.
        let render =
            move |page: &Page| catch_unwind(AssertUnwindSafe(|| site.render(page))).ok()?.ok();
        thread::Builder::new().name("pages".into()).spawn(|| renderer::run(queue, render))?;
        Ok(Self { orders })
    }

    /// Serves for as long as it is polled.
    pub async fn accept(&self, mut listener: Listener) -> Infallible {
        let mut connections: VecDeque<AbortOnDropHandle<_>> = VecDeque::new();
        loop {
            let (socket, _) = listener.accept().await;
            connections.retain(|connection| !connection.is_finished());
            if connections.len() == MAX_CONNECTIONS {
                connections.pop_front();
            }
            let orders = self.orders.clone();
            let connection = http1::Builder::new()
                .keep_alive(false)
                .half_close(true)
                .max_buf_size(MAX_REQUEST_BYTES)
                .serve_connection(
                    TokioIo::new(socket),
                    service_fn(move |request| answer(orders.clone(), request)),
                );
            connections
                .push_back(AbortOnDropHandle::new(tokio::spawn(timeout(PATIENCE, connection))));
        }
    }
}

async fn answer(
    orders: mpsc::Sender<Order>,
    request: Request<Incoming>,
) -> http::Result<Response<Download>> {
    let Some(page) = Page::at(request.uri()) else {
        return refuse(StatusCode::NOT_FOUND, "grantd serves / and /metrics here");
    };
    if ![Method::GET, Method::HEAD].contains(request.method()) {
        return refuse(StatusCode::METHOD_NOT_ALLOWED, "this port is read-only; use GET");
    }
    let (is_gzip, (answer, download)) = (accepts_gzip(request.headers()), oneshot::channel());
    let content_type = page.content_type();
    let _ = orders.send(Order { page, is_gzip, answer }).await;
    let Ok((status, download)) = download.await else {
        return refuse(StatusCode::INTERNAL_SERVER_ERROR, &Broken.to_string());
    };
    let head = head(status, content_type).header(VARY, ACCEPT_ENCODING);
    if is_gzip { head.header(CONTENT_ENCODING, "gzip") } else { head }.body(download)
}

/// Whether `Accept-Encoding` names gzip with a weight above 0.
fn accepts_gzip(headers: &HeaderMap) -> bool {
    let lists = headers.get_all(ACCEPT_ENCODING).iter().filter_map(|list| list.to_str().ok());
    lists.flat_map(|list| list.split(',')).any(|entry| {
        let (coding, weight) = entry.split_once(';').unwrap_or((entry, "q=1"));
        let weight = weight.split_once('=').and_then(|(_, it)| it.trim().parse::<f32>().ok());
        coding.trim().eq_ignore_ascii_case("gzip") && weight.is_some_and(|weight| weight > 0.0)
    })
}

fn refuse(status: StatusCode, why: &str) -> http::Result<Response<Download>> {
    head(status, "text/plain; charset=utf-8").body(format!("{why}\n").into_bytes().into())
}

fn head(status: StatusCode, content_type: &str) -> response::Builder {
    Response::builder()
        .status(status)
        .header(CONTENT_TYPE, content_type)
        .header(ALLOW, "GET, HEAD")
        .header(CACHE_CONTROL, "no-store")
        .header(CONTENT_SECURITY_POLICY, &*live::POLICY)
        .header(X_CONTENT_TYPE_OPTIONS, "nosniff")
}
