//! `grantd flow`, `reserve`, `release`, `reload` and `changes`.

use std::fs;

use grantd::internals::proto::*;
use serde_json::json;

use crate::harness::*;

async fn controlled(more: &str) -> Daemon {
    Daemon::start(&format!("[control]\n{MANUAL}{more}")).await
}

#[tokio::test]
async fn commands_take_times_and_rates_as_people_write_them() {
    let daemon = controlled("").await;
    let set = "flow set 7,9-10 --priority 3 --max-rate 2M --min-rate 64k --max-wait 30ms";
    assert_eq!(daemon.text(set), "set 3 flows, from MAP 0 on\n");
    assert_eq!(daemon.answer("flow reset 8-10"), json!({ "flows": 3, "map_number": 0 }));
    let voice = json!({ "name": "voice", "kind": "unsolicited", "sid": 7, "minislots": 7, "period": 1600, "offset": 0 });
    assert_eq!(
        daemon.answer("reserve voice --sid 7 --bytes 200 --every 20ms")["reservation"],
        voice
    );
    assert_eq!(
        daemon.text("reserve poll --kind request --minislots 1 --every 500us --offset 30"),
        "reserved \"poll\": 1 minislot at offset 30 in every 40, from MAP 0 on\n"
    );
    assert_eq!([(); 2].map(|()| daemon.answer("release poll")["existed"].clone()), [true, false]);

    let rule = json!({ "sid": 7, "priority": 3, "max_rate_bps": 2_000_000, "min_rate_bps": 64_000, "max_wait_ns": 30_000_000 });
    let channel = json!({ "name": "default", "rules": [rule], "reservations": [voice] });
    assert_eq!(daemon.answer("changes"), json!({ "channels": [channel] }));
    let table = daemon.text("changes");
    assert!(table.contains("1 rule, 1 reservation") && table.contains("30 ms"), "{table}");

    daemon.write("grantd.toml", &format!("[control]\n{MANUAL}window = 9"));
    assert_eq!(daemon.text("reload"), "reloaded; changed \"default\"\n");
}

#[tokio::test]
async fn a_wrong_command_names_its_cause() {
    let daemon = controlled("").await;
    daemon.write("half.json", "{\"channels\": [\n{\"name\": \"a\", \"rule\": []");
    daemon.write("key.json", r#"{"channels": [{"name": "a", "rules": [{"sid": 1, "rate": 9}]}]}"#);
    for (words, code, cause) in [
        ("flow set 0", 2, "a SID from 1"),
        ("flow set 1-4294967295", 2, "over 10000 SIDs"),
        ("flow set 1 --max-rate 2MB", 2, "bits a second"),
        ("flow set 1 --priority 8", 1, "`priority`"),
        ("flow set 1 --channel other", 2, "no channel \"other\""),
        ("reserve a --sid 1 --bytes 9 --every 3ms", 2, "MAP of 2 ms"),
        ("reserve a --sid 1 --bytes 9 --every 1ns", 2, "--every"),
        ("reserve a --sid 1 --bytes 9", 2, "--every"),
        ("reserve a --sid 1 --minislots 121 --every 2ms", 1, "`max_fixed`"),
        ("reload --token-file absent", 2, "--token-file absent"),
        ("changes --apply half.json", 2, "half.json, line 2"),
        ("changes --apply key.json", 2, "`concatenate`"),
    ] {
        let (exit, message) = complaint(&daemon.command(words));
        assert!(exit == Some(code) && message.contains(cause), "{words}: {message}");
    }
}

#[tokio::test]
async fn saved_changes_restore_a_successor() {
    // The first SID's minimum rate fits only once the last has given up that of the settings.
    let greedy = "name = 'a'\nflow = [{ sid = 20000, min_rate_bps = 15_000_000 }]\n";
    let settings = format!("{greedy}{MANUAL}name = 'b'");
    let (first, second) = (controlled(&settings).await, controlled(&settings).await);
    for words in [
        "flow set 10001-20000 --weight 2 --channel a",
        "flow set 1 --min-rate 15M --max-burst 9k --channel a",
        "reserve y --sid 1 --minislots 9 --every 20ms --channel b",
        "reserve x --sid 2 --minislots 5 --every 10ms --channel b",
    ] {
        first.text(words);
    }
    assert_eq!(first.text("changes --save saved"), "saved 10,001 rules and 2 reservations\n");
    fs::copy(first.folder.path().join("saved"), second.folder.path().join("saved")).unwrap();
    for _ in 0..2 {
        let applied = second.answer("changes --apply saved");
        assert_eq!(applied, json!({ "rules": 10_001, "reservations": 2, "refused": 0 }));
    }
    assert!(first.answer("changes") == second.answer("changes"));

    let instance = async |daemon: &Daemon| {
        daemon
            .connect()
            .await
            .list_channels(ListChannelsRequest {})
            .await
            .unwrap()
            .into_inner()
            .instance
    };
    assert_eq!(instance(&first).await, instance(&first).await);
    assert_ne!(instance(&first).await, instance(&second).await);
}

#[tokio::test]
async fn a_saved_change_that_is_refused_costs_no_other() {
    let daemon = controlled("fixed = [{ kind = 'request', minislots = 8, period = 160 }]").await;
    let at = |name, offset| json!({ "name": name, "kind": "ranging", "sid": 0, "minislots": 4, "period": 160, "offset": offset });
    let channels = [
        json!({ "name": "gone", "rules": [{ "sid": 1 }] }),
        json!({ "name": "default", "reservations": [at("clashes", 0), at("fits", 8)] }),
    ];
    daemon.write("saved", &json!({ "channels": channels }).to_string().replace("rang", "RANG"));
    let (code, message) = complaint(&daemon.command("changes --apply saved"));
    let names_both = message.contains("gone") && message.contains("clashes");
    assert!(code == Some(1) && names_both && message.contains("refused 2 changes"), "{message}");
    assert_eq!(daemon.answer("changes")["channels"][0]["reservations"], json!([at("fits", 8)]));
}
