//! Where each policy puts things, and what it loses.

use grantd::internals::{config::Clock, scheduler::Policy, traffic::workload::Workload};

use super::{each_cutting_policy, layout, modems::CABLE};
use crate::{rig::Rig, setup::Setup};

/// Each grant's id, start, payload and overhead, in MAPs that are one gap of ten minislots.
fn packed_in_tens(policy: Policy, sizes: &[u32]) -> Vec<(u64, u64, u32, u32)> {
    let (mut rig, stream) = Rig::with_stream(&Setup { map_minislots: 10, ..Setup::plain(policy) });
    rig.send_all(stream, 0, sizes);
    layout(&rig.drain())
}

#[test]
fn nf_closes_a_gap_that_the_next_datagram_does_not_fit() {
    assert_eq!(
        packed_in_tens(Policy::Nf, &[6, 7, 3, 1]),
        [(0, 0, 6, 0), (1, 10, 7, 0), (2, 17, 3, 0), (3, 20, 1, 0)]
    );
}

#[test]
fn nf_f_cuts_what_does_not_fit_unless_the_hole_is_all_overhead() {
    assert_eq!(
        packed_in_tens(Policy::NfF, &[6, 7, 4, 2, 18, 1]),
        [
            (0, 0, 6, 0),
            (1, 6, 3, 1),
            (1, 10, 4, 1),
            (2, 15, 4, 0),
            (3, 20, 2, 0),
            (4, 22, 7, 1),
            (4, 30, 9, 1),
            (4, 40, 2, 1),
            (5, 43, 1, 0)
        ]
    );
}

#[test]
fn ffd_f_takes_the_first_gap_that_fits_and_bfd_f_the_tightest() {
    for (policy, start) in [(Policy::FfdF, 1), (Policy::BfdF, 12)] {
        let (mut rig, stream) = Rig::with_stream(&Setup::plain(policy).gaps(&[10, 4]));
        let id = rig.send(stream, 0, 3);
        assert_eq!(layout(&rig.drain()), [(id, start, 3, 0)]);
    }
}

#[test]
fn ffd_f_places_the_largest_first_and_equal_sizes_oldest_first() {
    assert_eq!(
        packed_in_tens(Policy::FfdF, &[3, 4, 6, 7]),
        [(3, 0, 7, 0), (0, 7, 3, 0), (2, 10, 6, 0), (1, 16, 4, 0)]
    );
    assert_eq!(
        packed_in_tens(Policy::FfdF, &[2, 3, 2, 3]),
        [(1, 0, 3, 0), (3, 3, 3, 0), (0, 6, 2, 0), (2, 8, 2, 0)]
    );
}

#[test]
fn a_light_load_is_not_cut_needlessly() {
    for setup in each_cutting_policy().filter(|setup| setup.policy != Policy::NfF) {
        let (mut rig, stream) = Rig::with_stream(&setup.gaps(&[17, 31, 63]));
        rig.send_all(stream, 0, &[19, 48, 3]);
        assert_eq!(rig.advance(1).len(), 3);
        assert_eq!(rig.channel.counts().cuts, 0);
    }
}

/// The share of gap minislots, up to the end of the last grant, that carried no payload.
fn loss_percent(policy: Policy, workload: &str, sid: u32) -> f64 {
    let workload = Workload::named(workload).expect("a workload");
    let setup = Setup { clock: Clock::Demand, window: 64, ..Setup::plain(policy) };
    let (mut rig, stream) = Rig::with_stream(&setup.gaps(workload.gaps));
    for minislots in workload.sizes(1).take(60_000) {
        rig.send(stream, sid, minislots);
        while rig.channel.is_saturated() {
            rig.publish();
        }
    }
    assert_eq!(rig.channel.counts().minislots.idle, 0, "a window ran dry");
    rig.drain();
    let minislots = rig.channel.counts().minislots;
    let lost = (minislots.overhead + minislots.wasted) as f64;
    100.0 * lost / (lost + minislots.payload as f64)
}

#[test]
fn no_policy_loses_more_than_its_model() {
    let policies = [Policy::NfF, Policy::FfdF, Policy::BfdF, Policy::Fill];
    for (workload, modelled) in [
        ("cable", [1.89, 1.05, 1.05, 0.75]),
        ("imix", [4.37, 3.56, 3.18, 1.66]),
        ("worst-case", [12.5, 0.0, 0.0, 0.0]),
    ] {
        for (policy, modelled) in policies.into_iter().zip(modelled) {
            let loss = loss_percent(policy, workload, 0);
            assert!(loss < modelled + 0.1, "{policy:?} loses {loss}% of {workload}");
        }
    }
}

#[test]
fn next_fit_loses_a_fifth_of_a_cable_channel_without_fragments() {
    let loss = loss_percent(Policy::Nf, "cable", 0);
    assert!((20.5..21.5).contains(&loss), "{loss}");
}

#[test]
fn with_one_busy_sid_no_cutting_policy_loses_more_than_nf_f() {
    let baseline = loss_percent(Policy::NfF, "cable", 1);
    for Setup { policy, .. } in each_cutting_policy() {
        let loss = loss_percent(policy, "cable", 1);
        assert!(loss < baseline + 0.01, "{loss} against {baseline}");
    }
}

#[test]
fn a_light_load_of_one_sid_is_not_cut_needlessly() {
    for setup in each_cutting_policy().filter(|setup| setup.policy != Policy::NfF) {
        let (mut rig, stream) = Rig::with_stream(&setup.gaps(&[80, 62]));
        rig.send_all(stream, 5, &[47, 47]);
        assert_eq!(rig.advance(1).len(), 2);
        assert_eq!(rig.channel.counts().cuts, 0);
    }
}

#[test]
fn with_few_busy_sids_fill_loses_less_than_ffd_f() {
    for (workload, sids) in [("cable", 2), ("cable", 4), ("imix", 2), ("imix", 16)] {
        let [fill, ffd_f] = [Policy::Fill, Policy::FfdF].map(|policy| {
            let workload = Workload::named(workload).expect("a workload");
            let setup = Setup { clock: Clock::Demand, window: 64, ..Setup::plain(policy) };
            let (mut rig, stream) = Rig::with_stream(&setup.gaps(workload.gaps));
            for (minislots, turn) in workload.sizes(1).zip(0..10_000) {
                rig.send(stream, 1 + turn % sids, minislots);
                while rig.channel.is_saturated() {
                    rig.publish();
                }
            }
            let minislots = rig.channel.counts().minislots;
            1.0 - minislots.payload as f64 / minislots.in_gaps() as f64
        });
        assert!(fill < 0.95 * ffd_f, "{workload}, {sids} SIDs: {fill} against {ffd_f}");
    }
}

#[test]
fn packing_well_costs_little_wait_at_half_load() {
    let p99_wait = |setup: Setup| {
        let (mut rig, stream) = Rig::with_stream(&setup.cable());
        let (mut rng, mut waits) = (fastrand::Rng::with_seed(1), Vec::new());
        for _ in 0..10_000 {
            // Nearly Poisson, with a mean of 50 minislots.
            for _ in 0..32 {
                if rng.f64() < 50.0 / 32.0 / 32.0 {
                    rig.send(stream, 0, CABLE[rng.usize(..CABLE.len())]);
                }
            }
            let map = rig.publish();
            let lasts = map.grants.iter().filter(|grant| grant.last);
            waits
                .extend(lasts.map(|it| map.start.plus(it.offset + it.minislots).since(it.arrival)));
        }
        waits.sort_unstable();
        waits[waits.len() * 99 / 100]
    };
    let plain = p99_wait(Setup::plain(Policy::NfF));
    for wait in each_cutting_policy().map(p99_wait) {
        assert!(wait * 10 <= plain * 12, "{wait} minislots against {plain}");
    }
}
