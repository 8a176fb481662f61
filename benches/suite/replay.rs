//! `grantd replay` on a made-up capture from a pipe: does its memory grow with the trace?

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    process::{Command, Stdio},
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, ensure};

use crate::measure;

const SOURCES: u32 = 200;
/// IMIX packets this far apart fill 80% of the built-in channel.
const MEAN_PAUSE_MICROSECONDS: f64 = 212.0;

pub fn run() -> anyhow::Result<()> {
    println!("IMIX packets at 80% of the built-in channel, from {SOURCES} sources.\n");
    measure::header(&["packets", "flags", "seconds", "µs a packet", "peak MB"]);
    for flags in ["--policy ffd-f", "--policy ffd-f --saturate", "--report report.html"] {
        for packets in [1_000_000, 10_000_000] {
            let (seconds, megabytes) = replay(packets, flags)?;
            let microseconds = seconds * 1e6 / packets as f64;
            println!(
                "| {packets} | `{flags}` | {seconds:.2} | {microseconds:.2} | {megabytes:.1} |"
            );
        }
    }
    Ok(())
}

/// The program's wall time and peak memory.
fn replay(packets: u64, flags: &str) -> anyhow::Result<(f64, f64)> {
    let folder = tempfile::tempdir()?;
    let summary = folder.path().join("summary.json");
    let start = Instant::now();
    let mut child = Command::new(env!("CARGO_BIN_EXE_grantd"))
        .args(["replay", "-", "--sid-by-source", "--json"])
        .args(flags.split(' '))
        .current_dir(&folder)
        .stdin(Stdio::piped())
        .stdout(File::create(&summary)?)
        .spawn()?;
    let pipe = child.stdin.take().context("no pipe")?;
    let writer =
        thread::spawn(move || write_capture(BufWriter::with_capacity(1 << 16, pipe), packets, 1));
    let mut peak = None;
    // A process that has ended shows no memory.
    while let Ok(megabytes) = measure::peak_megabytes(child.id()) {
        peak = Some(megabytes);
        thread::sleep(Duration::from_millis(2));
    }
    ensure!(child.wait()?.success(), "replay failed");
    let seconds = start.elapsed().as_secs_f64();
    writer.join().ok().context("the writer panicked")??;

    let summary: serde_json::Value = serde_json::from_slice(&std::fs::read(summary)?)?;
    let results = summary["results"].as_array().context("no results")?;
    let mut fragmenting = results.iter().filter(|result| result["policy"] != "nf");
    ensure!(fragmenting.all(|result| result["granted"] == packets), "packets went missing");
    Ok((seconds, peak.context("no peak memory")?))
}

/// A made-up capture whose `copies` add up to `packets`.
pub fn write_capture(out: impl Write, packets: u64, copies: u32) -> io::Result<()> {
    let mean_pause = MEAN_PAUSE_MICROSECONDS * f64::from(copies);
    let (mut random, mut microseconds) = (fastrand::Rng::with_seed(1), 0);
    let packets = (0..packets / u64::from(copies)).map(|_| {
        microseconds += (-mean_pause * (1.0 - random.f64()).ln()) as u64;
        let bytes = match random.u8(..12) {
            0..7 => 64,
            7..11 => 594,
            _ => 1518,
        };
        (microseconds, bytes, random.u32(..SOURCES.div_ceil(copies)))
    });
    write_packets(out, packets)
}

/// A pcap file of raw IPv4, cut short after each header. A packet is its time in microseconds, its
/// bytes, and the number of its source.
pub fn write_packets(
    mut out: impl Write,
    packets: impl Iterator<Item = (u64, u32, u32)>,
) -> io::Result<()> {
    const RAW_IP: u32 = 101;
    const HEADER_BYTES: u32 = 20;
    let mut write =
        |words: &[u32]| (words.iter()).try_for_each(|word| out.write_all(&word.to_be_bytes()));
    write(&[0xa1b2_c3d4, 0x0002_0004, 0, 0, HEADER_BYTES, RAW_IP])?;
    for (microseconds, bytes, source) in packets {
        let (seconds, rest) = (microseconds / 1_000_000, microseconds % 1_000_000);
        write(&[seconds as u32, rest as u32, HEADER_BYTES, bytes])?;
        write(&[0x4500_0000 | bytes, 0, 0x4011_0000, 0x0a00_0001 + source, 0x0a01_0001])?;
    }
    out.flush()
}
