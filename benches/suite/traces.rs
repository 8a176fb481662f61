//! How fast traces are read. With `GRANTD_BASELINE` set to another build, it compares the two.

use std::{
    env,
    fs::File,
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
    process::Command,
    time::Instant,
};

use anyhow::ensure;
use flate2::{Compression, write::GzEncoder};

use crate::{measure, replay::write_capture};

const PACKETS: u64 = 1_000_000;
const TURNS: usize = 21;

type Writer = fn(&mut dyn Write) -> io::Result<()>;

/// A name, further flags, and the content.
const TRACES: [(&str, &[&str], Writer); 6] = [
    ("pcap", &[], |out| write_capture(out, PACKETS, 1)),
    ("pcap, by source", &["--sid-by-source"], |out| write_capture(out, PACKETS, 1)),
    ("CSV", &[], write_plain),
    ("CSV, gzip", &[], |out| write_plain(&mut GzEncoder::new(out, Compression::fast()))),
    ("Wireshark's CSV", &[], write_wiresharks),
    ("Wireshark's CSV, by source", &["--sid-by-source"], write_wiresharks),
];

pub fn run() -> anyhow::Result<()> {
    let mut programs = vec![PathBuf::from(env!("CARGO_BIN_EXE_grantd"))];
    programs.extend(env::var_os("GRANTD_BASELINE").map(PathBuf::from));
    println!("A million packets that fit no gap, so that `replay` does little but read them.\n");
    measure::header(&["trace", "ns a packet", "the baseline's", "rate ÷ the baseline's"]);
    for (name, flags, write) in TRACES {
        let trace = tempfile::NamedTempFile::new()?;
        let mut out = BufWriter::new(File::create(&trace)?);
        write(&mut out)?;
        out.flush()?;
        let time = |program: usize| nanoseconds(&programs[program], trace.path(), flags);
        match measure::in_turns(TURNS, programs.len(), time)?[..] {
            [own, other] => println!("| {name} | {own:.0} | {other:.0} | {:.2} |", other / own),
            ref own => println!("| {name} | {:.0} | | |", own[0]),
        }
    }
    Ok(())
}

/// For each packet.
fn nanoseconds(program: &Path, trace: &Path, flags: &[&str]) -> anyhow::Result<f64> {
    let mut command = Command::new(program);
    command.arg("replay").arg(trace).args(flags);
    command.args(["--policy", "nf", "--gaps", "1", "--overhead", "0", "--json"]);
    let start = Instant::now();
    let output = command.output()?;
    let seconds = start.elapsed().as_secs_f64();
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let summary: serde_json::Value = serde_json::from_slice(&output.stdout)?;
    ensure!(summary["results"][0]["rejected"] == PACKETS, "packets went missing");
    Ok(seconds * 1e9 / PACKETS as f64)
}

/// Each row's number, seconds, bytes and host.
fn rows() -> impl Iterator<Item = (u64, f64, u32, u8)> {
    let mut random = fastrand::Rng::with_seed(1);
    (1..=PACKETS).map(move |row| (row, row as f64 * 212e-6, random.u32(64..1519), random.u8(1..)))
}

fn write_plain(out: &mut dyn Write) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    writeln!(out, "time,bytes,sid")?;
    rows().try_for_each(|(_, time, bytes, sid)| writeln!(out, "{time:.6},{bytes},{sid}"))?;
    out.flush()
}

fn write_wiresharks(out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, r#""No.","Time","Source","Destination","Protocol","Length","Info""#)?;
    rows().try_for_each(|(row, time, bytes, host)| {
        writeln!(
            out,
            r#""{row}","{time:.6}","10.0.0.{host}","192.0.2.1","TCP","{bytes}","40000 > 443 [PSH, ACK] Seq={row}""#
        )
    })
}
