//! Replays on a channel with profiles.

use serde_json::json;

use crate::folder::Folder;

/// A 64-byte frame takes 4 minislots alone, and ten of them 25 in one burst.
const SETTINGS: &str = r#"
[[channel]]
minislot_symbols = 64
[[channel.profile]]
name = "short"
bits_per_symbol = 4
preamble_symbols = 36
guard_symbols = 8
codeword_bytes = 78
parity_bytes = 12
max_minislots = 7
[[channel.profile]]
name = "<long>, 16"
bits_per_symbol = 4
preamble_symbols = 52
guard_symbols = 8
codeword_bytes = 224
parity_bytes = 16
[[channel.flow]]
sid = "10-19"
concatenate = true
"#;

fn folder(trace: &str) -> Folder {
    Folder::with(&[("s.toml", SETTINGS), ("t.csv", trace)])
}

#[test]
fn grants_name_their_burst_and_profile_and_all_wait_for_its_end() {
    let folder = folder(&format!("time,bytes,sid\n{}1,64,1\n", "0,64,10\n".repeat(10)));
    let call = "t.csv --config s.toml --gaps 99 --policy nf-f";
    let text = folder.text(&format!("replay {call} --grants -"));
    let rows: Vec<&str> = text.lines().collect();
    assert!(rows[0].ends_with(",end_seconds,concatenated,profile"));
    assert_eq!(
        rows[1],
        r#"nf-f,0,10,0,2,201,25,5,0,true,64,0.000000000,0.004520000,false,"<long>, 16""#
    );
    assert_eq!(
        rows[10],
        r#"nf-f,9,10,0,2,201,0,0,0,true,64,0.000000000,0.004520000,true,"<long>, 16""#
    );
    assert!(rows[11].ends_with(",false,short"), "{text}");

    let result = &folder.json(call)["results"][0];
    assert_eq!([&result["bursts"], &result["wait_seconds"]["p50"]], [&json!(2), &json!(0.00452)]);
    let short =
        json!({"profile": "short", "bursts": 1, "pieces": 1, "minislots": 4, "payload_bytes": 64});
    assert_eq!(result["profiles"][0], short);
}

#[test]
fn goodput_leads_and_shows_what_concatenation_gains() {
    let folder = folder("");
    let call = |sid| {
        format!(
            "--workload acks --count 9500 --sids 4 --first-sid {sid} --config s.toml --gaps 152"
        )
    };
    let goodput = |sid| folder.json(&call(sid))["results"][1]["goodput"].as_f64().unwrap();
    assert!(goodput(1) == 16.0 && (26.0..27.1).contains(&goodput(10)), "{}", goodput(10));

    let text = folder.text(&format!("replay {} --report report.html", call(1)));
    let row = |start| text.lines().find(|line| line.starts_with(start)).unwrap().split_whitespace();
    assert_eq!(row("policy").nth(1), Some("goodput"));
    assert_eq!(row("nf-f").skip(1).take(3).collect::<Vec<_>>(), ["9.73", "Mbit/s", "16.00"]);
    assert!(text.lines().last().unwrap().contains("9.73 Mbit/s"), "{text}");
    let report = folder.read("report.html");
    assert!(report.contains("64 bytes in 1 piece") && !report.contains("<long>"));
}

#[test]
fn a_channel_that_bursts_fill_is_not_called_lightly_loaded() {
    let call = "replay --workload acks --count 9000 --rate 15000 --config s.toml --gaps 152";
    let text = folder("").text(call);
    assert!(text.lines().last().unwrap().starts_with("The policy hardly matters"), "{text}");
}

#[test]
fn a_request_that_no_burst_suits_is_explained() {
    for (minislots, words) in [(1, "holds a byte"), (300, "longest burst")] {
        let text =
            folder(&format!("minislots\n{minislots}\n")).text("replay t.csv --config s.toml");
        assert!(text.lines().last().unwrap().contains(words), "{text}");
    }
}
