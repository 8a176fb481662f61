//! Rule 10: shares follow weights, however shallow the queues.

use grantd::internals::scheduler::Policy;

use super::{
    assert_near, each_cutting_policy, each_policy, minislots_of,
    modems::{CABLE, Modems},
};
use crate::setup::{Setup, Tier};

fn weighted(setup: Setup, weights: &[u32]) -> Setup {
    let tier = |(sid, &weight)| Tier { weight, ..Tier::plain(sid..=sid) };
    Setup { tiers: (1..).zip(weights).map(tier).collect(), ..setup.cable() }
}

#[test]
fn shares_follow_weights() {
    for setup in each_policy() {
        let modems = Modems::new(&weighted(setup, &[1, 2, 5]));
        let mut modems = modems.with([1], &[94], 100).with([2], &[4], 100).with([3], &[48], 100);
        let placed = modems.advance(1600);
        assert_near(minislots_of(placed, 2), 2 * minislots_of(placed, 1), 5);
        assert_near(minislots_of(placed, 3), 5 * minislots_of(placed, 1), 5);
    }
}

#[test]
fn the_greatest_weight_gets_a_thousand_shares() {
    for setup in each_policy() {
        let mut modems = Modems::new(&weighted(setup, &[1, 1000])).with(1..=2, &[20], 100);
        modems.advance(1000);
        let light = minislots_of(modems.advance(10_000), 1);
        assert_near(light, 1000, 25);
    }
}

#[test]
fn modems_with_one_request_each_share_equally() {
    for setup in each_policy() {
        let mut modems = Modems::new(&setup.cable()).with(1..=16, &[48], 1);
        let placed = modems.advance(1500);
        (1..=16).for_each(|sid| assert_near(minislots_of(placed, sid), 150_000 / 16, 5));
    }
}

#[test]
fn shallow_queues_follow_weights() {
    for setup in each_policy() {
        let mut modems = Modems::new(&weighted(setup, &[3; 4])).with(1..=12, &[48], 1);
        let placed = modems.advance(2000);
        let due = |sid| if sid <= 4 { 30_000 } else { 10_000 };
        (1..=12).for_each(|sid| assert_near(minislots_of(placed, sid), due(sid), 6));
    }
}

#[test]
fn one_long_datagram_at_a_time_gains_no_share() {
    for setup in each_policy() {
        // Under `nf`, nothing can be longer than a gap.
        let sizes = if setup.policy == Policy::Nf { [100, 140, 160] } else { [200, 260, 319] };
        for size in sizes {
            let modems = Modems::new(&Setup { map_minislots: 160, window: 64, ..setup.clone() });
            let mut modems = modems.with([1], &[size], 1).with(2..=4, &[20], 50);
            let placed = modems.advance(1000);
            assert_near(minislots_of(placed, 1), minislots_of(placed, 2), 5);
        }
    }
}

#[test]
fn overhead_counts_towards_a_share() {
    for setup in each_cutting_policy() {
        let modems = Modems::new(&Setup { overhead: 10, ..setup.cable() });
        let mut modems = modems.with([1], &[110], 20).with([2], &[5], 100);
        let placed = modems.advance(1000);
        assert_near(minislots_of(placed, 1), minislots_of(placed, 2), 5);
    }
}

#[test]
fn a_ceiling_below_the_share_is_reached_beside_a_flood() {
    for setup in each_policy() {
        for (size, rival) in [(4, 0), (48, 0), (4, 1), (48, 1)] {
            let modems = Modems::new(&setup.clone().cable().rate(5..=5, 4_000_000, 3044));
            let mut modems = modems.with([rival], &CABLE, 400).with([5], &[size], 100);
            let own = modems.advance(1000).iter().filter(|grant| grant.sid == 5);
            assert_near(own.map(|grant| grant.payload_bytes).sum(), 2 * 4_000_000 / 8, 4);
        }
    }
}
