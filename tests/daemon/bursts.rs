//! Changing a channel that has burst profiles.

use std::fs;

use grantd::internals::proto::{datagram::Size, *};
use serde_json::json;

use crate::harness::*;

/// A minislot holds 8 bytes under `slow`, and 32 under the others. A preamble takes one.
const SETTINGS: &str = "[control]
[[channel]]
clock = 'manual'
minislot_symbols = 64
profiles = ['slow']
profile = [
  { name = 'slow', bits_per_symbol = 1, preamble_symbols = 64, guard_symbols = 0 },
  { name = 'brief', bits_per_symbol = 4, preamble_symbols = 64, guard_symbols = 0, max_minislots = 7 },
  { name = 'fast', bits_per_symbol = 4, preamble_symbols = 64, guard_symbols = 0 },
]
";

#[tokio::test]
async fn what_waits_is_costed_again_when_its_sid_gets_other_profiles() {
    let daemon = Daemon::start(SETTINGS).await;
    let mut stream = Stream::open(&daemon.connect().await).await.unwrap();
    let frame = |sid| Datagram { sid, size: Some(Size::Bytes(58)), ..Default::default() };
    stream.step([1, 1, 2, 2, 3, 3].map(frame).into(), 0).await;
    daemon.text("flow set 2 --profiles fast");
    daemon.text("flow set 3 --profiles brief,fast --concatenate");
    stream.step(Vec::new(), 1).await;
    let lengths = |sid| {
        Vec::from_iter(stream.grants.iter().filter(|it| it.sid == sid).map(|it| it.minislots))
    };
    assert_eq!([1, 2, 3].map(lengths), [[9, 9], [3, 3], [6, 0]]);
}

#[tokio::test]
async fn profiles_size_a_call_and_are_carried_over_to_a_successor() {
    let (first, second) = (Daemon::start(SETTINGS).await, Daemon::start(SETTINGS).await);
    first.text("flow set 2 --profiles brief,fast --concatenate=false");
    let reserve =
        |sid| first.answer(&format!("reserve {sid} --sid {sid} --bytes 218 --every 20ms"));
    assert_eq!([1, 2].map(|sid| reserve(sid)["reservation"]["minislots"].clone()), [29, 8]);
    for (words, cause) in [
        ("flow set 2 --profiles brief", "the reservation \"2\""),
        ("flow set 2 --profiles fast,brief", "must rise"),
        ("flow set 2 --profiles quick", "has only"),
        ("reserve a --sid 1 --bytes 9k --every 20ms", "`bytes`"),
    ] {
        let (exit, message) = complaint(&first.command(words));
        assert!(exit == Some(1) && message.contains(cause), "{words}: {message}");
    }

    first.text("changes --save saved");
    fs::copy(first.folder.path().join("saved"), second.folder.path().join("saved")).unwrap();
    second.text("changes --apply saved");
    let restored = second.answer("changes");
    let rule =
        json!({ "sid": 2, "priority": 0, "profiles": ["brief", "fast"], "concatenate": false });
    assert_eq!(restored["channels"][0]["rules"], json!([rule]));
    assert_eq!(restored, first.answer("changes"));
    assert!(second.text("changes").contains("brief, fast, not concatenated"));
}

#[tokio::test]
async fn a_reload_changes_a_tiers_profiles_and_names_what_takes_a_restart() {
    let daemon = Daemon::start(SETTINGS).await;
    daemon.text("reserve voice --sid 1 --minislots 8 --every 20ms");
    let with = |line: &str| format!("{SETTINGS}{line}");
    for (settings, cause) in [
        (format!("[control]\n{MANUAL}"), "`minislot_symbols` has changed, which takes a restart"),
        (SETTINGS.replace("minislot_symbols = 64", "minislot_symbols = 32"), "`minislot_symbols`"),
        (SETTINGS.replace("['slow']", "['fast']"), "`profiles` has changed"),
        (SETTINGS.replace("= 7", "= 8"), "[[channel.profile]] has changed"),
        (with("concatenate = true"), "`concatenate` has changed"),
        (with("frame_header_bytes = 7"), "`frame_header_bytes` has changed"),
        (with("concatenation_header_bytes = 7"), "`concatenation_header_bytes` has changed"),
        (with("fragment_header_bytes = 7"), "`fragment_header_bytes` has changed"),
        (with("flow = [{ sid = 1, profiles = ['brief'] }]"), "the reservation \"voice\""),
    ] {
        daemon.write("grantd.toml", &settings);
        let (exit, message) = complaint(&daemon.command("reload"));
        assert!(exit == Some(1) && message.contains(cause), "{settings}: {message}");
    }
    daemon.write("grantd.toml", &with("flow = [{ sid = 1, profiles = ['fast'] }]"));
    assert_eq!(daemon.answer("reload")["changed"], json!(["default"]));
    let placed = daemon.answer("reserve video --sid 1 --bytes 218 --every 20ms");
    assert_eq!(placed["reservation"]["minislots"], 8);
}

#[tokio::test]
async fn a_docsis_channel_refuses_what_its_frames_cannot_say_or_change() {
    let settings = format!("[control]\n{}", include_str!("../../deploy/docsis.toml"));
    let daemon = Daemon::start(&settings).await;
    for words in ["flow set 8191-8192", "reserve a --sid 8192 --bytes 200 --every 20ms"] {
        let (exit, message) = complaint(&daemon.command(words));
        assert!(exit == Some(1) && message.contains("use 1 to 8191"), "{words}: {message}");
    }
    for (line, key) in [
        ("ucd_count = 2", "`docsis.ucd_count`"),
        ("data_backoff = [1, 2]", "`docsis.data_backoff`"),
        ("ack_delay = '2ms'", "`docsis.ack_delay`"),
    ] {
        daemon.write("grantd.toml", &settings.replace("ucd_count = 1", line));
        let (_, message) = complaint(&daemon.command("reload"));
        assert!(
            message.contains(&format!("{key} has changed, which takes a restart")),
            "{message}"
        );
    }
}
