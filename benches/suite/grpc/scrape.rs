//! What a scrape of 1,000 channels costs, alone and behind clients that do not read.

use std::{
    io::{self, Write},
    net::TcpStream,
    thread::sleep,
    time::{Duration, Instant},
};

use super::server::{Server, builds};
use crate::measure::{header, in_turns};

const CHANNELS: usize = 1000;
const TURNS: usize = 7;
const SCRAPES_A_TURN: usize = 10;
/// With the real scrape, as many as the port takes.
const NOT_READING: usize = 63;

pub fn run() -> anyhow::Result<()> {
    let builds = builds();
    let servers = builds.iter().map(start).collect::<anyhow::Result<Vec<_>>>()?;

    header(&["accepted encoding", "daemon", "response", "CPU a scrape", "÷ first row"]);
    for encoding in ["identity", "gzip"] {
        let cpu_seconds = cpu_seconds(&servers, encoding)?;
        for (((name, _), server), own) in builds.iter().zip(&servers).zip(&cpu_seconds) {
            let (megabytes, ratio) = (scrape(server, encoding)? as f64 / 1e6, own / cpu_seconds[0]);
            println!(
                "| {encoding} | {name} | {megabytes:.2} MB | {:.1} ms | {ratio:.2} |",
                own * 1e3
            );
        }
    }

    println!();
    header(&["63 clients that do not read", "daemon", "the next scrape takes", "peak memory"]);
    for (arrival, pause) in [("at once", 0), ("one every 100 ms", 100)] {
        for build in &builds {
            let (server, mut not_reading) = (start(build)?, Vec::new());
            for _ in 0..NOT_READING {
                sleep(Duration::from_millis(pause));
                not_reading.push(ask(&server, "identity")?);
            }
            let asked = Instant::now();
            scrape(&server, "identity")?;
            let (seconds, megabytes) = (asked.elapsed().as_secs_f64(), server.peak_megabytes()?);
            println!("| {arrival} | {} | {seconds:.2} s | {megabytes:.0} MB |", build.0);
        }
    }
    Ok(())
}

/// The CPU time that an uncompressed scrape takes each build.
pub fn milliseconds() -> anyhow::Result<Vec<f64>> {
    let servers = builds().iter().map(start).collect::<anyhow::Result<Vec<_>>>()?;
    Ok(cpu_seconds(&servers, "identity")?.iter().map(|seconds| 1e3 * seconds).collect())
}

fn start((_, program): &(&str, String)) -> anyhow::Result<Server> {
    // Manual channels take no CPU between scrapes.
    let channel = |number| format!("[[channel]]\nname = 'upstream-{number}'\nclock = 'manual'\n");
    Server::daemon_of(program, &(0..CHANNELS).map(channel).collect::<String>())
}

fn cpu_seconds(servers: &[Server], encoding: &str) -> anyhow::Result<Vec<f64>> {
    in_turns(TURNS, servers.len(), |index| {
        let server = &servers[index];
        // The first may start a thread.
        scrape(server, encoding)?;
        let before = server.cpu_seconds()?;
        (0..SCRAPES_A_TURN).try_for_each(|_| scrape(server, encoding).map(drop))?;
        Ok((server.cpu_seconds()? - before) / SCRAPES_A_TURN as f64)
    })
}

fn ask(server: &Server, encoding: &str) -> io::Result<TcpStream> {
    let mut socket = TcpStream::connect(server.metrics)?;
    let request = format!("GET /metrics HTTP/1.0\r\nAccept-Encoding: {encoding}\r\n\r\n");
    socket.write_all(request.as_bytes())?;
    Ok(socket)
}

/// Returns the length of the response.
fn scrape(server: &Server, encoding: &str) -> io::Result<u64> {
    io::copy(&mut ask(server, encoding)?, &mut io::sink())
}
