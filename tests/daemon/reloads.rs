//! Reading the settings again: by call, by signal, and when they change.

use std::{fs, os::unix::fs::symlink};

use grantd::internals::proto::{rejection::Reason, *};
use rustix::process::Signal;
use tempfile::TempDir;
use tonic::{Code, Status};

use crate::harness::*;

const LAST_RELOAD: &[&str] = &["grantd_config_last_reload_successful"];

fn manual(name: &str, more: &str) -> String {
    format!("{MANUAL}name = '{name}'\n{more}\n")
}

async fn start(settings: &str, flags: &[&str]) -> Daemon {
    Daemon::start_in(TempDir::new().unwrap(), settings, &[&["--control"], flags].concat()).await
}

async fn reload(daemon: &Daemon, settings: &str) -> Result<ReloadResponse, Status> {
    daemon.write("grantd.toml", settings);
    Ok(daemon.control().await.reload(ReloadRequest {}).await?.into_inner())
}

async fn channels(daemon: &Daemon) -> Vec<Channel> {
    daemon
        .connect()
        .await
        .list_channels(ListChannelsRequest {})
        .await
        .unwrap()
        .into_inner()
        .channels
}

async fn open_on(daemon: &Daemon, channel: &str) -> Stream {
    let mut stream = Stream::open(&daemon.connect().await).await.unwrap();
    stream.send(ScheduleRequest { channel: channel.into(), ..Default::default() });
    stream.step(datagrams(50, 70), 0).await;
    stream
}

#[tokio::test]
async fn a_reload_adds_changes_and_removes_channels_and_flags_still_win() {
    let before = ["same", "other", "old"].map(|name| manual(name, "")).concat();
    let daemon = start(&before, &["--window", "32"]).await;
    let (mut other, mut old) = (open_on(&daemon, "other").await, open_on(&daemon, "old").await);
    let after =
        [manual("new", ""), manual("other", "policy = 'fill'"), manual("same", "window = 9")];
    let ReloadResponse { added, changed, removed } =
        reload(&daemon, &after.concat()).await.unwrap();
    assert_eq!([added, changed, removed], [["new"], ["other"], ["old"]]);

    let listed = channels(&daemon).await;
    let listed: Vec<_> = listed.iter().map(|it| (&*it.name, &*it.policy, it.window)).collect();
    assert_eq!(listed, [("new", "ffd-f", 32), ("other", "fill", 32), ("same", "ffd-f", 32)]);
    assert_eq!(old.read().await.unwrap_err().code(), Code::Unavailable);
    assert!(old.rejections.iter().map(Rejection::reason).eq([Reason::ShuttingDown; 50]));
    other.finish().await.unwrap();
    assert_eq!(other.granted(), 50);
    let page = daemon.fetch("GET /metrics").await;
    assert!(page.contains("channel=\"new\"") && !page.contains("channel=\"old\""));
}

#[tokio::test]
async fn a_reload_that_fails_anywhere_changes_nothing_and_says_why() {
    let good = [manual("a", ""), manual("b", "")].concat();
    let daemon = start(&good, &[]).await;
    let reserve = ReserveRequest { channel: "b".into(), ..call("voice", 6) };
    daemon.control().await.reserve(reserve).await.unwrap();
    let before = channels(&daemon).await;
    let with = |root: &str, b: &str| {
        [root.into(), manual("new", ""), manual("a", "policy = 'fill'"), manual("b", b)].concat()
    };
    for (settings, words) in [
        (String::new(), "no [[channel]]"),
        (with("", "window = 0"), "line 12"),
        (with("", "max_fixed = 0"), "`max_fixed`"),
        (
            with("[limits]\nstreams = 9\n", ""),
            "`limits.streams` has changed, which takes a restart",
        ),
        (with("", "overhead = 2"), "channel \"b\": `overhead` has changed, which takes a restart"),
        (with("", "map_interval = '1ms'"), "`map_interval` has changed"),
        (with("", "fixed = [{ kind = 'ranging', minislots = 1, period = 320 }]"), "\"voice\""),
    ] {
        let status = reload(&daemon, &settings).await.unwrap_err();
        assert!(
            status.code() == Code::FailedPrecondition && status.message().contains(words),
            "{status}"
        );
        assert_eq!((&channels(&daemon).await, daemon.metric(LAST_RELOAD).await), (&before, 0.0));
    }
    assert_eq!(reload(&daemon, &good).await.unwrap(), ReloadResponse::default());
    assert_eq!(daemon.metric(LAST_RELOAD).await, 1.0);
}

#[tokio::test]
async fn a_paced_channel_grants_no_minislot_twice_whatever_becomes_of_its_lead() {
    let paced = |name, lead| {
        format!("[[channel]]\nname = '{name}'\nmap_interval = '10ms'\nlead = '{lead}'\n")
    };
    let daemon = start(&paced("a", "1s"), &[]).await;
    let client = daemon.connect().await;
    let mut maps = vec![submit(&client, 160).await.unwrap()[0].map_number];
    for steps in [vec![("a", "100ms")], vec![("a", "1s")], vec![("b", "1s"), ("a", "100ms")]] {
        for (name, lead) in steps {
            reload(&daemon, &paced(name, lead)).await.unwrap();
        }
        maps.push(submit(&client, 160).await.unwrap()[0].map_number);
    }
    assert!(maps.is_sorted_by(|one, next| one < next), "{maps:?}");
}

#[tokio::test]
async fn sighup_survives_a_file_that_is_gone_or_cannot_be_read_twice() {
    let daemon = Daemon::start(MANUAL).await;
    let file = daemon.folder.path().join("grantd.toml");
    fs::remove_file(&file).unwrap();
    daemon.signal(Signal::HUP);
    daemon.await_metric(LAST_RELOAD, 0).await;
    symlink("/dev/null", &file).unwrap();
    daemon.signal(Signal::HUP);
    eventually("a second failure", async || daemon.log().contains("not a stored file")).await;
    submit(&daemon.connect().await, 4).await.unwrap();
}

#[tokio::test]
async fn changed_files_are_reloaded_even_behind_a_link_and_after_a_failure() {
    let daemon = start(MANUAL, &["--reload-on-change"]).await;
    let folder = daemon.folder.path();
    daemon.write("next", &format!("[control]\ntoken_file = 'token'\n{MANUAL}policy = 'fill'"));
    symlink("next", folder.join("link")).unwrap();
    fs::rename(folder.join("link"), folder.join("grantd.toml")).unwrap();
    daemon.await_metric(LAST_RELOAD, 0).await;

    daemon.write("token", "a token that came late");
    daemon.await_metric(LAST_RELOAD, 1).await;
    assert_eq!(channels(&daemon).await[0].policy, "fill");
    assert_eq!(daemon.logged("a reload failed").len(), 1);
}

#[test]
fn there_must_be_a_file_to_watch() {
    let folder = TempDir::new().unwrap();
    let mut serve = grantd(folder.path());
    serve.args(["serve", "--reload-on-change", "--listen", "127.0.0.1:0"]);
    let (code, message) = complaint(&serve.output().unwrap());
    assert!(code == Some(2) && message.contains("--config"), "{message}");
}
