//! What gRPC's specification asks of any server.

use std::{io::Write, time::Duration};

use flate2::{Compression, write::GzEncoder};
use futures_util::{FutureExt, StreamExt, stream};
use grantd::internals::proto::*;
use hyper::Request;
use prost::Message;
use rustix::process::Signal;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};
use tonic::Code;
use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};

use crate::{harness::*, raw::*};

/// On it, a datagram of SID 9 waits for about an hour once 200 minislots have gone before it.
const SLOW_SID_9: &str =
    "[[channel]]\nmax_backlog = '30days'\n[[channel.flow]]\nsid = 9\nmax_rate_bps = 8";

fn on_sid_9(minislots: u32) -> SubmitRequest {
    let datagram = datagrams(1, minislots).pop().map(|it| Datagram { sid: 9, ..it });
    SubmitRequest { datagram, ..Default::default() }
}

#[tokio::test]
async fn calls_that_are_cancelled_together_end_no_other_stream() {
    let daemon = Daemon::start(MANUAL).await;
    let connection = RawConnection::open(daemon.grpc).await;
    let mut bystander = connection.call(head(SCHEDULE)).await;
    bystander.send(&request(datagrams(1, 4)));
    for round in 1..=8 {
        daemon.signal(Signal::STOP);
        let mut calls = Vec::new();
        for _ in 0..255 {
            calls.push(connection.call(head(SUBMIT)).await);
        }
        drop(calls);
        tokio::time::sleep(Duration::from_millis(20)).await;
        daemon.signal(Signal::CONT);
        daemon.await_metric(&["\"Submit\"", "Canceled"], round * 255).await;
    }
    assert_eq!(bystander.finish().await.code(), Code::Ok);
}

#[tokio::test]
async fn a_deadline_ends_a_call_and_abandons_its_datagrams() {
    let daemon = Daemon::start(SLOW_SID_9).await;
    daemon.connect().await.submit(on_sid_9(200)).await.unwrap();
    let connection = RawConnection::open(daemon.grpc).await;

    let mut unary = connection.call(head(SUBMIT).header("grpc-timeout", "1S")).await;
    unary.send(&on_sid_9(4));
    let mut stream = connection.call(head(SCHEDULE).header("grpc-timeout", "1000m")).await;
    stream.send(&request(Vec::from_iter(on_sid_9(4).datagram)));
    assert_eq!(unary.finish().await.code(), Code::DeadlineExceeded);
    assert_eq!(stream.status().await.code(), Code::DeadlineExceeded);
    daemon.await_metric(&["grpc_server_handled_total", "DeadlineExceeded"], 2).await;
    daemon.await_metric(&["grantd_streams"], 0).await;
    let received = daemon.metric(&["grantd_datagrams_received_total"]).await;
    assert_eq!(daemon.metric(&["grantd_datagrams_abandoned_total"]).await, received - 1.0);

    for (timeout, code) in [("0n", Code::DeadlineExceeded), ("soon", Code::Internal)] {
        let mut call = connection.call(head(SUBMIT).header("grpc-timeout", timeout)).await;
        call.send(&on_sid_9(4));
        assert_eq!(call.finish().await.code(), code);
    }
    assert_eq!(daemon.metric(&["grantd_datagrams_received_total"]).await, received);
}

fn gzipped(message: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(message).unwrap();
    let compressed = encoder.finish().unwrap();
    [&[1], &(compressed.len() as u32).to_be_bytes()[..], &compressed].concat()
}

/// A request of exactly `length` bytes, of which most are a field that the contract lacks.
fn padded(request: impl Message, length: usize) -> Vec<u8> {
    let mut message = request.encode_to_vec();
    let padding = vec![0; length - message.len() - 5];
    prost::encoding::bytes::encode(15, &padding, &mut message);
    assert_eq!(message.len(), length);
    message
}

#[tokio::test]
async fn gzip_requests_work_within_the_same_limits() {
    let daemon = Daemon::start(MANUAL).await;
    let small_daemon = Daemon::start(&format!("[limits]\nmemory = '16MiB'\n{MANUAL}")).await;
    let mut hoarder = RawCall::open(small_daemon.grpc).await;
    hoarder.announce(4 << 20);
    hoarder.write(vec![0; 1 << 20]);
    hoarder.requests.reserve_capacity(1);
    std::future::poll_fn(|context| hoarder.requests.poll_capacity(context)).await;

    let one = || request(datagrams(1, 4));
    let mut truncated = gzipped(&one().encode_to_vec());
    truncated[4] -= 1;
    truncated.pop();
    for (daemon, method, encoding, bytes, code) in [
        (&daemon, SCHEDULE, "gzip", gzipped(&padded(one(), 4 << 20)), Code::Ok),
        (&daemon, SUBMIT, "gzip", gzipped(&padded(on_sid_9(4), 4 << 20)), Code::Ok),
        (&daemon, SCHEDULE, "gzip", vec![0; 5], Code::Ok),
        (&daemon, SCHEDULE, "gzip", gzipped(&padded(one(), (4 << 20) + 1)), Code::OutOfRange),
        (&daemon, SUBMIT, "gzip", gzipped(&vec![0; 5 << 20]), Code::OutOfRange),
        (&daemon, SCHEDULE, "gzip", truncated, Code::Internal),
        (&daemon, SCHEDULE, "identity", gzipped(&[]), Code::Internal),
        (&daemon, SCHEDULE, "identity", vec![0, 0, 0, 0, 9, 1], Code::Internal),
        (&daemon, SUBMIT, "zstd", gzipped(&[]), Code::Unimplemented),
        (
            &small_daemon,
            SCHEDULE,
            "gzip",
            gzipped(&padded(one(), 4 << 20)),
            Code::ResourceExhausted,
        ),
    ] {
        let connection = RawConnection::open(daemon.grpc).await;
        let mut call = connection.call(head(method).header("grpc-encoding", encoding)).await;
        call.write(bytes);
        let status = call.finish().await;
        assert_eq!(status.code(), code, "{method} with {encoding}: {status}");
    }
    assert_eq!(daemon.metric(&["grantd_datagrams_granted_total"]).await, 2.0);
}

#[tokio::test]
async fn what_is_not_grpc_gets_415() {
    let daemon = Daemon::start(MANUAL).await;
    let connection = RawConnection::open(daemon.grpc).await;
    let bare = || Request::post(format!("http://test/{SCHEDULE}"));
    for (head, status) in [
        (bare(), 415),
        (bare().header("content-type", "text/plain"), 415),
        (bare().header("content-type", "application/grpc-web"), 415),
        (head(SCHEDULE).method("GET"), 415),
        (bare().header("content-type", "application/grpc+proto"), 200),
        (bare().header("content-type", "Application/gRPC; charset=utf-8"), 200),
        (head("no/Such"), 200),
    ] {
        assert_eq!(connection.call(head).await.response.await.unwrap().status(), status);
    }

    let (mut socket, mut response) =
        (TcpStream::connect(daemon.grpc).await.unwrap(), String::new());
    socket.write_all(b"GET /metrics HTTP/1.1\r\n\r\n").await.unwrap();
    socket.read_to_string(&mut response).await.unwrap();
    assert!(
        response.starts_with("HTTP/1.1 415") && response.contains("metrics_listen"),
        "{response}"
    );
}

#[tokio::test]
async fn a_watch_of_an_unknown_service_stays_open_until_the_daemon_stops() {
    let daemon = Daemon::start(MANUAL).await;
    let mut health = HealthClient::new(daemon.transport().await);
    let other = || HealthCheckRequest { service: "other".into() };
    let mut watch = health.watch(other()).await.unwrap().into_inner();
    assert_eq!(watch.message().await.unwrap().unwrap().status(), ServingStatus::ServiceUnknown);
    assert_eq!(health.check(other()).await.unwrap_err().code(), Code::NotFound);
    assert!(watch.message().now_or_never().is_none());
    daemon.signal(Signal::TERM);
    assert_eq!(watch.message().await.unwrap(), None);
}

macro_rules! reflection_test {
    ($name:ident, $version:ident) => {
        #[tokio::test]
        async fn $name() {
            use tonic_reflection::pb::$version::{
                ServerReflectionRequest, server_reflection_client::ServerReflectionClient,
                server_reflection_request::MessageRequest::*,
                server_reflection_response::MessageResponse::*,
            };
            let daemon = Daemon::start(MANUAL).await;
            let requests = [
                FileContainingSymbol("no.Such".into()),
                FileByFilename("no.proto".into()),
                FileContainingSymbol("grantd.v1.SchedulerService.Submit".into()),
                ListServices(String::new()),
            ]
            .map(|it| ServerReflectionRequest { message_request: Some(it), ..Default::default() });
            let mut client = ServerReflectionClient::new(daemon.transport().await);
            let call = client.server_reflection_info(stream::iter(requests)).await.unwrap();
            let answers = call.into_inner().map(|it| it.unwrap().message_response.unwrap());
            let answers: Vec<_> = answers.collect().await;
            let [
                ErrorResponse(symbol),
                ErrorResponse(file),
                FileDescriptorResponse(_),
                ListServicesResponse(list),
            ] = &answers[..]
            else {
                panic!("{answers:?}");
            };
            assert_eq!([symbol.error_code, file.error_code], [Code::NotFound as i32; 2]);
            for name in ["grantd.v1.SchedulerService", "grantd.v1.ControlService"] {
                assert!(list.service.iter().any(|it| it.name == name), "{name}");
            }
        }
    };
}

reflection_test!(reflection_answers_an_unknown_name_in_band, v1);
reflection_test!(the_older_reflection_answers_an_unknown_name_in_band, v1alpha);
