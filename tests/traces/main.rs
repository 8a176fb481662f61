//! Traces and workloads, read as `send` and `replay` read them.

mod captures;
mod columns;
mod compression;
mod copies;
mod csv;
mod limits;
mod outputs;
mod send;
mod times;
mod workloads;

use std::io::{self, Cursor, Read, Write};

use flate2::{Compression, write::GzEncoder};
use grantd::internals::{
    scheduler::Size,
    traffic::{Columns, Options, Pace, Reading, Sids, Traffic, input::Input},
};

/// A trace, read to its end.
#[derive(Debug, Default, PartialEq)]
struct Trace {
    times_ns: Vec<u64>,
    sizes: Vec<Size>,
    sids: Vec<u32>,
    warnings: Vec<String>,
}

/// How to read a trace.
#[derive(Clone, Default)]
struct Call {
    options: Options,
    reading: Reading,
}

impl From<Options> for Call {
    fn from(options: Options) -> Self {
        Self { options, reading: Reading::default() }
    }
}

fn open(input: Input, call: impl Into<Call>) -> anyhow::Result<Traffic> {
    let Call { options, reading } = call.into();
    Traffic::from_traces(vec![input], options, &reading)
}

fn try_read(source: impl Read + Send + 'static, call: impl Into<Call>) -> Result<Trace, String> {
    let describe = |error: anyhow::Error| format!("{error:#}");
    let input = Input::new("trace", source).map_err(describe)?;
    let mut traffic = open(input, call).map_err(describe)?;
    let (mut trace, is_timed) = (Trace::default(), traffic.is_timed());
    for (id, arrival) in (0..).zip(&mut traffic) {
        let arrival = arrival.map_err(describe)?;
        assert_eq!((arrival.datagram.id, arrival.time_ns.is_some()), (id, is_timed));
        trace.times_ns.extend(arrival.time_ns);
        trace.sizes.push(arrival.datagram.size);
        trace.sids.push(arrival.datagram.sid);
    }
    assert!(trace.times_ns.is_sorted());
    trace.warnings = traffic.warnings().map(str::to_owned).collect();
    Ok(trace)
}

/// Reads a file at once and a byte at a time, as a pipe may bring it. Both must agree.
#[track_caller]
fn read_with(file: impl AsRef<[u8]>, call: impl Into<Call>) -> Trace {
    let (file, call) = (|| Cursor::new(file.as_ref().to_vec()), call.into());
    let trace = try_read(file(), call.clone()).unwrap();
    assert_eq!(try_read(Trickle(file()), call).unwrap(), trace);
    trace
}

#[track_caller]
fn read(file: impl AsRef<[u8]>) -> Trace {
    read_with(file, Options::default())
}

#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, parts: &[&str]) {
    assert_refused_with(file, Options::default(), parts);
}

#[track_caller]
fn assert_refused_with(file: impl AsRef<[u8]>, call: impl Into<Call>, parts: &[&str]) {
    let error = try_read(Cursor::new(file.as_ref().to_vec()), call).unwrap_err();
    assert_mentions(&error, &["trace"]);
    assert_mentions(&error, parts);
}

#[track_caller]
fn assert_mentions(message: &str, parts: &[&str]) {
    for part in parts {
        assert!(message.contains(part), "{message:?} lacks {part:?}");
    }
}

fn paced(pace: Pace) -> Options {
    Options { pace, ..Options::default() }
}

fn by_source() -> Options {
    Options { sids: Sids::BySource, ..Options::default() }
}

/// As after `--columns`.
fn columns(choices: &str) -> Call {
    let choices: Vec<_> = choices.split(',').map(|choice| choice.parse().unwrap()).collect();
    let columns = Columns::new(&choices).unwrap();
    Call { reading: Reading { columns, ..Reading::default() }, ..Call::default() }
}

fn with_mtu(mtu: u16) -> Call {
    Call { reading: Reading { mtu: Some(mtu), ..Reading::default() }, ..Call::default() }
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

struct Trickle<R>(R);

impl<R: Read> Read for Trickle<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.by_ref().take(1).read(buffer)
    }
}
