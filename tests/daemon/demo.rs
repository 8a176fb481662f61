//! `serve --demo`.

use grantd::internals::proto::*;

use crate::harness::*;

async fn demo(settings: &str) -> Daemon {
    Daemon::start_in(tempfile::tempdir().unwrap(), settings, &["--demo"]).await
}

/// The rules of the flows that have had grants, by SID, once there are nine.
async fn served(daemon: &Daemon) -> Vec<FlowRule> {
    let (mut client, mut rules) = (daemon.connect().await, Vec::new());
    eventually("nine flows", async || {
        let flows =
            client.list_flows(ListFlowsRequest::default()).await.unwrap().into_inner().flows;
        rules = flows
            .into_iter()
            .filter(|it| it.granted_datagrams > 0)
            .flat_map(|it| it.rule)
            .collect();
        rules.len() >= 9
    })
    .await;
    rules.sort_by_key(|rule| rule.sid);
    rules
}

#[tokio::test]
async fn the_demo_makes_traffic_and_says_where_to_look() {
    let daemon = demo("").await;
    eventually("a cut", async || daemon.metric(&["grantd_cuts_total"]).await > 0.0).await;
    let link = format!("http://{}/metrics", daemon.web);
    eventually("the link", async || daemon.log().contains(&link)).await;
}

#[tokio::test]
async fn without_settings_it_has_tiers_and_a_call_that_comes_and_goes() {
    let daemon = demo("").await;
    let rules = served(&daemon).await;
    let tiers = (rules[0].priority, rules[1].weight, rules[8].max_rate_bps);
    assert_eq!(tiers, (7, Some(4), Some(3_000_000)));
    for calls in [1, 0] {
        daemon.await_metric(&["grantd_reservations{"], calls).await;
    }
}

#[tokio::test]
async fn with_settings_it_sends_in_their_tiers_and_not_on_their_calls() {
    let daemon = demo(include_str!("../../deploy/upstream.toml")).await;
    let sids: Vec<u32> = served(&daemon).await.iter().map(|rule| rule.sid).collect();
    assert_eq!(sids, [10, 100, 101, 102, 103, 1000, 1001, 1002, 1003]);
}
