//! Clients that leave, and daemons that stall, stop or are killed.

use std::time::{Duration, SystemTime};

use grantd::internals::proto::{rejection::Reason, *};
use rustix::process::Signal;
use tokio::net::TcpStream;
use tonic::Code;
use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};

use crate::{harness::*, raw::RawCall};

/// The MAP of [`LEISURELY`] that is under way.
fn current_map() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap().as_millis() as u64 / 10
}

#[tokio::test]
async fn a_client_that_leaves_is_abandoned_and_moves_no_clock() {
    for reset in [Some(h2::Reason::CANCEL), Some(h2::Reason::NO_ERROR), None] {
        let daemon = Daemon::start(MANUAL).await;
        let mut call = RawCall::open(daemon.grpc).await;
        call.send(&request(datagrams(300, 100)));
        daemon.await_metric(&["grantd_queue_datagrams"], 300).await;
        match reset {
            Some(reason) => call.requests.send_reset(reason),
            None => drop(call),
        }
        daemon.await_metric(&["grantd_datagrams_abandoned_total"], 300).await;
        daemon.await_metric(&["\"Schedule\"", "Canceled"], 1).await;
        assert_eq!(submit(&daemon.connect().await, 4).await.unwrap()[0].start, 0);
    }
}

#[tokio::test]
async fn a_drain_grants_what_waits_and_refuses_what_comes() {
    let mut daemon = Daemon::start(&format!("drain = '1h'\n{LEISURELY}")).await;
    let mut health = HealthClient::new(daemon.transport().await)
        .watch(HealthCheckRequest::default())
        .await
        .unwrap()
        .into_inner();
    assert_eq!(health.message().await.unwrap().unwrap().status(), ServingStatus::Serving);
    let client = daemon.connect().await;
    let mut stream = Stream::open(&client).await.unwrap();
    stream.send(request(datagrams(200, 100)));
    daemon.await_metric(&["grantd_datagrams_received_total"], 200).await;

    daemon.signal(Signal::TERM);
    assert_eq!(health.message().await.unwrap().unwrap().status(), ServingStatus::NotServing);
    assert_eq!(submit(&client, 4).await.unwrap_err().code(), Code::Unavailable);
    assert_eq!(stream.read().await.unwrap_err().code(), Code::Unavailable);
    assert_eq!((stream.granted(), stream.rejections.len()), (200, 0));
    assert!(daemon.exit().await.success());
}

#[tokio::test]
async fn no_client_can_hold_up_a_stop() {
    let mut daemon = Daemon::start(&format!("drain = '1h'\n{LEISURELY}")).await;
    let client = daemon.connect().await;
    let _silent = TcpStream::connect(daemon.grpc).await.unwrap();
    let mut unbound = Stream::open(&client).await.unwrap();
    let mut watcher =
        client.clone().watch_maps(WatchMapsRequest::default()).await.unwrap().into_inner();
    let mut deaf = RawCall::open(daemon.grpc).await;
    let mut stream = Stream::open(&client).await.unwrap();
    stream.send(request(datagrams(50_000, 100)));
    daemon.await_metric(&["grantd_datagrams_received_total"], 50_000).await;
    deaf.send(&request(datagrams(100_000, 0)));

    daemon.signal(Signal::TERM);
    eventually("the drain", async || !daemon.logged("stopping").is_empty()).await;
    daemon.signal(Signal::INT);
    assert_eq!(stream.finish().await.unwrap_err().code(), Code::Unavailable);
    assert_eq!(stream.granted() + stream.rejections.len(), 50_000);
    assert!(stream.rejections.iter().all(|it| it.reason() == Reason::ShuttingDown));
    assert_eq!(unbound.read().await.unwrap_err().code(), Code::Unavailable);
    let ending = loop {
        match watcher.message().await {
            Ok(map) => assert!(map.is_some()),
            Err(status) => break status.code(),
        }
    };
    assert_eq!(ending, Code::Unavailable);
    assert!(daemon.exit().await.success());
}

#[tokio::test]
async fn a_stalled_daemon_skips_the_past_and_says_so_once() {
    let daemon = Daemon::start(LEISURELY).await;
    let mut stream = Stream::open(&daemon.connect().await).await.unwrap();
    stream.send(request(datagrams(200, 70)));
    daemon.await_metric(&["grantd_datagrams_received_total"], 200).await;
    daemon.signal(Signal::STOP);
    let stopped = current_map();
    tokio::time::sleep(Duration::from_secs(2)).await;
    let past = stopped + 50..current_map();
    daemon.signal(Signal::CONT);

    stream.finish().await.unwrap();
    assert_eq!(stream.granted(), 200);
    assert!(!stream.grants.iter().any(|grant| past.contains(&grant.map_number)));
    assert!(daemon.metric(&["grantd_maps_missed_total"]).await >= 150.0);
    let long_stalls = || {
        daemon.logged("missed MAPs").iter().filter(|it| it["maps"].as_u64() >= Some(150)).count()
    };
    eventually("the warning", async || long_stalls() > 0).await;
    assert_eq!(long_stalls(), 1);
}

#[tokio::test]
async fn a_successor_grants_no_minislot_twice() {
    let settings = "[[channel]]\nmap_interval = '10ms'\nlead = '1s'";
    let first = Daemon::start(settings).await;
    let before = submit(&first.connect().await, 160).await.unwrap();
    drop(first);
    let second = Daemon::start(settings).await;
    let after = submit(&second.connect().await, 160).await.unwrap();
    assert!(after[0].map_number > before[0].map_number);
}
