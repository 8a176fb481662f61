//! What `replay --copies` and `plan` cost, on a made-up capture or the one in `GRANTD_CAPTURE`.

use std::{
    env,
    fs::{self, File},
    io::BufWriter,
    path::{Path, PathBuf},
    process::Command,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, ensure};
use grantd::internals::{
    scheduler::Policy,
    traffic::{Options, Reading, Recording, Traffic, input::Input},
};
use serde_json::Value;

use crate::{
    measure,
    replay::{write_capture, write_packets},
};

const COPIES: u32 = 1000;
/// Each has a name and its flags. The widest carries a thousand copies of a household.
const BUILT_IN: (&str, &str) = ("built-in", "");
const WIDE: (&str, &str) = ("525 Mbit/s", "--gaps 2000,2100");
const WIDEST: (&str, &str) = ("4.2 Gbit/s", "--gaps 16000,17000");
/// Short replays are repeated for this long, since CPU time is counted in hundredths of a second.
const LEAST_SECONDS: f64 = 0.5;

pub fn copies() -> anyhow::Result<()> {
    let folder = tempfile::tempdir()?;
    let (capture, plain) = (capture(folder.path(), 2000)?, folder.path().join("plain.pcap"));
    write_copies(&capture, &plain)?;
    println!("{COPIES} copies of {}, and the same arrivals as a plain capture.\n", name(&capture));
    measure::header(&[
        "channel",
        "policies",
        "seconds",
        "peak MB",
        "plain",
        "rate ÷ the plain one's",
    ]);
    for (name, channel) in [BUILT_IN, WIDEST] {
        for (policies, flag) in [("`ffd-f`", "--policy ffd-f"), ("all", "")] {
            let copied = run("replay", &capture, &format!("--copies {COPIES} {channel} {flag}"))?;
            let plain = run("replay", &plain, &format!("--sid-by-source {channel} {flag}"))?;
            ensure!(copied.summary["bytes"] == plain.summary["bytes"], "the traffic differs");
            println!(
                "| {name} | {policies} | {:.2} | {:.1} | {:.2} s | {:.2} |",
                copied.seconds,
                copied.megabytes,
                plain.seconds,
                plain.seconds / copied.seconds
            );
        }
    }
    Ok(())
}

pub fn plan() -> anyhow::Result<()> {
    let folder = tempfile::tempdir()?;
    let capture = capture(folder.path(), 300)?;
    println!("`plan --p99 500ms` on {}, in replays of its answers.\n", name(&capture));
    measure::header(&["channel", "policies", "copies", "seconds", "in wall time", "in CPU time"]);
    let all = Policy::ALL.map(Policy::name).join(",");
    for (name, channel) in [BUILT_IN, WIDE] {
        for policies in ["ffd-f", &all] {
            let plan =
                run("plan", &capture, &format!("--p99 500ms --policy {policies} {channel}"))?;
            let (mut seconds, mut cpu_seconds, mut answers) = (0.0, 0.0, Vec::new());
            for result in plan.summary["results"].as_array().context("no results")? {
                let policy = result["policy"].as_str().context("no policy")?;
                let copies = result["copies"].as_u64().context("no copies")?;
                let flags = format!("--policy {policy} --copies {} {channel}", copies.max(1));
                let (wall, cpu) = mean_replay(&capture, &flags)?;
                (seconds, cpu_seconds) = (seconds + wall, cpu_seconds + cpu);
                answers.push(copies.to_string());
            }
            println!(
                "| {name} | `{policies}` | {} | {:.2} | {:.1} | {:.1} |",
                answers.join(", "),
                plan.seconds,
                plan.seconds / seconds,
                plan.cpu_seconds / cpu_seconds
            );
        }
    }
    Ok(())
}

/// A made-up one has `packets`, and 50 copies of it fill 80% of the built-in channel.
fn capture(folder: &Path, packets: u64) -> anyhow::Result<PathBuf> {
    if let Some(path) = env::var_os("GRANTD_CAPTURE") {
        return Ok(path.into());
    }
    let path = folder.join("made-up.pcap");
    write_capture(BufWriter::new(File::create(&path)?), 50 * packets, 50)?;
    Ok(path)
}

fn name(capture: &Path) -> impl std::fmt::Display {
    capture.file_name().unwrap_or_default().display()
}

fn write_copies(capture: &Path, plain: &Path) -> anyhow::Result<()> {
    let options = Options { seed: 1, ..Options::default() };
    let traffic = Traffic::from_traces(vec![Input::open(capture)?], options, &Reading::default())?;
    let packets = Recording::load(traffic)?.copies(COPIES)?.map_while(Result::ok).map(|it| {
        (it.time_ns.unwrap_or(0) / 1000, it.datagram.size.bytes(1) as u32, it.datagram.sid)
    });
    Ok(write_packets(BufWriter::new(File::create(plain)?), packets)?)
}

struct Run {
    seconds: f64,
    cpu_seconds: f64,
    megabytes: f64,
    summary: Value,
}

/// The wall time and the CPU time of one replay.
fn mean_replay(capture: &Path, flags: &str) -> anyhow::Result<(f64, f64)> {
    let (mut runs, mut seconds, mut cpu_seconds) = (0.0, 0.0, 0.0);
    while seconds < LEAST_SECONDS {
        let run = run("replay", capture, flags)?;
        (runs, seconds, cpu_seconds) =
            (runs + 1.0, seconds + run.seconds, cpu_seconds + run.cpu_seconds);
    }
    Ok((seconds / runs, cpu_seconds / runs))
}

fn run(job: &str, capture: &Path, flags: &str) -> anyhow::Result<Run> {
    let summary = tempfile::NamedTempFile::new()?;
    let mut command = Command::new(env!("CARGO_BIN_EXE_grantd"));
    command.args([job, "--json"]).arg(capture).args(flags.split_whitespace());
    let (start, cpu_before) = (Instant::now(), cpu_seconds_of_children()?);
    let mut child = command.stdout(summary.reopen()?).spawn()?;
    let mut megabytes = 0.0;
    // A process that has ended shows no memory.
    while let Ok(peak) = measure::peak_megabytes(child.id()) {
        megabytes = peak;
        thread::sleep(Duration::from_millis(1));
    }
    ensure!(child.wait()?.success(), "{job} failed");
    Ok(Run {
        seconds: start.elapsed().as_secs_f64(),
        cpu_seconds: cpu_seconds_of_children()? - cpu_before,
        megabytes,
        summary: serde_json::from_slice(&fs::read(summary)?)?,
    })
}

/// Of those that have been waited for. Linux only.
fn cpu_seconds_of_children() -> anyhow::Result<f64> {
    const TICKS_A_SECOND: f64 = 100.0;
    let status = fs::read_to_string("/proc/self/stat")?;
    let (_, after_name) = status.rsplit_once(") ").context("no fields")?;
    // Fields 16 and 17, `cutime` and `cstime`.
    let ticks = after_name.split(' ').skip(13).take(2).map(str::parse::<f64>);
    Ok(ticks.sum::<Result<f64, _>>()? / TICKS_A_SECOND)
}
