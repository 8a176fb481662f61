//! What it takes to start a daemon whose timelines are long or crowded.

use super::server::{Server, builds};
use crate::measure::header;

/// Ranging in one of 10,000 MAPs.
fn long(map: u32) -> String {
    let ranging = format!("minislots = 80, period = 1_600_000, offset = {}", 160 * map);
    format!("fixed = [{{ kind = 'ranging', {ranging} }}]")
}

/// 32 distinct MAPs, each with 16,383 polls.
fn crowded(sid: u32) -> String {
    let rare = [2, 3, 5, 7, 11].map(|maps| {
        let (period, offset) = (65_532 * maps, 4 * maps + 1);
        format!("{{ kind = 'ranging', minislots = 1, period = {period}, offset = {offset} }}")
    });
    let polls = format!("{{ kind = 'request', sid = {sid}, minislots = 1, period = 4 }}");
    format!("map_minislots = 65_532\nfixed = [{polls}, {}]", rare.join(", "))
}

fn channels(count: u32, timeline: impl Fn(u32) -> String) -> String {
    let channel =
        |nth| format!("[[channel]]\nname = '{nth}'\nclock = 'manual'\n{}\n", timeline(nth));
    (0..count).map(channel).collect()
}

pub fn run() -> anyhow::Result<()> {
    header(&["settings", "daemon", "CPU until it serves", "peak resident memory"]);
    for (what, settings) in [
        ("4,096 channels that range in the same one of 10,000 MAPs", channels(4096, |_| long(0))),
        ("the same, each in another MAP", channels(4096, long)),
        ("100 different timelines of half a million allocations", channels(100, crowded)),
    ] {
        for (build, program) in builds() {
            let daemon = Server::plain(&program, &settings)?;
            let (seconds, megabytes) = (daemon.cpu_seconds()?, daemon.peak_megabytes()?);
            println!("| {what} | {build} | {seconds:.2} s | {megabytes:.0} MB |");
        }
    }
    Ok(())
}
