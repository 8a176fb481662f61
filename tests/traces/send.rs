//! `grantd send` and the demo, against a daemon on loopback.

use std::{
    fs,
    io::{BufRead, BufReader},
    net::TcpListener,
    process::{Child, Command, Output, Stdio},
    thread,
};

use rcgen::generate_simple_self_signed;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::*;

fn grantd(words: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_grantd"));
    command.args(words.split_whitespace());
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

struct Daemon {
    process: Child,
    address: String,
    folder: TempDir,
}

impl Daemon {
    fn start(settings: &str, flags: &str) -> Self {
        Self::start_in(tempfile::tempdir().unwrap(), settings, flags)
    }

    fn start_in(folder: TempDir, settings: &str, flags: &str) -> Self {
        fs::write(folder.path().join("grantd.toml"), settings).unwrap();
        let serve = "serve --config grantd.toml --log-format json";
        let ports = "--listen 127.0.0.1:0 --metrics-listen 127.0.0.1:0";
        let mut command = grantd(&format!("{serve} {ports} {flags}"));
        let mut process = command.current_dir(&folder).spawn().unwrap();
        let mut logs = BufReader::new(process.stderr.take().unwrap()).lines();
        let address = logs.find_map(|line| {
            let log: Value = serde_json::from_str(&line.unwrap()).unwrap();
            log["grpc"].as_str().map(str::to_owned)
        });
        thread::spawn(|| logs.count());
        let address = address.expect("the daemon logs its address");
        Self { process, address, folder }
    }

    fn start_sending(&self, flags: &str, trace: &str) -> Child {
        let mut command = grantd(&format!("send --json --to {} {flags}", self.address));
        let mut sender = command.current_dir(&self.folder).spawn().unwrap();
        sender.stdin.take().unwrap().write_all(trace.as_bytes()).unwrap();
        sender
    }

    fn send(&self, flags: &str, trace: &str) -> Output {
        self.start_sending(flags, trace).wait_with_output().unwrap()
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        drop(self.process.kill());
        drop(self.process.wait());
    }
}

#[track_caller]
fn summary(output: Output) -> Value {
    assert!(output.status.success(), "{output:?}");
    serde_json::from_slice(&output.stdout).unwrap()
}

#[track_caller]
fn assert_fails(output: Output, code: i32, parts: &[&str]) {
    assert_eq!(output.status.code(), Some(code), "{output:?}");
    assert_mentions(&String::from_utf8_lossy(&output.stderr), parts);
}

#[test]
fn the_summary_counts_every_answer_on_every_clock() {
    for clock in ["paced", "manual", "demand"] {
        let daemon = Daemon::start("", &format!("--clock {clock} --gaps 100 --policy nf-f"));
        let mut summary = summary(daemon.send("-", "bytes\n8000\n4000000\n1\n"));
        summary["seconds"].take();
        let expected = json!({
            "datagrams": 3, "bytes": 4_008_001, "granted": 2, "rejected": 1, "concatenated": 0, "resent": 0,
            "rejected_by_reason": { "too_large": 1 }, "fragmented": 1, "cuts": 2, "seconds": null,
        });
        assert_eq!(summary, expected, "{clock}");
    }
}

#[test]
fn bursts_pass_the_checks_on_every_clock() {
    let settings = "[[channel]]\nminislot_symbols = 64\nconcatenate = true\n[[channel.profile]]\n\
        name = \"a\"\nbits_per_symbol = 4\npreamble_symbols = 36\nguard_symbols = 8";
    for clock in ["paced", "demand", "manual"] {
        let daemon = Daemon::start(settings, &format!("--clock {clock}"));
        for (workload, is_in_bytes) in [("imix-bytes", true), ("cable", false)] {
            let flags = format!("--workload {workload} --count 400 --sids 3");
            let summary = summary(daemon.send(&flags, ""));
            assert!(summary["granted"] == 400 && summary["cuts"] != 0, "{summary}");
            assert_eq!(summary["concatenated"] != 0, is_in_bytes, "{summary}");
        }
    }
}

#[test]
fn copies_of_a_filtered_trace_are_sent() {
    let trace = "time,bytes,source\n0,100,10.0.0.2\n0.01,1500,192.0.2.9\n0.02,60,10.0.0.3\n";
    let flags = "- --source 10.0.0.0/24 --copies 20 --first-sid 100";
    let summary = summary(Daemon::start("", "").send(flags, trace));
    assert_eq!((&summary["granted"], &summary["bytes"]), (&json!(40), &json!(3200)));
}

const SHORT_QUEUE: &str = "[[channel]]\nname = 'short'\nmax_backlog = '20ms'";

#[test]
fn saturating_loses_nothing_to_a_short_queue_and_seldom_meets_it() {
    for clock in ["paced", "manual"] {
        let daemon = Daemon::start(SHORT_QUEUE, &format!("--clock {clock}"));
        let summary = summary(daemon.send("--workload cable --count 1500 --sids 3", ""));
        assert_eq!(summary["granted"], 1500, "{clock}");
        assert!((1..500).contains(&summary["resent"].as_u64().unwrap()), "{summary}");
    }
}

#[test]
fn timed_traffic_waits_for_its_times_and_reports_a_full_queue() {
    let daemon = Daemon::start(SHORT_QUEUE, "");
    let burst = format!("time,minislots\n{}3,1\n", "0,100\n".repeat(200));
    let summary = summary(daemon.send("- --speed 10", &burst));
    assert!(summary["seconds"].as_f64().unwrap() >= 0.3);
    assert!(summary["rejected_by_reason"]["queue_full"].as_u64().unwrap() > 100);
    assert_eq!(summary["resent"], 0);
}

#[test]
fn one_of_several_channels_must_be_named() {
    let daemon = Daemon::start("[[channel]]\nname = 'a'\n[[channel]]\nname = 'b'", "");
    let send = |flags| daemon.send(&format!("--workload small --count 5 {flags}"), "");
    assert_eq!(summary(send("--channel b"))["granted"], 5);
    assert_fails(send(""), 2, &["--channel", r#""a", "b""#]);
    assert_fails(send("--channel c"), 2, &[r#"no channel "c""#]);
}

#[test]
fn a_bad_row_fails_after_what_came_before_it_is_answered() {
    let daemon = Daemon::start("", "--clock manual");
    let output = daemon.send("-", "bytes\n100\n100\nlots\n");
    assert_fails(output, 1, &["line 4", "lots", "2 granted"]);
}

#[test]
fn an_absent_daemon_is_named() {
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let output = grantd(&format!("send --workload small --to {address}")).output();
    assert_fails(output.unwrap(), 1, &[&address.to_string(), "grantd serve"]);
}

#[test]
fn a_daemon_that_dies_ends_even_a_long_silence() {
    let daemon = Daemon::start("", "");
    let mut sender = daemon.start_sending("-", "time,minislots\n0,70000\n9999,1\n");
    let mut logs = BufReader::new(sender.stderr.take().unwrap()).lines();
    assert_mentions(&logs.next().unwrap().unwrap(), &["TOO_LARGE"]);
    drop(daemon);
    assert_mentions(&logs.next().unwrap().unwrap(), &["went away", "1 rejected"]);
    assert_eq!(sender.wait().unwrap().code(), Some(1));
}

#[test]
fn mutual_tls_needs_the_right_authority_name_and_identity() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["server", "client"] {
        let identity = generate_simple_self_signed([name.to_owned()]).unwrap();
        let path = folder.path().join(name);
        fs::write(path.with_extension("pem"), identity.cert.pem()).unwrap();
        fs::write(path.with_extension("key"), identity.signing_key.serialize_pem()).unwrap();
    }
    let settings = "[tls]\ncert = 'server.pem'\nkey = 'server.key'\nclient_ca = 'client.pem'";
    let daemon = Daemon::start_in(folder, settings, "");
    let send = |flags: &str| daemon.send(&format!("--workload small --count 5 {flags}"), "");
    let trust = "--tls-ca server.pem --tls-domain server";
    let identity = "--tls-cert client.pem --tls-key client.key";

    assert_eq!(summary(send(&format!("{trust} {identity}")))["granted"], 5);
    assert_fails(send(""), 1, &["--tls-ca"]);
    assert_fails(send(trust), 1, &["--tls-cert"]);
    assert_fails(send(&format!("--tls-ca server.pem {identity}")), 1, &["not valid for name"]);
    assert_fails(send("--tls-ca client.pem --tls-domain server"), 1, &["certificate"]);
    assert_fails(send("--tls-ca server.key"), 2, &["server.key", "CERTIFICATE"]);
}

#[test]
fn the_demo_loads_a_channel_on_every_clock() {
    let clocks = ["paced", "manual", "demand"];
    let settings =
        clocks.map(|clock| format!("[[channel]]\nname = '{clock}'\nclock = '{clock}'\n"));
    let mut daemon = Daemon::start(&settings.concat(), "--demo");
    let lines = BufReader::new(daemon.process.stdout.take().unwrap()).lines();
    let reports = lines.map(Result::unwrap).filter(|line| line.contains("% ["));
    let reports: Vec<String> = reports.take(3).collect();
    for clock in clocks {
        let report = reports.iter().find(|report| report.starts_with(clock)).unwrap();
        assert!(report.contains("[#") && !report.contains(" of 0 "), "{report}");
    }
}
