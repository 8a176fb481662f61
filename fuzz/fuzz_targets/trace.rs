//! Any bytes, as a trace: no panic, well-formed arrivals, and the same however a pipe splits them.

#![no_main]

use std::io::{Cursor, Read};

use grantd::internals::{
    scheduler::Size,
    traffic::{Arrival, Columns, Options, Reading, Recording, Sids, Traffic, input::Input},
};

/// Compression can make a great many rows of a few bytes, and they teach the fuzzer nothing.
const MAX_ARRIVALS: usize = 1000;

/// One of several sets of flags.
fn flags(choice: usize) -> (Options, Reading) {
    let columns = |choices: [&str; 2]| Reading {
        columns: Columns::new(&choices.map(|choice| choice.parse().unwrap())).unwrap(),
        ..Reading::default()
    };
    let sources = vec!["10.0.0.0/8".parse().unwrap()];
    let (sids, reading) = match choice % 7 {
        0 | 1 => (Sids::Recorded, Reading::default()),
        2 => (Sids::BySource, Reading::default()),
        3 => (Sids::BySource, Reading { mtu: Some(576), ..Reading::default() }),
        4 => (Sids::Recorded, Reading { sources, ..Reading::default() }),
        5 => (Sids::Recorded, columns(["time=1", "bytes=2"])),
        _ => (Sids::Recorded, columns(["delta_ms=time", "bytes=bytes"])),
    };
    (Options { sids, ..Options::default() }, reading)
}

fn open(file: &[u8], split: usize) -> Option<Traffic> {
    let (start, rest) = file.split_at(split);
    let pipe = Cursor::new(start.to_vec()).chain(Cursor::new(rest.to_vec()));
    let (options, reading) = flags(file.len());
    Traffic::from_traces(vec![Input::new("trace", pipe).ok()?], options, &reading).ok()
}

fn read(traffic: Traffic) -> Option<Vec<Arrival>> {
    let is_timed = traffic.is_timed();
    let arrivals: Vec<Arrival> =
        traffic.take(MAX_ARRIVALS).map(Result::ok).collect::<Option<_>>()?;

    assert_eq!(arrivals[0].time_ns, is_timed.then_some(0));
    assert!(arrivals.is_sorted_by_key(|arrival| arrival.time_ns));
    for (id, Arrival { time_ns, datagram }) in (0..).zip(&arrivals) {
        assert_eq!((datagram.id, time_ns.is_some()), (id, is_timed));
        assert!(matches!(datagram.size, Size::Bytes(1..) | Size::Minislots(1..)));
    }
    Some(arrivals)
}

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let whole = open(file, 0).and_then(read);
    let split = open(file, file.len() / 2).and_then(read);
    // Past the limit, one of the two may have read ahead to a fault that the other has not seen.
    if whole.iter().chain(&split).all(|arrivals| arrivals.len() < MAX_ARRIVALS) {
        assert_eq!(whole, split);
    }
    if let Some(whole) = whole.filter(|whole| 3 * whole.len() < MAX_ARRIVALS)
        && let Ok(recording) = Recording::load(open(file, 0).unwrap())
    {
        assert_eq!(read(recording.copies(3).unwrap()).unwrap().len(), 3 * whole.len());
    }
});
