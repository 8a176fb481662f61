//! Rules, reservations and settings that change while datagrams wait.

use grantd::internals::scheduler::{FixedKind, Policy, Size, Usage};

use super::{
    TENTH_BPS, assert_near, each_cutting_policy, each_policy, finished, ids, layout, minislots_of,
    modems::Modems,
};
use crate::{
    rig::Rig,
    setup::{Region, Setup, Tier},
};

fn call(minislots: u32, offset: u32) -> Region {
    Region { kind: FixedKind::Unsolicited, sid: 9, minislots, period: 100, offset }
}

#[test]
fn a_new_rule_applies_to_what_already_waits() {
    for setup in each_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup);
        (1..=2).for_each(|sid| rig.send_all(stream, sid, &[20; 200]));
        rig.advance(5);
        rig.set_flow(2, Some(Tier { priority: 7, ..Tier::plain(2..=2) })).unwrap();
        assert_eq!(minislots_of(&rig.advance(10), 2), 1000);
        rig.set_flow(2, None).unwrap();
        assert_near(minislots_of(&rig.advance(40), 2), 2000, 15);
        rig.drain();
        assert_eq!(rig.channel.counts().granted, 400);
    }
}

#[test]
fn setting_a_rate_again_gains_nothing() {
    for setup in each_policy() {
        let mut modems = Modems::new(&setup).with([1], &[10], 20);
        for burst_bytes in [300, 3000].repeat(50) {
            let tier = Tier { rate_bps: Some(TENTH_BPS), burst_bytes, ..Tier::plain(1..=1) };
            modems.rig.set_flow(1, Some(tier)).unwrap();
            modems.advance(5);
        }
        assert_near(minislots_of(&modems.placed, 1), 5000, 2);
    }
}

#[test]
fn a_reservation_takes_effect_in_the_next_map_whatever_was_planned() {
    for setup in each_cutting_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup);
        rig.send(stream, 1, 300);
        rig.advance(1);
        rig.reserve("call", call(20, 40), true).unwrap();
        assert_eq!(layout(&rig.advance(1)), [(0, 100, 39, 1), (0, 160, 39, 1)]);
        rig.release("call").unwrap();
        assert_eq!(layout(&rig.drain()), [(0, 200, 99, 1), (0, 300, 24, 1)]);
    }
}

#[test]
fn a_change_rejects_only_what_no_gap_can_carry() {
    for setup in each_cutting_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup);
        let offer = |(size, no_fragment)| rig.offer(stream, 1, Size::Minislots(size), no_fragment);
        let sent = [(40, true), (41, true), (41, false), (5, false)].map(offer).map(Result::unwrap);
        assert_eq!(ids(&rig.reserve("call", call(20, 40), true).unwrap()), [sent[1]]);
        assert_eq!(ids(&rig.reload(&Setup::plain(Policy::Nf)).unwrap()), [sent[2]]);
        assert_eq!(finished(&rig.drain()), [sent[0], sent[3]]);
    }
}

#[test]
fn a_flow_that_waits_for_the_largest_gap_goes_on_when_that_shrinks() {
    for setup in each_cutting_policy() {
        // Every third MAP has a gap of 6, and the others are too short for any fragment.
        let mut setup = Setup { overhead: 3, ..setup }.gaps(&[6]);
        setup.regions.extend([1, 8].map(|offset| Region { period: 21, ..call(4, offset) }));
        let (mut rig, stream) = Rig::with_stream(&setup);
        (1..=3).for_each(|sid| rig.send_all(stream, sid, &[12]));
        rig.advance(1);
        rig.reserve("call", Region { period: 21, ..call(1, 15) }, true).unwrap();
        assert_eq!(finished(&rig.advance(3 * 18)).len(), 3);
    }
}

#[test]
fn no_reload_loses_or_reorders_a_datagram_or_moves_a_reservation() {
    let (mut rig, stream) = Rig::with_stream(&Setup::plain(Policy::Fill));
    let reserved = |rig: &mut Rig| {
        let allocations = rig.publish().allocations();
        allocations.into_iter().find(|it| it.usage == Usage::Fixed(FixedKind::Unsolicited))
    };
    rig.reserve("call", call(10, 0), false).unwrap();
    let before = reserved(&mut rig).expect("the call");
    (0..=3).for_each(|sid| rig.send_all(stream, sid, &[48, 3, 19].repeat(50)));
    for (setup, window) in each_policy().zip([1, 64, 4, 200, 16]) {
        assert_eq!(rig.reload(&Setup { window, ..setup }), Ok(Vec::new()));
        rig.advance(15);
        assert_eq!(reserved(&mut rig), Some(before));
    }
    rig.drain();
    assert_eq!(rig.channel.counts().granted, 600);
}
