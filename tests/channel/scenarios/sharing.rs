//! Priorities, and shares within one.

use grantd::internals::scheduler::{Cursor, Oldest, Position, Size};

use super::{TENTH_BPS, each_cutting_policy, each_policy, finished, layout, payload_of};
use crate::rig::Rig;

#[track_caller]
fn assert_about_equal(shares: &[u32]) {
    let (least, most) = (shares.iter().min().unwrap(), shares.iter().max().unwrap());
    assert!(*least > 0 && most - least < least / 20, "{shares:?}");
}

#[test]
fn a_higher_priority_leads_the_next_map_however_long_the_plan() {
    for setup in each_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup.priority(7..=7, 7));
        rig.send_all(stream, 0, &[94; 200]);
        rig.advance(1);
        let urgent = rig.send(stream, 7, 10);
        assert_eq!(layout(&rig.advance(1))[0], (urgent, 100, 10, 0));
        assert_eq!(rig.channel.counts().minislots.idle, 0);
    }
}

#[test]
fn a_higher_priority_interrupts_a_datagram_which_then_goes_on() {
    for setup in each_cutting_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup.priority(7..=7, 1));
        let long = rig.send(stream, 1, 200);
        rig.advance(1);
        let urgent = rig.send(stream, 7, 10);
        assert_eq!(
            layout(&rig.drain()),
            [(urgent, 100, 10, 0), (long, 110, 89, 1), (long, 200, 12, 1)]
        );
    }
}

#[test]
fn a_lower_priority_starves_and_its_oldest_wait_shows_it() {
    for setup in each_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup.priority(7..=7, 3));
        let starved = rig.send(stream, 1, 1);
        rig.send_all(stream, 7, &[50; 100]);
        assert!(rig.advance(40).iter().all(|grant| grant.sid == 7));
        let oldest = Oldest {
            sid: 1,
            priority: 0,
            weight: 1,
            arrival: Position(0),
            owed_at: Position(u64::MAX),
        };
        assert!(rig.channel.oldest(&mut Cursor::default()).any(|it| it == oldest));
        assert_eq!(finished(&rig.drain()).last(), Some(&starved));
    }
}

#[test]
fn a_higher_priority_without_tokens_leaves_the_channel_to_a_lower_one() {
    for setup in each_policy() {
        let mut setup = setup.rate(7..=7, TENTH_BPS, 300);
        setup.tiers[0].priority = 7;
        let (mut rig, stream) = Rig::with_stream(&setup);
        rig.send_all(stream, 7, &[10; 200]);
        rig.send_all(stream, 0, &[10; 2000]);
        let placed = rig.advance(100);
        let urgent = payload_of(&placed, |grant| grant.sid == 7);
        assert!((1000..=1040).contains(&urgent), "{urgent}");
        assert_eq!(payload_of(&placed, |_| true), 10_000);
    }
}

#[test]
fn a_stuck_window_holds_up_only_its_own_priority() {
    for setup in each_policy() {
        let gaps: Vec<u32> = [40].into_iter().chain([4; 100]).collect();
        let (mut rig, stream) = Rig::with_stream(&setup.gaps(&gaps).priority(7..=7, 7));
        for _ in 0..3 {
            rig.offer(stream, 0, Size::Minislots(40), true).unwrap();
        }
        rig.send_all(stream, 0, &[2; 500]);
        rig.advance(1);
        rig.send_all(stream, 7, &[2; 200]);
        let placed = rig.advance(1);
        assert_eq!(payload_of(&placed, |grant| grant.sid == 7), 400);
    }
}

#[test]
fn flows_share_minislots_equally_whatever_their_sizes() {
    for setup in each_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup.gaps(&[63, 31, 17, 37]));
        rig.send_all(stream, 1, &[2; 20_000]);
        rig.send_all(stream, 2, &[48; 1000]);
        rig.send_all(stream, 0, &[19; 2000]);
        let placed = rig.advance(500);
        assert_about_equal(&[0, 1, 2].map(|sid| payload_of(&placed, |grant| grant.sid == sid)));
    }
}

#[test]
fn a_client_that_floods_first_does_not_take_everything() {
    for setup in each_policy() {
        let (mut rig, flooding) = Rig::with_stream(&setup);
        let modest = rig.open();
        rig.send_all(flooding, 0, &[20; 20_000]);
        rig.advance(100);
        rig.send_all(modest, 0, &[20; 2000]);
        let placed = rig.advance(500);
        let share = |stream| payload_of(&placed, |grant| grant.stream == stream);
        assert_about_equal(&[flooding, modest].map(share));
    }
}

#[test]
fn a_flow_saves_up_no_share_while_it_is_empty() {
    for setup in each_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup);
        rig.send(stream, 2, 10);
        rig.send_all(stream, 1, &[10; 5000]);
        rig.advance(200);
        rig.send_all(stream, 2, &[10; 2000]);
        let placed = rig.advance(100);
        assert_about_equal(&[1, 2].map(|sid| payload_of(&placed, |grant| grant.sid == sid)));
    }
}

#[test]
fn a_sparse_flow_is_not_held_behind_another_sids_standing_queue() {
    for setup in each_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup);
        rig.send_all(stream, 1, &[30; 2000]);
        for _ in 0..20 {
            rig.advance(7);
            let sparse = rig.send(stream, 2, 4);
            assert!(finished(&rig.advance(3)).contains(&sparse));
        }
    }
}

#[test]
fn sending_one_huge_datagram_at_a_time_gains_no_share() {
    for setup in each_cutting_policy() {
        for sid in [0, 2] {
            let (mut rig, stream) = Rig::with_stream(&setup);
            rig.send_all(stream, 1, &[30; 20_000]);
            let (mut huge, mut payloads) = (rig.send(stream, sid, 5000), [0, 0]);
            // Long enough for one datagram to be a hundredth of a share.
            for _ in 0..10_000 {
                let placed = rig.advance(1);
                payloads[0] += payload_of(&placed, |grant| grant.sid == 1);
                payloads[1] += payload_of(&placed, |grant| grant.sid == sid);
                if finished(&placed).contains(&huge) {
                    huge = rig.send(stream, sid, 5000);
                }
            }
            assert_about_equal(&payloads);
        }
    }
}

#[test]
fn a_debt_is_paid_off_while_its_flow_is_away() {
    for setup in each_cutting_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup);
        rig.send_all(stream, 1, &[30; 2000]);
        rig.send(stream, 2, 5000);
        rig.advance(130);
        let next = rig.send(stream, 2, 4);
        assert!(finished(&rig.advance(3)).contains(&next));
    }
}
