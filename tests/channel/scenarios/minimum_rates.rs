//! Rule 12: a minimum rate is kept.

use super::{
    TENTH_BPS, assert_near, each_cutting_policy, each_policy, minislots_of, modems::Modems,
};
use crate::setup::{Setup, Tier};

/// SID 7 has the highest priority, and SIDs 1 and 2 each a tenth of the plain channel.
fn assured(setup: Setup) -> Setup {
    let tier = Tier { min_rate_bps: Some(TENTH_BPS), burst_bytes: 300, ..Tier::plain(1..=2) };
    setup.priority(7..=7, 7).tier(tier)
}

#[test]
fn a_minimum_rate_is_kept_under_a_higher_priority() {
    for setup in each_policy() {
        let modems = Modems::new(&assured(setup)).with([7], &[10], 50);
        let mut modems = modems.with([1, 3], &[20], 50).with([2], &[1], 50);
        let placed = modems.advance(1000);
        [1, 2].into_iter().for_each(|sid| assert_near(minislots_of(placed, sid), 10_000, 2));
        assert_eq!(minislots_of(placed, 3), 0);
    }
}

#[test]
fn every_fragment_is_charged_to_a_minimum_rate() {
    for setup in each_cutting_policy() {
        // As long as the plain MAP, which makes a tenth of it ten minislots.
        let modems = Modems::new(&assured(setup.gaps(&[9; 10])));
        let mut modems = modems.with([7], &[3], 100).with([1], &[80], 10);
        assert_near(minislots_of(modems.advance(1000), 1), 10_000, 2);
    }
}

#[test]
fn a_minimum_rate_is_due_again_in_the_middle_of_a_datagram() {
    for setup in each_cutting_policy() {
        let mut modems = Modems::new(&assured(setup)).with([1], &[90], 10);
        for _ in 0..20 {
            modems = modems.with([7], &[10], 0);
            modems.advance(7);
            modems = modems.with([7], &[10], 10);
            assert!(minislots_of(modems.advance(20), 1) >= 100);
        }
    }
}

#[test]
fn a_minimum_rate_is_no_ceiling_and_is_neither_saved_up_nor_used_up() {
    for setup in each_policy() {
        for depth_before in [0, 50] {
            let mut modems = Modems::new(&assured(setup.clone())).with([1], &[20], depth_before);
            assert_eq!(minislots_of(modems.advance(500), 1), 1000 * depth_before as u32);
            let mut modems = modems.with([7], &[10], 50).with([1], &[20], 50);
            assert_near(minislots_of(modems.advance(400), 1), 4000, 2);
        }
    }
}
