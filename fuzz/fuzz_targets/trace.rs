//! Any bytes, as a trace: no panic, well-formed arrivals, and the same however a pipe splits them.

#![no_main]

use std::io::{Cursor, Read};

use grantd::internals::{
    channel::Size,
    traffic::{Arrival, Options, Sids, Traffic, input::Input},
};

/// Gzip can make a great many rows of a few bytes, and they teach the fuzzer nothing.
const MAX_ARRIVALS: usize = 1000;

fn read(file: &[u8], split: usize, sids: Sids) -> Option<Vec<Arrival>> {
    let (start, rest) = file.split_at(split);
    let pipe = Cursor::new(start.to_vec()).chain(Cursor::new(rest.to_vec()));
    let options = Options { sids, ..Options::default() };
    let traffic = Traffic::from_trace(Input::new("trace", pipe).ok()?, options).ok()?;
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
    let sids = [Sids::Recorded, Sids::BySource][file.len() % 2];
    let whole = read(file, 0, sids);
    let split = read(file, file.len() / 2, sids);
    // Past the limit, one of the two may have read ahead to a fault that the other has not seen.
    if whole.iter().chain(&split).all(|arrivals| arrivals.len() < MAX_ARRIVALS) {
        assert_eq!(whole, split);
    }
});
