//! `ListFlows`, `ListTotals`, `grantd status`, and the metrics of what flows are promised.

use std::{
    io::{BufRead, BufReader},
    process::{Command, Stdio},
};

use grantd::internals::proto::{list_flows_request::Order, *};
use rustix::process::Signal;
use serde_json::{Value, json};
use tonic::Code;

use crate::harness::*;

/// Its MAPs are one gap of 100.
const TIERS: &str = "[[channel]]\nclock = 'manual'\nmap_minislots = 100\nmax_backlog = '1h'\n\
    [[channel.flow]]\nsid = 7\npriority = 7\nweight = 3\n\
    [[channel.flow]]\nsid = 8\npriority = 7\n";

fn of_sid(sid: u32, count: u64, minislots: u32) -> Vec<Datagram> {
    datagrams(count, minislots).into_iter().map(|datagram| Datagram { sid, ..datagram }).collect()
}

/// A daemon that has been sent `datagrams`, and has then published `maps`.
async fn after(settings: &str, datagrams: Vec<Datagram>, maps: u32) -> (Daemon, Stream) {
    let daemon = Daemon::start(settings).await;
    let mut stream = Stream::open(&daemon.connect().await).await.unwrap();
    stream.send(ScheduleRequest { advance: Some(maps), ..request(datagrams) });
    stream.read().await.unwrap();
    (daemon, stream)
}

/// SIDs 7 and 8 fill the channel, SID 0 starves with the most waiting, and SID 9 sends nonsense.
async fn busy() -> (Daemon, Stream) {
    let flows = [of_sid(7, 500, 50), of_sid(8, 500, 50), of_sid(0, 600, 50), of_sid(9, 3, 0)];
    after(TIERS, flows.concat(), 100).await
}

async fn list(daemon: &Daemon, request: ListFlowsRequest) -> ListFlowsResponse {
    daemon.connect().await.list_flows(request).await.unwrap().into_inner()
}

fn sids(listing: &ListFlowsResponse) -> Vec<u32> {
    listing.flows.iter().map(|flow| flow.rule.as_ref().unwrap().sid).collect()
}

fn status(daemon: &Daemon, flags: &str) -> Command {
    let mut command = grantd(daemon.folder.path());
    command.args(["status", "--to", &daemon.grpc.to_string()]).args(flags.split_whitespace());
    command
}

fn printed(mut command: Command) -> String {
    let output = command.output().unwrap();
    assert_eq!(complaint(&output), (Some(0), String::new()));
    String::from_utf8(output.stdout).unwrap()
}

#[tokio::test]
async fn flows_are_ranked_by_the_figure_that_is_asked_for() {
    let (daemon, _stream) = busy().await;
    for (order, expected) in
        [(Order::Unspecified, [7, 8, 0]), (Order::Waiting, [0, 8, 7]), (Order::Rejected, [9, 7, 8])]
    {
        let request = ListFlowsRequest { limit: 3, order: order.into(), ..Default::default() };
        let listing = list(&daemon, request).await;
        assert_eq!((sids(&listing), listing.total), (expected.into(), 4), "{order:?}");
    }
}

#[tokio::test]
async fn named_sids_come_in_their_order_whether_or_not_they_have_sent() {
    let (daemon, _stream) = busy().await;
    let named = vec![55, 0, 8, 0, 7];
    let listing =
        list(&daemon, ListFlowsRequest { sids: named.clone(), ..Default::default() }).await;
    assert_eq!((sids(&listing), listing.total), (named, 4));
    let [silent, zero, light, _, heavy] = &listing.flows[..] else { unreachable!() };
    let rule =
        FlowRule { sid: 55, weight: Some(1), concatenate: Some(false), ..Default::default() };
    assert_eq!(*silent, Flow { rule: Some(rule), ..Default::default() });
    assert_eq!((zero.hold(), zero.waiting_bytes), (flow::Hold::Priority, 600 * 50 * 32));
    assert_eq!(listing.total_recent_bps, light.recent_bps + heavy.recent_bps);
    assert_eq!(light.granted_minislots + heavy.granted_minislots, 100 * 100);
}

#[tokio::test]
async fn listings_and_metrics_see_every_flow_however_many_slices_that_takes() {
    let crowd = (100..12_100).flat_map(|sid| of_sid(sid, 1, sid / 100));
    let (daemon, _stream) = after(TIERS, crowd.chain(of_sid(7, 1, 1)).collect(), 0).await;
    let by_waiting = ListFlowsRequest { order: Order::Waiting.into(), ..Default::default() };
    let listing = list(&daemon, by_waiting.clone()).await;
    assert_eq!((sids(&listing), listing.total), ((12_000..12_100).collect(), 12_001));
    let listing = list(&daemon, ListFlowsRequest { limit: u32::MAX, ..by_waiting }).await;
    assert_eq!(listing.flows.len(), 10_000);
    assert_eq!(daemon.metric(&["grantd_queue_flows"]).await, 12_001.0);
    assert_eq!(daemon.metric(&["grantd_queue_weight", "priority=\"7\""]).await, 3.0);
}

#[tokio::test]
async fn a_wrong_listing_is_refused() {
    let daemon = Daemon::start(MANUAL).await;
    let mut client = daemon.connect().await;
    let plain = ListFlowsRequest::default;
    for (request, code, word) in [
        (ListFlowsRequest { sids: vec![1; 10_001], ..plain() }, Code::InvalidArgument, "`sids`"),
        (ListFlowsRequest { order: 99, ..plain() }, Code::InvalidArgument, "`order`"),
        (ListFlowsRequest { channel: "other".into(), ..plain() }, Code::NotFound, "other"),
    ] {
        let status = client.list_flows(request).await.unwrap_err();
        assert!(status.code() == code && status.message().contains(word), "{status}");
    }
}

#[tokio::test]
async fn a_daemon_that_is_full_of_streams_still_gives_its_status() {
    let (daemon, _stream) = after(&format!("[limits]\nstreams = 1\n{MANUAL}"), vec![], 1).await;
    assert!(Stream::open(&daemon.connect().await).await.is_err());
    assert!(printed(status(&daemon, "--channel default")).contains("remembers 0 flows"));
}

#[tokio::test]
async fn the_metrics_show_a_minimum_rate_that_is_not_kept() {
    // Only every hundredth MAP has a gap that the datagrams of SID 1 fit.
    let regions = (1..100).map(|map| {
        format!(
            "[[channel.fixed]]\nkind = 'request'\nminislots = 50\nperiod = 10000\noffset = {}\n",
            100 * map
        )
    });
    let settings = format!(
        "{TIERS}[[channel.flow]]\nsid = 1\nmin_rate_bps = 3_232_000\n{}",
        regions.collect::<String>()
    );
    for (no_fragment, behind) in [(false, 0.0..0.01), (true, 0.25..1.5)] {
        let own = of_sid(1, 2000, 80).into_iter().map(|it| Datagram { no_fragment, ..it });
        let (daemon, _stream) =
            after(&settings, own.chain(of_sid(7, 2000, 80)).collect(), 950).await;
        let seconds = daemon.metric(&["grantd_min_rate_behind_seconds"]).await;
        assert!(behind.contains(&seconds), "{seconds} s with no_fragment {no_fragment}");
        assert_eq!(daemon.metric(&["grantd_min_rate_promised_ratio"]).await, 0.5);
    }
}

#[tokio::test]
async fn status_names_the_trouble_and_the_flows() {
    let (daemon, _stream) = busy().await;
    let words =
        |flags| printed(status(&daemon, flags)).split_whitespace().collect::<Vec<_>>().join(" ");
    let overview = words("");
    assert!(
        overview
            .contains("default 12.8 Mbit/s 100.0% 0.0% 1,400 200 ms 3 0 rejected, backlog, full"),
        "{overview}"
    );
    assert!(!overview.contains("SID"), "{overview}");
    let flows = words("--sid 0,7-8");
    for part in [
        "Rejected: 3 invalid.",
        "0 0 bit/s 0.0% priority 600 – – 0 priority 0 7 ",
        "priority 7, weight 3 8 ",
    ] {
        assert!(flows.contains(part), "{part} is not in {flows}");
    }

    let report: Value =
        serde_json::from_str(&printed(status(&daemon, "--json --sort rejected --limit 1")))
            .unwrap();
    let (channel, flows) = (&report["channels"][0], report["flows"].as_array().unwrap());
    assert_eq!(channel["trouble"], json!(["rejected", "backlog", "full"]));
    assert_eq!(channel["since_start"]["rejected_datagrams"]["invalid"], 3);
    assert_eq!(
        (flows.len(), &flows[0]["sid"], &flows[0]["rejected_datagrams"]),
        (1, &json!(9), &json!(3))
    );
}

#[tokio::test]
async fn status_says_what_is_wrong_with_its_flags() {
    let daemon = Daemon::start("[[channel]]\nname = 'a'\n[[channel]]\nname = 'b'").await;
    for (flags, words) in [
        ("--sid 1", "choose with --channel from \"a\", \"b\""),
        ("--channel c", "there is no channel \"c\""),
        ("--channel a --sid 1-4294967295", "over 10,000 SIDs"),
        ("--channel a --sid 9-1", "rising range"),
    ] {
        let (code, complaint) = complaint(&status(&daemon, flags).output().unwrap());
        assert!(code == Some(2) && complaint.contains(words), "{flags}: {complaint}");
    }
}

#[tokio::test]
async fn a_watched_status_goes_on_until_the_daemon_is_gone() {
    let daemon = Daemon::start(MANUAL).await;
    let mut command = status(&daemon, "--watch --json");
    let mut watch = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(watch.stdout.take().unwrap()).lines();
    for line in lines.by_ref().take(2) {
        let report: Value = serde_json::from_str(&line.unwrap()).unwrap();
        assert_eq!(report["channels"][0]["name"], "default");
    }
    daemon.signal(Signal::KILL);
    let (code, complaint) = complaint(&watch.wait_with_output().unwrap());
    assert!(code == Some(1) && complaint.contains("lost the daemon"), "{complaint}");
}
