//! The daemon's main job, and what its metrics say of it.

use grantd::internals::proto::*;
use tonic::Code;
use tonic_types::StatusExt;

use crate::harness::*;

#[tokio::test]
async fn metrics_agree_with_the_answers_on_every_clock() {
    for clock in ["paced", "demand", "manual"] {
        let daemon = Daemon::start(&format!("{LEISURELY}clock = '{clock}'\npolicy = 'nf-f'")).await;
        let mut stream = Stream::open(&daemon.connect().await).await.unwrap();
        stream.send(request([datagrams(2, 0), datagrams(3, 70)].concat()));
        stream.finish().await.unwrap();

        let pieces: Vec<_> =
            stream.grants.iter().map(|it| (it.id, it.start % 100, it.minislots, it.last)).collect();
        assert_eq!(
            pieces,
            [
                (0, 0, 70, true),
                (1, 70, 30, false),
                (1, 0, 42, true),
                (2, 42, 58, false),
                (2, 0, 14, true)
            ]
        );
        assert_eq!(stream.rejections.len(), 2);
        for (series, value) in [
            (&["grantd_datagrams_received_total"][..], 5),
            (&["grantd_datagrams_granted_total"], 3),
            (&["grantd_datagrams_rejected_total", "invalid"], 2),
            (&["grantd_cuts_total"], 2),
            (&["grantd_minislots_total", "payload"], 210),
            (&["grantd_minislots_total", "overhead"], 4),
            (&["grantd_grant_wait_seconds_count"], 3),
            (&["grantd_streams"], 0),
            (&["grpc_server_handled_total", "\"Schedule\"", "\"OK\""], 1),
        ] {
            daemon.await_metric(series, value).await;
        }
    }
}

#[tokio::test]
async fn submit_gives_a_rejection_as_a_status() {
    let daemon = Daemon::start(MANUAL).await;
    let client = daemon.connect().await;
    assert_eq!(submit(&client, 65_535).await.unwrap().len(), 413);
    for (minislots, reason) in [(0, "INVALID"), (65_536, "TOO_LARGE")] {
        let status = submit(&client, minislots).await.unwrap_err();
        let info = status.get_details_error_info().unwrap();
        assert_eq!(
            (status.code(), &*info.domain, &*info.reason),
            (Code::InvalidArgument, "grantd", reason)
        );
    }
    daemon.await_metric(&["\"Submit\"", "InvalidArgument"], 2).await;
}

#[tokio::test]
async fn a_stream_gets_its_answers_before_the_error_that_ends_it() {
    let daemon = Daemon::start(MANUAL).await;
    let mut stream = Stream::open(&daemon.connect().await).await.unwrap();
    stream.send(request([datagrams(1, 0), datagrams(4, 9)].concat()));
    stream.send(ScheduleRequest { channel: "é".repeat(100_000), ..request(datagrams(1, 9)) });
    let status = stream.read().await.unwrap_err();
    assert_eq!((status.code(), stream.rejections.len()), (Code::InvalidArgument, 1));
    assert!(status.message().contains("bound to channel \"default\""), "{status}");
    daemon.await_metric(&["grantd_datagrams_abandoned_total"], 4).await;
}

#[tokio::test]
async fn send_loses_nothing_to_a_full_queue() {
    let daemon = Daemon::start("[[channel]]\nlead = '100ms'\nmax_backlog = '20ms'").await;
    let mut send = grantd(daemon.folder.path());
    send.args([
        "send",
        "--workload",
        "cable",
        "--count",
        "1000",
        "--json",
        "--to",
        &daemon.grpc.to_string(),
    ]);
    let summary: serde_json::Value =
        serde_json::from_slice(&send.output().unwrap().stdout).unwrap();
    assert_eq!((&summary["granted"], &summary["rejected"]), (&1000.into(), &0.into()));
    daemon.await_metric(&["grantd_datagrams_granted_total"], 1000).await;
}

#[test]
fn check_shows_the_gaps_or_exits_with_2() {
    let folder = tempfile::tempdir().unwrap();
    let output =
        grantd(folder.path()).arg("check").env("GRANTD_PORT", "tcp://injected").output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("80, 62 in every MAP"));

    std::fs::write(folder.path().join("a.toml"), "\u{feff}[[channel]]\r\nwindw = 3\r\n").unwrap();
    for (file, cause) in [
        ("a.toml", "a.toml, line 2: unknown key `windw`; did you mean `window`?"),
        ("b.toml", "b.toml"),
    ] {
        let (code, message) =
            complaint(&grantd(folder.path()).args(["check", "--config", file]).output().unwrap());
        assert!(code == Some(2) && message.contains(cause), "{message}");
    }
}

#[test]
fn names_are_taken_in_any_letter_case() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.toml"), "[[channel]]\npolicy = 'BFD-F'\nclock = 'Manual'")
        .unwrap();
    let check = || grantd(folder.path());
    for command in [
        check().args(["check", "--config", "a.toml"]),
        check().args(["check", "--policy", "Bfd-F", "--clock", "MANUAL"]),
        check().arg("check").env("GRANTD_POLICY", "BFD-f").env("GRANTD_CLOCK", "manuaL"),
    ] {
        let output = command.output().unwrap();
        assert!(
            String::from_utf8_lossy(&output.stdout).contains("manual clock, bfd-f"),
            "{output:?}"
        );
    }
    let (code, message) = complaint(&check().args(["check", "--policy", "BFD"]).output().unwrap());
    assert!(code == Some(2) && message.contains("'BFD'") && message.contains("bfd-f"), "{message}");
}
