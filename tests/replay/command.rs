//! Flags and outputs.

use serde_json::{Value, json};

use crate::folder::{Folder, TRACE};

#[test]
fn grants_on_standard_output_replace_the_tables() {
    let expected = "\
policy,id,sid,priority,map_number,start,minislots,overhead,fragment,last,payload_bytes,arrival_seconds,end_seconds
nf-f,0,7,0,2,201,60,0,0,true,1920,0.000000000,0.005220000
nf-f,1,8,0,2,261,39,1,0,false,1216,0.000000000,0.006000000
nf-f,1,8,0,3,301,23,1,1,true,704,0.000000000,0.006480000
nf-f,2,7,0,502,50201,5,0,0,true,160,1.000000000,1.004120000
";
    let outcome = Folder::with(&[]).replay("trace.csv --gaps 99 --policy nf-f --grants -");
    assert_eq!(outcome, (0, expected.into()));
}

#[test]
fn json_gives_each_policy_once_with_its_flows() {
    let summary = Folder::with(&[]).json("trace.csv --gaps 99 --policy nf-f,nf,nf-f");
    assert_eq!((&summary["datagrams"], &summary["bytes"]), (&json!(3), &json!(4000)));
    let [result, other] = &summary["results"].as_array().unwrap()[..] else {
        panic!("{summary}");
    };
    assert_eq!((&other["policy"], &result["loss"]), (&json!("nf"), &Value::Null));
    let waits = json!({"p50": 0.00648, "p99": 0.00648, "max": 0.00648});
    let flow = json!({"sid": 8, "priority": 0, "weight": 1, "granted": 1, "rejected": 0, "expired": 0, "payload_bytes": 1920, "share": 0.48, "wait_seconds": waits});
    assert_eq!(result["flows"][1], flow);
}

#[test]
fn traffic_that_is_all_rejected_has_no_loss_and_no_waits_and_says_why() {
    let folder = Folder::with(&[]);
    let call = "trace.csv --saturate --gaps 4 --policy nf --report report.html";
    let result = &folder.json(call)["results"][0];
    assert_eq!(result["rejected_by_reason"], json!({"too_large": 3}));
    assert!(result["loss"].is_null() && result["wait_seconds"]["max"].is_null());
    assert!(folder.replay(call).1.contains("uncut in the largest gap, of 4 minislots"));
    assert!(folder.read("report.html").contains("Nothing was granted"));
}

#[test]
fn one_of_several_channels_must_be_chosen() {
    let folder =
        Folder::with(&[("two.toml", "[[channel]]\nname = \"a\"\n[[channel]]\nname = \"b\"")]);
    for choice in ["", " --channel c"] {
        let (code, error) = folder.replay(&format!("trace.csv --config two.toml{choice}"));
        assert!(code == 2 && error.contains(r#"--channel from "a", "b""#), "{error}");
    }
    assert_eq!(folder.json("trace.csv --config two.toml --channel b")["channel"], "b");
}

#[test]
fn outputs_may_not_overwrite_an_input_or_each_other() {
    let folder = Folder::with(&[]);
    for outputs in ["--grants ./trace.csv", "--grants out --report ./out", "--json --report -"] {
        let (code, error) = folder.replay(&format!("trace.csv {outputs}"));
        assert!(code == 2 && error.contains("would both use"), "{error}");
    }
    for inputs in ["trace.csv --config a.toml --report a.toml", "- --config -"] {
        let (code, error) = folder.replay(inputs);
        assert!(code == 2 && error.contains("would both use"), "{error}");
    }
    assert_eq!(folder.read("trace.csv"), TRACE);
}

#[test]
fn an_old_report_survives_a_bad_trace_and_is_replaced_after_a_good_one() {
    let (bad, old) = (format!("{TRACE}2,lots,7\n"), "old".repeat(100_000));
    let folder = Folder::with(&[("bad.csv", &bad), ("report.html", &old)]);
    assert_eq!(folder.replay("bad.csv --report report.html").0, 1);
    assert_eq!(folder.read("report.html"), old);
    assert_eq!(folder.replay("trace.csv --report report.html").0, 0);
    assert!(folder.read("report.html").ends_with("</html>\n"));
}

#[test]
fn an_output_that_cannot_be_written_is_named() {
    let (code, error) = Folder::with(&[]).replay("trace.csv --grants missing/grants.csv");
    assert!(code == 1 && error.contains("cannot write missing/grants.csv"), "{error}");
}
