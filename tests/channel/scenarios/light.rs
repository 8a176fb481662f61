//! Rule 9: a light flow goes first within its priority.

use grantd::internals::scheduler::Size;

use super::{
    each_cutting_policy, each_policy, finished,
    modems::{CABLE, Modems},
};
use crate::rig::Rig;

#[test]
fn a_light_flow_starts_in_the_next_map() {
    for setup in each_policy() {
        for (sids, sizes, depth) in [
            (0..=0, &CABLE[..], 400),
            (1..=16, &CABLE, 20),
            (1..=16, &[48], 1),
            (1..=200, &CABLE, 2),
        ] {
            let mut modems = Modems::new(&setup.clone().cable()).with(sids.clone(), sizes, depth);
            modems.advance(400);
            for _ in 0..10 {
                assert!(modems.starts_at_once(999, 4), "among {sids:?}");
                modems.advance(19);
            }
        }
    }
}

#[test]
fn a_light_flow_does_not_wait_for_the_longest_datagram() {
    for setup in each_cutting_policy() {
        let mut modems = Modems::new(&setup.cable()).with([1], &[65_535], 1);
        for _ in 0..10 {
            modems.advance(19);
            assert!(modems.starts_at_once(2, 4));
        }
    }
}

#[test]
fn short_bursts_of_other_flows_push_no_light_one_out() {
    for setup in each_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup);
        (0..50).for_each(|sid| rig.send_all(stream, sid, &[5, 5]));
        let light = rig.send(stream, 99, 60);
        assert_eq!(finished(&rig.advance(1))[0], light);
    }
}

#[test]
fn a_light_flow_is_the_first_of_those_that_wait_for_a_gap() {
    for setup in each_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup.gaps(&[10, 50]));
        for sid in (1..=8).cycle().take(80) {
            rig.offer(stream, sid, Size::Minislots(40), true).unwrap();
        }
        rig.advance(2);
        let light = rig.offer(stream, 99, Size::Minislots(45), true).unwrap();
        assert_eq!(finished(&rig.advance(1)), [light]);
    }
}
