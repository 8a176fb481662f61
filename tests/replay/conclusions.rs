//! What a replay says, in the terminal and in its report.

use serde_json::json;

use crate::folder::Folder;

const OPEN_LOOP: &str = "open loop";

/// The terminal's text and its last line, which must also open the report.
fn conclude(folder: &Folder, arguments: &str) -> (String, String) {
    let text = folder.text(&format!("replay {arguments} --report report.html"));
    let conclusion = text.lines().last().unwrap().to_owned();
    let opening = format!(r#"<main><p id="conclusion">{conclusion}</p>"#);
    assert!(folder.read("report.html").contains(&opening), "{conclusion}");
    (text, conclusion)
}

fn line<'a>(text: &'a str, start: &str) -> &'a str {
    text.lines().find(|line| line.starts_with(start)).unwrap_or_else(|| panic!("{start}: {text}"))
}

fn settings(flows: &str) -> Folder {
    Folder::with(&[("s.toml", &format!("[[channel]]\n{flows}"))])
}

#[test]
fn on_a_full_channel_the_least_loss_wins_with_its_gain_and_its_cost() {
    let folder = Folder::with(&[]);
    let call = "--workload imix --count 20000 --gaps 63,31,17,37 --policy nf,ffd-f,fill";
    let (text, conclusion) = conclude(&folder, call);
    let results = &folder.json(call)["results"];
    let kept = |place: usize| 1.0 - results[place]["loss"].as_f64().unwrap();
    let gain = format!("carries {:.1}% more than ffd-f", 100.0 * (kept(2) / kept(1) - 1.0));
    assert!(conclusion.starts_with("Choose fill:") && conclusion.contains(&gain), "{conclusion}");
    assert!(conclusion.contains("more CPU time") && line(&text, "fill ").ends_with("recommended"));
}

#[test]
fn a_policy_that_rejects_is_never_the_best_however_short_its_waits() {
    for pace in ["", " --rate 200"] {
        let call = format!("--workload imix --count 3000 --gaps 10{pace}");
        let (text, conclusion) = conclude(&Folder::with(&[]), &call);
        assert!(line(&text, "nf ").ends_with("cannot carry this traffic"), "{text}");
        assert!(conclusion.contains("nf cannot carry") && !conclusion.contains("Choose nf:"));
        assert!(!conclusion.contains(OPEN_LOOP), "{conclusion}");
    }
}

#[test]
fn few_rejections_count_if_they_are_much_of_the_payload() {
    let trace = format!("bytes\n{}30000\n", "32\n".repeat(5000));
    let (_, conclusion) = conclude(&Folder::with(&[("t.csv", &trace)]), "t.csv --policy nf");
    assert!(conclusion.contains("0.02% of the datagrams, with 15.8% of the bytes"), "{conclusion}");
}

#[test]
fn a_light_load_has_no_winner_and_no_waste() {
    let folder = Folder::with(&[]);
    let call = "--workload imix --count 3000 --rate 300";
    let (text, conclusion) = conclude(&folder, call);
    assert!(
        conclusion.starts_with("The load is too light") && !text.contains("recommended"),
        "{text}"
    );
    assert!(!folder.read("report.html").contains(r#"<rect class="wasted"#));
    assert!(folder.json(call)["results"][0]["minislots"]["wasted"].as_u64() > Some(0));
}

#[test]
fn an_overload_has_waste_and_is_said_to_be_open_loop() {
    let folder = Folder::with(&[]);
    let (_, conclusion) = conclude(&folder, "--workload cable --count 20000 --rate 5000");
    assert!(conclusion.starts_with("No policy can carry") && conclusion.contains(OPEN_LOOP));
    assert!(folder.read("report.html").contains(r#"<rect class="wasted"#));
}

#[test]
fn a_rate_is_named_as_the_cause_of_rejections_or_of_waits() {
    let folder = settings("[[channel.flow]]\nsid = \"1-9\"\nmax_rate_bps = 64_000");
    for (count, effect) in [(2000, "reject"), (100, "wait")] {
        let call = format!("--workload acks --count {count} --rate 2000 --sids 1 --config s.toml");
        let (_, conclusion) = conclude(&folder, &call);
        let names_rate = conclusion.contains("own rate (max_rate_bps is 64.0 kbit/s for SIDs 1-9)");
        assert!(names_rate && conclusion.contains(effect), "{conclusion}");
    }
}

#[test]
fn flows_are_ranked_by_payload_but_by_count_in_json() {
    let small: String = (1..=40).map(|sid| format!("64,{sid}\n64,{sid}\n")).collect();
    let folder = Folder::with(&[("t.csv", &format!("bytes,sid\n{small}60000,77\n"))]);
    let (text, _) = conclude(&folder, "t.csv --policy fill");
    assert!(line(&text, "77 ").contains("92.1%"), "{text}");
    assert!(folder.read("report.html").contains(r#"<th scope="row">77</th>"#));
    assert_eq!(folder.json("t.csv --policy fill")["results"][0]["flows"][40]["sid"], 77);
}

#[test]
fn it_says_what_was_run_and_who_is_behind_each_sid() {
    let trace = "time,bytes,source\n0,100,10.0.0.2\n1,900,<b>\x1b[2J\n";
    let folder = Folder::with(&[("t.csv", trace)]);
    let (text, _) = conclude(&folder, "t.csv --sid-by-source --speed 4 --copies 2 --gaps 312");
    assert!(line(&text, "Gaps").contains("312 minislots in every MAP"));
    assert!(line(&text, "Capacity").contains("39.9 Mbit/s"));
    assert!(text.contains("3 (10.0.0.2, copy 1)") && !text.contains('\x1b'), "{text}");
    let report = folder.read("report.html");
    assert!(report.contains("t.csv --seed 1 --speed 4 --sid-by-source --copies 2 --gaps 312"));
    assert!(report.contains("<td>10.0.0.2</td>") && !report.contains("<b>"));
}

#[test]
fn weights_minimum_rates_and_expiries_are_reported() {
    let folder = settings(
        "max_wait = \"30ms\"\n[[channel.flow]]\nsid = 1\nweight = 3\n[[channel.flow]]\nsid = 2\nmin_rate_bps = 500_000",
    );
    let call = "--workload cable --count 9000 --rate 6000 --sids 3 --config s.toml --policy nf-f";
    let result = &folder.json(call)["results"][0];
    let (flows, expired) = (result["flows"].as_array().unwrap(), &result["expired"]);
    assert!(expired.as_u64() > Some(1000) && result["rejected_by_reason"]["expired"] == *expired);
    assert_eq!(
        flows.iter().map(|it| it["expired"].as_u64()).sum::<Option<u64>>(),
        expired.as_u64()
    );
    assert_eq!([&flows[0]["weight"], &flows[1]["min_rate_bps"]], [&json!(3), &json!(500_000)]);

    let (text, conclusion) = conclude(&folder, call);
    assert!(line(&text, "policy").contains("expired") && conclusion.contains("max_wait is 30 ms"));
    assert!(line(&text, "1 (weight 3)").contains("Mbit/s"));
    assert!(folder.read("report.html").contains("2 <span>(at least 500 kbit/s)"));
}

#[test]
fn a_few_datagrams_choose_no_policy() {
    let (_, conclusion) = conclude(&Folder::with(&[]), "--workload acks --count 3");
    assert!(conclusion.starts_with("There is too little traffic"), "{conclusion}");
}
