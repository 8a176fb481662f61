//! Clients that take too much are refused, and those before them go on.

use grantd::internals::proto::*;
use rustix::process::Signal;
use tokio::{io::AsyncReadExt, net::TcpStream};
use tonic::Code;
use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};

use crate::{harness::*, raw::*};

#[tokio::test]
async fn streams_over_the_limit_are_refused_until_one_closes() {
    let daemon = Daemon::start(&format!("[limits]\nstreams = 2\n{MANUAL}")).await;
    let (client, other) = (daemon.connect().await, daemon.connect().await);
    let mut stream = Stream::open(&client).await.unwrap();
    let _watcher = client.clone().watch_maps(WatchMapsRequest::default()).await.unwrap();
    let refusal = submit(&other, 4).await.unwrap_err();
    assert!(
        refusal.code() == Code::ResourceExhausted && refusal.message().contains("limits.streams"),
        "{refusal}"
    );
    assert!(other.clone().list_channels(ListChannelsRequest {}).await.is_ok());
    stream.finish().await.unwrap();
    eventually("a free place", async || submit(&other, 4).await.is_ok()).await;
}

#[tokio::test]
async fn at_the_limit_on_connections_health_works_and_other_calls_are_told_why() {
    let daemon = Daemon::start(&format!("[limits]\nconnections = 1\n{MANUAL}")).await;
    let client = daemon.connect().await;
    let mut health = HealthClient::new(daemon.transport().await);
    let answer = health.check(HealthCheckRequest::default()).await.unwrap();
    assert_eq!(answer.get_ref().status(), ServingStatus::Serving);

    let (late, idle) =
        (RawConnection::open(daemon.grpc).await, RawConnection::open(daemon.grpc).await);
    let refusal = late.call(head(SUBMIT)).await.status().await;
    assert!(
        refusal.code() == Code::ResourceExhausted
            && refusal.message().contains("limits.connections")
    );
    let (code, message) = send_to(daemon.folder.path(), &daemon.grpc.to_string(), "");
    assert!(
        code == Some(1) && message.contains("limits.connections") && !message.contains("TLS"),
        "{message}"
    );
    eventually("the spare ones to close", async || late.is_closed() && idle.is_closed()).await;
    assert!(submit(&client, 4).await.is_ok());
}

#[tokio::test]
async fn connections_beyond_the_spare_ones_are_told_why_and_silent_ones_are_dropped() {
    let daemon = Daemon::start(&format!("[limits]\nconnections = 2\n{MANUAL}")).await;
    let client = daemon.connect().await;
    // So that all are accepted before any spare one's time is up.
    daemon.signal(Signal::STOP);
    let mut silent = Vec::new();
    for _ in 0..1 + 32 + 2 {
        silent.push(TcpStream::connect(daemon.grpc).await.unwrap());
    }
    daemon.signal(Signal::CONT);
    let mut told_why = 0;
    for mut socket in silent {
        let mut goodbye = Vec::new();
        socket.read_to_end(&mut goodbye).await.unwrap();
        told_why += usize::from(String::from_utf8_lossy(&goodbye).contains("limits.connections"));
    }
    assert_eq!(told_why, 2);
    assert!(submit(&client, 4).await.is_ok());
    eventually("a free place", async || submit(&daemon.connect().await, 4).await.is_ok()).await;
}

#[tokio::test]
async fn flows_over_the_limit_are_refused_in_band() {
    let daemon = Daemon::start(&format!("[limits]\nflows = 3\n{MANUAL}")).await;
    let mut stream = Stream::open(&daemon.connect().await).await.unwrap();
    let on_own_sid = |datagram: Datagram| Datagram { sid: datagram.id as u32 + 1, ..datagram };
    stream.send(request(datagrams(5, 4).into_iter().map(on_own_sid).collect()));
    stream.finish().await.unwrap();
    assert_eq!((stream.granted(), stream.rejections.len()), (3, 2));
    assert!(stream.rejections[0].detail.contains("limits.flows"));
}

#[tokio::test]
async fn unfinished_large_requests_cannot_crowd_out_small_ones() {
    let daemon = Daemon::start(&format!("[limits]\nmemory = '16MiB'\n{MANUAL}")).await;
    let mut hoarders = Vec::new();
    for _ in 0..5 {
        let mut call = RawCall::open(daemon.grpc).await;
        call.announce(4 << 20);
        hoarders.push(call);
    }
    daemon.await_metric(&["\"Schedule\"", "ResourceExhausted"], 4).await;
    assert!(submit(&daemon.connect().await, 4).await.is_ok());
}

#[tokio::test]
async fn a_request_over_four_mebibytes_ends_only_its_stream() {
    let daemon = Daemon::start(MANUAL).await;
    let client = daemon.connect().await;
    let mut stream = Stream::open(&client).await.unwrap();
    stream.send(ScheduleRequest { channel: "x".repeat(4 << 20), ..Default::default() });
    assert_eq!(stream.read().await.unwrap_err().code(), Code::OutOfRange);
    assert!(submit(&client, 4).await.is_ok());
}

#[tokio::test]
async fn tiny_messages_behind_a_flush_survive() {
    let daemon = Daemon::start(LEISURELY).await;
    let mut call = RawCall::open(daemon.grpc).await;
    call.send(&ScheduleRequest { flush: true, ..request(datagrams(100, 100)) });
    (0..20_000).for_each(|_| call.announce(0));
    call.send(&request(datagrams(1, 4)));
    daemon.await_metric(&["grantd_datagrams_granted_total"], 101).await;
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn running_out_of_descriptors_stops_no_stream_and_passes() {
    use rustix::process::{Resource, Rlimit, prlimit};

    let daemon = Daemon::start(MANUAL).await;
    let client = daemon.connect().await;
    prlimit(Some(daemon.pid()), Resource::Nofile, Rlimit { current: Some(32), maximum: Some(32) })
        .unwrap();
    let mut crowd = Vec::new();
    for _ in 0..50 {
        crowd.push(TcpStream::connect(daemon.grpc).await.unwrap());
    }
    eventually("the warning", async || !daemon.logged("cannot accept").is_empty()).await;
    assert!(submit(&client, 4).await.is_ok());
    drop(crowd);
    assert!(submit(&daemon.connect().await, 4).await.is_ok());
}

#[tokio::test]
async fn a_finished_call_keeps_its_place_until_it_is_read() {
    let daemon = Daemon::start(&format!("[limits]\nstreams = 1\n{MANUAL}")).await;
    let mut deaf = RawCall::open(daemon.grpc).await;
    deaf.send(&request(datagrams(2000, 0)));
    deaf.requests.send_data(Default::default(), true).unwrap();
    daemon.await_metric(&["grantd_datagrams_rejected_total"], 2000).await;
    daemon.await_metric(&["grantd_streams"], 0).await;
    let client = daemon.connect().await;
    assert_eq!(submit(&client, 4).await.unwrap_err().code(), Code::ResourceExhausted);
    drop(deaf);
    eventually("a free place", async || submit(&client, 4).await.is_ok()).await;
}
