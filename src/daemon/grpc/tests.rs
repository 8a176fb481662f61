//! One connection on a socket pair, where time is virtual and the budget can be read.

use std::{future::ready, time::Duration};

use futures_util::FutureExt;
use h2::{
    Reason, RecvStream, SendStream,
    client::{ResponseFuture, SendRequest},
};
use hyper::{Request, Response, body::Bytes};
use prost::Message;
use tokio::{
    io::AsyncWriteExt,
    net::UnixStream,
    task::JoinHandle,
    time::{Instant, sleep},
};
use tonic::{Code, Status};

use super::{call::Caller, codec::prefix, requests::Requests, *};
use crate::{
    config,
    daemon::{
        listener::{Peer, Socket},
        reload::Source,
        upstream::Upstream,
    },
    proto::{self, Datagram, ScheduleRequest, datagram::Size},
};

const SCHEDULE: &str = "/grantd.v1.SchedulerService/Schedule";
const PEER: Peer = Peer::Unix { uid: Some(7), pid: Some(9) };
const LIMIT_BYTES: usize = 64 << 20;

struct Rig {
    budget: Arc<Budget>,
    upstream: Arc<Upstream>,
    server: JoinHandle<()>,
    client: SendRequest<Bytes>,
    /// The client's connection runs until this is cancelled. Its socket stays open after that.
    freeze: CancellationToken,
}

fn router(budget: &Arc<Budget>) -> (Router, Arc<Upstream>) {
    let mut source = Source::new(None, || Ok(config::parse("[[channel]]\nclock = 'manual'")?));
    let (setup, metrics) = (source.load().unwrap(), Metrics::new());
    let limits = setup.settings.limits;
    let reloader = Reloader::start(source, setup, true, budget, &metrics).unwrap();
    let server = Server::new(&reloader, limits, Arc::clone(budget), &metrics).unwrap();
    let router = Arc::into_inner(server.connections).unwrap().router;
    (router, reloader.channels.registry.find("").unwrap())
}

/// Returns the client's end.
fn serve(router: Router) -> (JoinHandle<()>, UnixStream) {
    let (ours, theirs) = UnixStream::pair().unwrap();
    let leave = CancellationToken::new();
    let caller = Caller { peer: PEER, is_spare: false, is_certified: false, leave };
    let serving = async { Connections::new(router).serve(Socket::Right(ours), None, caller).await };
    (tokio::spawn(serving), theirs)
}

/// Virtual time moves on only when no task has anything left to do.
async fn settle() {
    for _ in 0..1000 {
        sleep(Duration::from_millis(1)).await;
    }
}

impl Rig {
    async fn start() -> Self {
        Self::start_with(|_| ()).await
    }

    async fn start_with(change: impl FnOnce(&mut Router)) -> Self {
        let budget = Budget::new(LIMIT_BYTES);
        let (mut router, upstream) = router(&budget);
        change(&mut router);
        let (server, socket) = serve(router);
        let mut builder = h2::client::Builder::new();
        let handshake = builder.initial_connection_window_size(1 << 30).handshake(socket);
        let ((client, mut connection), freeze) =
            (handshake.await.unwrap(), CancellationToken::new());
        let frozen = freeze.clone();
        tokio::spawn(async move {
            frozen.run_until_cancelled(&mut connection).await;
            std::future::pending::<()>().await;
        });
        Self { budget, upstream, server, client, freeze }
    }

    async fn call(&self, requests: &[ScheduleRequest]) -> (ResponseFuture, SendStream<Bytes>) {
        let head = Request::post(format!("http://test{SCHEDULE}"));
        let head = head.header("content-type", "application/grpc").body(()).unwrap();
        let mut client = self.client.clone().ready().await.unwrap();
        let (response, mut stream) = client.send_request(head, false).unwrap();
        for request in requests {
            let message = [&prefix(request.encoded_len()), &request.encode_to_vec()[..]].concat();
            stream.send_data(message.into(), false).unwrap();
        }
        settle().await;
        (response, stream)
    }
}

fn of_sizes(count: usize, minislots: u32) -> ScheduleRequest {
    let datagram = Datagram { size: Some(Size::Minislots(minislots)), ..Datagram::default() };
    ScheduleRequest { datagrams: vec![datagram; count], ..ScheduleRequest::default() }
}

/// Reads to the end, and returns the status or why the stream was reset.
async fn ending(mut body: RecvStream) -> Result<Code, Option<Reason>> {
    while let Some(data) = body.data().await {
        let length = data.map_err(|error| error.reason())?.len();
        let _ = body.flow_control().release_capacity(length);
    }
    Ok(Status::from_header_map(&body.trailers().await.unwrap().unwrap()).unwrap().code())
}

#[test]
fn every_method_of_the_contract_has_a_route() {
    let (router, _) = router(&Budget::new(LIMIT_BYTES));
    let mut paths = Vec::new();
    for file in prost_types::FileDescriptorSet::decode(proto::DESCRIPTORS).unwrap().file {
        for service in &file.service {
            let name = format!("{}.{}", file.package(), service.name());
            paths.extend(service.method.iter().map(|method| format!("/{name}/{}", method.name())));
        }
    }
    assert!(paths.iter().any(|path| path == SCHEDULE));
    paths.retain(|path| router.find(path).is_none());
    assert_eq!(paths, [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn a_handler_is_told_its_peer() {
    let name_peer = |request: Request<Requests>| {
        let peer = request.extensions().get::<Peer>().unwrap().to_string();
        ready::<Response<_>>(Status::ok(peer).into_http()).boxed()
    };
    let rig = Rig::start_with(|router| router.replace_handler(SCHEDULE, Arc::new(name_peer))).await;
    let response = rig.call(&[]).await.0.await.unwrap();
    assert_eq!(Status::from_header_map(response.headers()).unwrap().message(), "unix:uid=7,pid=9");
}

#[tokio::test(start_paused = true)]
async fn a_client_that_vanishes_silently_is_abandoned_and_a_quiet_one_is_not() {
    let rig = Rig::start().await;
    let _call = rig.call(&[of_sizes(300, 100)]).await;
    sleep(Duration::from_secs(600)).await;
    assert_eq!(rig.upstream.waiting().unwrap(), 300);

    rig.freeze.cancel();
    let frozen = Instant::now();
    rig.server.await.unwrap();
    assert!((20..=30).contains(&frozen.elapsed().as_secs()), "{:?}", frozen.elapsed());
    settle().await;
    let counts = rig.upstream.snapshot().unwrap().counts;
    assert_eq!((counts.abandoned, counts.maps), (300, 0));
}

#[tokio::test(start_paused = true)]
async fn a_stream_keeps_nothing_of_its_largest_request() {
    let rig = Rig::start().await;
    let large = ScheduleRequest { cancel_sids: vec![u32::MAX; 800_000], ..of_sizes(1, 4) };
    let (_response, mut stream) = rig.call(&[]).await;
    let message = [&prefix(large.encoded_len()), &large.encode_to_vec()[..]].concat();
    let mut message = Bytes::from(message);
    stream.send_data(message.split_to(1000), false).unwrap();
    settle().await;
    assert!(rig.budget.used_bytes() >= 4_000_000);

    // The start of the next message comes with the end of this one.
    stream.send_data([&message[..], &prefix(9)].concat().into(), false).unwrap();
    settle().await;
    assert_eq!(rig.upstream.waiting().unwrap(), 1);
    assert!(rig.budget.used_bytes() < 64 << 10, "{}", rig.budget.used_bytes());
}

/// Requests whose answers stall a stream that is not read, and many empty ones behind them.
fn stalling() -> Vec<ScheduleRequest> {
    [vec![of_sizes(5000, 0); 16], vec![ScheduleRequest::default(); 30_000]].concat()
}

#[tokio::test(start_paused = true)]
async fn what_a_stalled_stream_holds_is_counted_and_comes_back() {
    let rig = Rig::start().await;
    let (response, mut stream) = rig.call(&stalling()).await;
    let stalled = rig.budget.used_bytes();
    rig.upstream.enter(crate::daemon::upstream::Phase::Closed).unwrap();
    settle().await;
    let freed = stalled - rig.budget.used_bytes();
    assert!((48 << 10..256 << 10).contains(&freed), "its requests took {freed} bytes");

    stream.send_reset(Reason::CANCEL);
    drop(response);
    settle().await;
    assert!(rig.budget.used_bytes() < 64 << 10, "{}", rig.budget.used_bytes());
}

#[tokio::test(start_paused = true)]
async fn a_large_unread_response_is_dropped_only_when_memory_is_tight() {
    for (others, expected) in
        [(0, Ok(Code::Ok)), (LIMIT_BYTES, Err(Some(Reason::ENHANCE_YOUR_CALM)))]
    {
        let rig = Rig::start().await;
        let (response, mut stream) = rig.call(&[of_sizes(20_000, 0)]).await;
        stream.send_data(Bytes::new(), true).unwrap();
        let (body, mut lease) = (response.await.unwrap().into_body(), rig.budget.lease());
        lease.set(others);
        sleep(Duration::from_secs(60)).await;
        assert_eq!(ending(body).await, expected);
    }
}

#[tokio::test(start_paused = true)]
async fn beyond_the_overdraft_a_call_that_needs_a_buffer_ends_alone() {
    let rig = Rig::start().await;
    let [(greedy, mut greedy_stream), (modest, mut modest_stream)] =
        [rig.call(&[]).await, rig.call(&[]).await];
    let mut lease = rig.budget.lease();
    lease.set(3 * LIMIT_BYTES);
    greedy_stream.send_data([&prefix(60_000), &[0; 50_000][..]].concat().into(), false).unwrap();
    modest_stream.send_data(prefix(0).to_vec().into(), true).unwrap();
    assert_eq!(ending(greedy.await.unwrap().into_body()).await, Ok(Code::ResourceExhausted));
    assert_eq!(ending(modest.await.unwrap().into_body()).await, Ok(Code::Ok));
}

/// The bytes of a client that makes `calls` calls, and cancels them in groups of `together`.
fn cancelled_calls(calls: u32, together: usize) -> Vec<u8> {
    let frame = |kind: u8, flags: u8, stream: u32, payload: &[u8]| {
        [&[0, 0, payload.len() as u8, kind, flags], &stream.to_be_bytes()[..], payload].concat()
    };
    // In HPACK's static table: POST, http and the path /.
    let headers = |&stream: &u32| frame(1, 4, stream, &[0x83, 0x86, 0x84]);
    let cancel = |&stream: &u32| frame(3, 0, stream, &[0, 0, 0, 8]);
    let mut bytes = [&b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"[..], &frame(4, 0, 0, &[])].concat();
    for group in Vec::from_iter((0..calls).map(|call| 2 * call + 1)).chunks(together) {
        bytes.extend(group.iter().flat_map(headers).chain(group.iter().flat_map(cancel)));
    }
    bytes
}

#[tokio::test(start_paused = true)]
async fn a_reset_flood_ends_its_connection_and_ordinary_cancels_do_not() {
    for (calls, together, is_flood) in [(20_000, 256, false), (4000, 1, false), (20_000, 1, true)] {
        let (server, socket) = serve(router(&Budget::new(LIMIT_BYTES)).0);
        let (mut reader, mut writer) = socket.into_split();
        tokio::spawn(async move { tokio::io::copy(&mut reader, &mut tokio::io::sink()).await });
        let _ = writer.write_all(&cancelled_calls(calls, together)).await;
        settle().await;
        assert_eq!(server.is_finished(), is_flood, "{calls} calls, {together} together");
    }
}
