//! `ControlService`: who may call it, and what its calls do to a channel that is in use.

use std::fs;

use futures_util::future::join_all;
use grantd::internals::proto::{allocation::Kind, rejection::Reason, *};
use tempfile::TempDir;
use tonic::{Code, Request, Status};
use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};
use tonic_types::StatusExt;

use crate::harness::*;

const TOKENS: [&str; 2] = ["the first of two tokens", "the second of two tokens"];

async fn controlled(settings: &str) -> Daemon {
    Daemon::start(&format!("[control]\n{settings}")).await
}

fn on_sid(sid: u32, count: u64, minislots: u32) -> Vec<Datagram> {
    datagrams(count, minislots).into_iter().map(|it| Datagram { sid, ..it }).collect()
}

fn is_no_room(status: &Status) -> bool {
    status.code() == Code::ResourceExhausted
        && status.get_details_error_info().is_some_and(|it| it.reason == "NO_ROOM")
}

#[tokio::test]
async fn control_is_off_until_the_settings_turn_it_on_even_in_the_demo() {
    let daemon = Daemon::start_in(TempDir::new().unwrap(), MANUAL, &["--demo"]).await;
    let mut control = daemon.control().await;
    let service = HealthCheckRequest { service: "grantd.v1.ControlService".into() };
    let health = HealthClient::new(daemon.transport().await).watch(service).await;
    let mut health = health.unwrap().into_inner();
    assert_eq!(health.message().await.unwrap().unwrap().status(), ServingStatus::NotServing);
    assert_eq!(control.reserve(call("a", 6)).await.unwrap_err().code(), Code::PermissionDenied);
    assert_eq!(control.reload(ReloadRequest {}).await.unwrap_err().code(), Code::PermissionDenied);

    daemon.write("grantd.toml", &format!("[control]\n{MANUAL}"));
    daemon.signal(rustix::process::Signal::HUP);
    assert_eq!(health.message().await.unwrap().unwrap().status(), ServingStatus::Serving);
    control.reserve(call("a", 6)).await.unwrap();
}

#[tokio::test]
async fn a_token_guards_control_and_a_reload_replaces_it() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("token"), format!(" {}\n", TOKENS[0])).unwrap();
    let settings = format!("[control]\ntoken_file = 'token'\n{MANUAL}");
    let daemon = Daemon::start_in(folder, &settings, &["--log-level", "debug"]).await;
    let control = daemon.control().await;
    let reload_with = async |token: &str| {
        let mut request = Request::new(ReloadRequest {});
        request.metadata_mut().insert("authorization", format!("Bearer {token}").parse().unwrap());
        control.clone().reload(request).await.map(drop).map_err(|status| status.code())
    };
    let bare = control.clone().reserve(call("a", 6)).await;
    assert_eq!(bare.unwrap_err().code(), Code::Unauthenticated);
    submit(&daemon.connect().await, 4).await.unwrap();

    daemon.write("token", "short");
    assert_eq!(reload_with(TOKENS[0]).await, Err(Code::FailedPrecondition));
    daemon.write("token", TOKENS[1]);
    assert_eq!(reload_with(TOKENS[1]).await, Err(Code::Unauthenticated));
    assert_eq!(reload_with(TOKENS[0]).await, Ok(()));
    assert_eq!(reload_with(TOKENS[0]).await, Err(Code::Unauthenticated));
    assert!(daemon.command("reload --token-file token").status.success());
    assert!(!daemon.log().contains("two tokens"));
}

#[test]
fn control_beyond_loopback_needs_a_guard() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("token"), TOKENS[0]).unwrap();
    for (settings, flag, code) in [
        ("listen = ':1'\n[control]", None, 2),
        ("listen = '[::]:1'", Some("--control"), 2),
        ("listen = ':1'\n[control]\ntoken_file = 'absent'", None, 2),
        ("listen = ':1'\n[control]\ntoken_file = 'token'", None, 0),
        ("listen = 'unix:socket'", Some("--control"), 0),
        ("listen = '[::1]:1'\n[control]", None, 0),
    ] {
        fs::write(folder.path().join("a.toml"), settings).unwrap();
        let mut check = grantd(folder.path());
        let (exit, message) =
            complaint(&check.args(["check", "--config", "a.toml"]).args(flag).output().unwrap());
        assert_eq!((exit, message.contains("token_file")), (Some(code), code == 2), "{settings}");
    }
}

#[tokio::test]
async fn a_rule_applies_to_what_waits_and_is_logged_once() {
    let daemon = controlled(MANUAL).await;
    let (mut control, client) = (daemon.control().await, daemon.connect().await);
    let mut stream = Stream::open(&client).await.unwrap();
    stream.step([on_sid(1, 40, 80), on_sid(2, 40, 80)].concat(), 3).await;
    for _ in 0..2 {
        let urgent = FlowRule { sid: 2, priority: 5, ..Default::default() };
        assert_eq!(control.set_flows(set_flows([urgent])).await.unwrap().get_ref().map_number, 3);
    }
    stream.step(Vec::new(), 10).await;
    assert!(stream.grants.iter().filter(|it| it.map_number >= 3).all(|it| it.sid == 2));
    assert_eq!(daemon.metric(&["grantd_grant_wait_seconds_count", "priority=\"5\""]).await, 20.0);

    let reset = ResetFlowsRequest { channel: String::new(), sids: vec![2, 2, 0, 9] };
    assert_eq!(control.reset_flows(reset).await.unwrap().get_ref().map_number, 13);
    stream.finish().await.unwrap();
    for sid in [1, 2] {
        let ends = stream.grants.iter().filter(|it| it.sid == sid && it.last);
        assert!(ends.map(|it| it.id).eq(0..40));
    }
    eventually("the log", async || daemon.logged("reset flows").len() == 1).await;
    let [line] = &daemon.logged("set flows")[..] else { panic!("{}", daemon.log()) };
    assert!(line["peer"].as_str().unwrap().starts_with("127.0.0.1:"));
}

#[tokio::test]
async fn a_wrong_rule_names_its_field_and_sets_nothing() {
    let daemon = controlled(LEISURELY).await;
    let mut control = daemon.control().await;
    let rule = |sid| FlowRule { sid, ..Default::default() };
    for (wrong, field) in [
        (vec![rule(0)], "`sid`"),
        (vec![rule(1)], "`sid`"),
        (vec![FlowRule { priority: 256, ..rule(2) }], "`priority`"),
        (vec![FlowRule { max_rate_bps: Some(0), ..rule(2) }], "`max_rate_bps`"),
        (vec![FlowRule { max_burst_bytes: Some(1), ..rule(2) }], "`max_burst_bytes`"),
        (vec![FlowRule { max_wait_ns: Some(109_000_000), ..rule(2) }], "`max_wait`"),
        (vec![FlowRule { profiles: vec!["a".into()], ..rule(2) }], "`profiles`"),
        (vec![FlowRule { concatenate: Some(true), ..rule(2) }], "`concatenate`"),
        ((2..=10_001).map(rule).collect(), "`rules`"),
    ] {
        let status =
            control.set_flows(set_flows([vec![rule(1)], wrong].concat())).await.unwrap_err();
        assert!(
            status.code() == Code::InvalidArgument && status.message().contains(field),
            "{status}"
        );
    }
    let greedy = FlowRule { min_rate_bps: Some(u64::MAX / 2), ..rule(2) };
    assert!(is_no_room(&control.set_flows(set_flows([rule(1), greedy])).await.unwrap_err()));
    let changes = control.list_changes(ListChangesRequest::default()).await.unwrap();
    assert_eq!(changes.into_inner(), ListChangesResponse::default());
}

#[tokio::test]
async fn a_call_shows_from_its_first_map_and_turns_away_what_no_longer_fits() {
    let daemon = controlled(MANUAL).await;
    let (mut control, mut client) = (daemon.control().await, daemon.connect().await);
    let mut maps = client.watch_maps(WatchMapsRequest::default()).await.unwrap().into_inner();
    let mut stream = Stream::open(&client).await.unwrap();
    let whole = on_sid(1, 2, 155).into_iter().map(|it| Datagram { no_fragment: true, ..it });
    stream.step(whole.collect(), 1).await;

    assert_eq!(control.reserve(call("a", 10)).await.unwrap().get_ref().map_number, 1);
    let listing = client.list_channels(ListChannelsRequest {}).await.unwrap().into_inner();
    assert_eq!(listing.channels[0].largest_gap, 150);
    stream.step(Vec::new(), 1).await;
    assert!(stream.rejections.iter().map(|it| (it.id, it.reason())).eq([(1, Reason::TooLarge)]));
    assert!(daemon.fetch("GET /").await.contains("SID 5000"));

    let release = ReleaseRequest { channel: String::new(), name: "a".into() };
    assert_eq!(control.release(release).await.unwrap().get_ref().map_number, 2);
    stream.step(Vec::new(), 1).await;
    for has_call in [false, true, false] {
        let map = maps.message().await.unwrap().unwrap();
        assert_eq!(map.allocations.iter().any(|it| it.kind() == Kind::Unsolicited), has_call);
    }
}

#[tokio::test]
async fn calls_that_race_for_the_last_room_get_a_place_each_or_none() {
    let daemon = controlled(&format!("{MANUAL}max_fixed = 0.5")).await;
    let control = daemon.control().await;
    let reserve = async |n: u32| control.clone().reserve(call(&n.to_string(), 10)).await;
    let mut offsets = Vec::new();
    for outcome in join_all((0..30).map(reserve)).await {
        match outcome {
            Ok(answer) => offsets.push(answer.into_inner().reservation.unwrap().offset.unwrap()),
            Err(status) => assert!(is_no_room(&status), "{status}"),
        }
    }
    offsets.sort_unstable();
    assert!(offsets.into_iter().eq((0..80).step_by(10)));
    assert_eq!(daemon.metric(&["grantd_reservations{"]).await, 8.0);
    assert_eq!(daemon.metric(&["grantd_reservations_refused_total"]).await, 22.0);
}
