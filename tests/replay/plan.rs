//! `grantd plan`.

use serde_json::{Value, json};

use crate::folder::Folder;

/// Each copy takes about a twentieth of the built-in channel.
const TRAFFIC: &str = "--workload imix-bytes --count 600 --rate 300";

fn plan(folder: &Folder, arguments: &str) -> Vec<Value> {
    let summary = serde_json::from_str(&folder.text(&format!("plan {arguments} --json")));
    summary.map(|it: Value| it["results"].as_array().unwrap().clone()).unwrap()
}

#[test]
fn replay_confirms_each_answer_and_fails_with_one_copy_more() {
    let folder = Folder::with(&[]);
    for result in plan(&folder, &format!("{TRAFFIC} --p99 15ms --seed 7")) {
        let (policy, copies) =
            (result["policy"].as_str().unwrap(), result["copies"].as_u64().unwrap());
        let waits = |copies| {
            let call = format!("{TRAFFIC} --seed 7 --policy {policy} --copies {copies}");
            folder.json(&call)["results"][0]["wait_seconds"].clone()
        };
        assert_eq!((&result["wait_seconds"], &result["limit"]), (&waits(copies), &json!("wait")));
        let p99 = |copies| waits(copies)["p99"].as_f64().unwrap();
        assert!(p99(copies) <= 0.015 && p99(copies + 1) > 0.015, "{result}");
    }
}

#[test]
fn it_says_what_limits_the_answer() {
    let rated = "[[channel]]\n[[channel.flow]]\nsid = \"4-999\"\nmax_rate_bps = 800_000";
    let short = "[[channel]]\nmax_backlog = \"10ms\"";
    let folder = Folder::with(&[("rated.toml", rated), ("short.toml", short)]);
    for (flags, limit, words) in [
        ("--p99 20ms --config rated.toml", "rate", "held to their own rate"),
        ("--p99 9s --config short.toml", "rejections", "the queue is full"),
        ("--p99 9s --gaps 10 --policy nf", "rejections", "Not even one copy fits"),
        ("--p99 1ms", "wait", "includes the lead of 3 ms"),
    ] {
        let policy = if flags.contains("--policy") { "" } else { " --policy nf-f" };
        let call = format!("{TRAFFIC} {flags}{policy}");
        assert_eq!(plan(&folder, &call)[0]["limit"], limit, "{call}");
        let text = folder.text(&format!("plan {call}"));
        assert!(text.lines().last().unwrap().contains(words), "{text}");
    }
}

#[test]
fn more_rejections_allow_more_copies() {
    let folder = Folder::with(&[("short.toml", "[[channel]]\nmax_backlog = \"10ms\"")]);
    let copies = ["0", "20%"].map(|share| {
        let call =
            format!("{TRAFFIC} --p99 1s --config short.toml --policy nf-f --max-rejected {share}");
        plan(&folder, &call)[0]["copies"].as_u64().unwrap()
    });
    assert!(0 < copies[0] && copies[0] < copies[1], "{copies:?}");
}

#[test]
fn none_is_0_and_null_and_the_search_stops_at_its_limit() {
    let folder = Folder::with(&[("sparse.csv", "time,bytes\n0,64\n100,64\n")]);
    let none = json!({"policy": "nf", "copies": 0, "wait_seconds": null, "limit": "wait"});
    assert_eq!(plan(&folder, "sparse.csv --p99 1ms --policy nf"), [none]);
    let text = folder.text("plan sparse.csv --p99 1s --policy nf");
    assert!(text.contains("the search stops at 8,191 copies"), "{text}");
}

#[test]
fn copies_that_leave_their_tier_are_pointed_out() {
    let settings = "[[channel]]\n[[channel.flow]]\nsid = \"100-104\"\npriority = 3";
    let call = format!("plan {TRAFFIC} --p99 20ms --policy nf-f --config s.toml --first-sid 100");
    let text = Folder::with(&[("s.toml", settings)]).text(&call);
    assert!(text.contains("Past 5 copies, SIDs fall under other rules"), "{text}");
}

#[test]
fn the_report_opens_as_the_terminal_ends_and_has_a_curve_for_each_policy() {
    let folder = Folder::with(&[]);
    let text = folder.text(&format!("plan {TRAFFIC} --p99 15ms --policy nf,fill --report p.html"));
    let (conclusion, report) = (text.lines().last().unwrap(), folder.read("p.html"));
    assert!(conclusion.starts_with("Choose fill") && report.contains(conclusion), "{text}");
    assert_eq!(report.matches(r#"<g class="curve"#).count(), 2);
}

#[test]
fn a_wrong_call_names_its_cure() {
    let folder =
        Folder::with(&[("untimed.csv", "bytes\n64\n"), ("once.csv", "time,bytes\n0,64\n")]);
    for (call, expected_code, cure) in [
        ("trace.csv", 2, "--p99"),
        ("trace.csv --p99 20", 2, "like 20ms"),
        ("trace.csv --p99 20ms --max-rejected 0.1", 2, "% sign"),
        ("trace.csv --p99 20ms --max-rejected 101%", 2, "0% to 100%"),
        ("trace.csv --p99 20ms --copies 3", 2, "drop --copies"),
        ("trace.csv --p99 20ms --saturate", 2, "drop --saturate"),
        ("trace.csv --p99 20ms --grants g.csv", 2, "grantd replay"),
        ("trace.csv --p99 20ms --report trace.csv", 2, "would both use"),
        ("trace.csv --p99 20ms --first-sid 4294967290", 1, "lower --first-sid"),
        ("untimed.csv --p99 20ms", 2, "--rate"),
        ("once.csv --p99 20ms", 1, "--rate"),
    ] {
        let (code, error) = folder.run(&format!("plan {call}"));
        assert!(code == expected_code && error.contains(cure), "{call}: {code}, {error}");
    }
}

#[test]
fn a_target_that_is_met_only_because_the_traffic_ends_is_pointed_out() {
    for (wait, is_behind) in [("15ms", false), ("800ms", true)] {
        let text = Folder::with(&[]).text(&format!("plan {TRAFFIC} --p99 {wait} --policy nf-f"));
        assert_eq!(text.contains("stays full until the traffic ends"), is_behind, "{text}");
    }
}
