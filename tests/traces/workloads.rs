//! The named workloads, and made-up times and SIDs.

use std::num::NonZeroU32;

use grantd::internals::traffic::{Arrival, workload::Workload};

use super::*;

fn draw(name: &str, count: u64, options: Options) -> Vec<Arrival> {
    let traffic = Traffic::from_workload(Workload::named(name).unwrap(), count, options);
    traffic.map(Result::unwrap).collect()
}

#[test]
fn each_workload_has_the_mean_and_the_extremes_of_its_mix() {
    let expected = [
        ("cable", 4, 32.0, 94),
        ("uniform10", 1, 5.5, 10),
        ("uniform20", 1, 10.5, 20),
        ("uniform100", 1, 50.5, 100),
        ("small", 1, 6.5, 12),
        ("imix", 3, 145.0 / 12.0, 48),
        ("worst-case", 1, 2.0, 8),
        ("two-sizes", 6, 8.0, 10),
        ("falkenauer", 20, 60.0, 100),
        ("upload", 3, 43.5, 48),
        ("imix-bytes", 64, 4342.0 / 12.0, 1518),
        ("acks", 64, 64.0, 64),
        ("upload-bytes", 64, 1372.6, 1518),
    ];
    for (workload, (name, least, mean, most)) in Workload::all().zip(expected) {
        let sizes: Vec<u32> = workload.sizes(1).take(200_000).collect();
        let extremes = (sizes.iter().min(), sizes.iter().max());
        assert_eq!((workload.name, extremes), (name, (Some(&least), Some(&most))));
        let drawn_mean = f64::from(sizes.iter().sum::<u32>()) / 200_000.0;
        assert!((drawn_mean / mean - 1.0).abs() < 0.01, "{name}: {drawn_mean}");
    }
}

#[test]
fn a_workload_has_its_sizes_in_minislots_or_in_bytes() {
    let first = |name| draw(name, 1, Options::default())[0].datagram.size;
    assert_eq!([first("worst-case"), first("acks")], [Size::Minislots(8), Size::Bytes(64)]);
}

/// Published figures name their seeds, so a new generator must not slip in with an update.
#[test]
fn a_seed_gives_the_same_traffic_on_every_platform_and_in_every_release() {
    let sizes = |name, seed| Vec::from_iter(Workload::named(name).unwrap().sizes(seed).take(8));
    assert_eq!(sizes("worst-case", 5), [8, 1, 1, 1, 1, 1, 1, 8]);
    assert_ne!(sizes("uniform100", 1), sizes("uniform100", 2));
    let arrivals = draw("cable", 3, paced(Pace::Poisson { per_second: 1e3 }));
    let times_ns = Vec::from_iter(arrivals.iter().filter_map(|arrival| arrival.time_ns));
    assert_eq!(sizes("uniform100", 1), [72, 67, 95, 31, 14, 30, 89, 39]);
    assert_eq!(times_ns, [0, 1_699_405, 2_680_070]);
}

#[test]
fn a_rate_gives_exponential_pauses_and_leaves_the_sizes_alone() {
    let timed = draw("cable", 100_001, paced(Pace::Poisson { per_second: 1e3 }));
    let untimed = draw("cable", 100_001, Options::default());
    assert!(timed.iter().zip(&untimed).all(|(a, b)| a.datagram == b.datagram));

    let pause_ns = |pair: &[Arrival]| pair[1].time_ns.unwrap() - pair[0].time_ns.unwrap();
    for milliseconds in [0.1_f64, 0.5, 1.0, 2.0, 4.0] {
        let is_longer = |&pause_ns: &u64| pause_ns as f64 > milliseconds * 1e6;
        let share = timed.windows(2).map(pause_ns).filter(is_longer).count() as f64 / 1e5;
        assert!((share - (-milliseconds).exp()).abs() < 0.005, "{milliseconds}: {share}");
    }
}

#[test]
fn sids_are_given_in_turn() {
    let sids = Sids::InTurn(NonZeroU32::new(3).unwrap());
    let arrivals = draw("small", 5, Options { sids, ..Options::default() });
    assert!(arrivals.iter().map(|arrival| arrival.datagram.sid).eq([1, 2, 3, 1, 2]));
}
