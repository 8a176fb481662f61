//! Rule 11: a datagram that waits for a gap holds up only its own flow.

use grantd::internals::scheduler::{FixedKind, Policy, Size};

use super::{
    assert_near, each_cutting_policy, each_policy, finished, minislots_of, modems::Modems,
};
use crate::{
    rig::Rig,
    setup::{Region, Setup},
};

/// Gaps of 49 and 50, but for one of 100 in every so many `maps`.
fn rare_gap(setup: Setup, maps: u32) -> Setup {
    let mut setup = setup.gaps(&[100]);
    setup.regions.extend((0..maps - 1).map(|map| Region {
        kind: FixedKind::Request,
        sid: 0,
        minislots: 1,
        period: 101 * maps,
        offset: 101 * map + 50,
    }));
    setup
}

#[test]
fn a_datagram_that_waits_for_a_gap_holds_up_only_its_flow() {
    for setup in each_policy() {
        for priority in [0, 7] {
            let setup = rare_gap(setup.clone(), 50).priority(7..=7, priority);
            let (mut rig, stream) = Rig::with_stream(&setup);
            for _ in 0..10 {
                rig.offer(stream, 7, Size::Minislots(90), true).unwrap();
            }
            rig.send_all(stream, 0, &[7; 4000]);
            let placed = rig.advance(250);
            let maps = placed.iter().filter(|grant| grant.sid == 7).map(|grant| grant.map);
            assert_eq!(maps.collect::<Vec<_>>(), [49, 99, 149, 199, 249]);
            assert_near(minislots_of(&placed, 0) + minislots_of(&placed, 7), 250 * 99, 3);
        }
    }
}

#[test]
fn a_gap_that_a_higher_priority_keeps_spoiling_stalls_nobody_else() {
    for setup in each_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup.gaps(&[80, 62]).priority(7..=7, 7));
        rig.offer(stream, 50, Size::Minislots(78), true).unwrap();
        for map in 0..500 {
            let mut ids = vec![rig.send(stream, 7, 4)];
            ids.extend((0..3).map(|at| rig.send(stream, 100 + (3 * map + at) % 8, 10)));
            let granted = finished(&rig.advance(1));
            assert!(ids.iter().all(|id| granted.contains(id)), "in MAP {map}");
        }
    }
}

#[test]
fn what_may_be_cut_takes_a_gap_that_the_rest_of_its_window_cannot_use() {
    for policy in [Policy::FfdF, Policy::BfdF] {
        let (mut rig, stream) = Rig::with_stream(&Setup::plain(policy).gaps(&[116, 144, 48]));
        let cuttable = rig.send(stream, 0, 117);
        for _ in 0..4 {
            rig.offer(stream, 0, Size::Minislots(117), true).unwrap();
        }
        let first = &rig.advance(1)[0];
        assert_eq!((first.id, first.start, first.last), (cuttable, 1, false));
    }
}

#[test]
fn waiting_for_a_gap_gains_no_share() {
    for setup in each_cutting_policy() {
        let mut modems = Modems::new(&rare_gap(setup, 2)).with(1..=4, &[7], 50);
        for _ in 0..500 {
            modems.rig.offer(modems.stream, 7, Size::Minislots(90), true).unwrap();
        }
        let placed = modems.advance(1000);
        assert_near(minislots_of(placed, 7), minislots_of(placed, 1), 10);
    }
}

#[test]
fn flows_that_all_wait_for_gaps_share_them_and_none_starves() {
    for setup in each_policy() {
        let mut modems = Modems::new(&Setup { map_minislots: 18, overhead: 0, ..setup });
        let mut rng = fastrand::Rng::with_seed(1);
        for sid in (1..=40).cycle().take(4000) {
            modems.rig.offer(modems.stream, sid, Size::Minislots(rng.u32(1..=18)), true).unwrap();
        }
        let placed = modems.advance(1200);
        let shares: Vec<u32> = (1..=40).map(|sid| minislots_of(placed, sid)).collect();
        let mean = shares.iter().sum::<u32>() / 40;
        shares.iter().for_each(|&share| assert_near(share, mean, 20));
    }
}

#[test]
fn flows_that_wait_for_gaps_leave_a_shallow_queue_its_share() {
    for overhead in [1, 97] {
        let setup = Setup { overhead, ..Setup::plain(Policy::Nf) }.gaps(&[98, 4]);
        let mut modems = Modems::new(&setup).with(1..=3, &[29], 20).with([4], &[29], 1);
        assert_near(minislots_of(modems.advance(2000), 4), 2000 * 3 * 29 / 4, 5);
    }
}
