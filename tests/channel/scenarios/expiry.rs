//! Rule 13: a datagram starts within `max_wait`, or expires.

use grantd::internals::scheduler::Reason;

use super::{TENTH_BPS, each_cutting_policy, each_policy, finished, ids, modems::CABLE};
use crate::{
    rig::Rig,
    setup::{MILLISECOND, Setup, Tier},
};

fn impatient(setup: Setup) -> Setup {
    Setup { max_wait_ns: Some(5 * MILLISECOND), ..setup }
}

#[test]
fn a_starved_datagram_expires_on_time_and_others_do_not() {
    for setup in each_policy() {
        let tier = Tier { max_wait_ns: Some(5 * MILLISECOND), ..Tier::plain(1..=1) };
        let (mut rig, stream) = Rig::with_stream(&setup.priority(7..=7, 7).tier(tier));
        rig.send_all(stream, 7, &[100; 20]);
        let (expiring, patient) = (rig.send(stream, 1, 4), rig.send(stream, 2, 4));
        let expired: Vec<_> = (0..8).map(|_| ids(&rig.publish().rejections)).collect();
        assert_eq!(expired[5..].concat(), [expiring]);
        assert_eq!(finished(&rig.drain()).last(), Some(&patient));
    }
}

#[test]
fn a_datagram_that_has_begun_no_longer_expires() {
    for setup in each_cutting_policy() {
        let (mut rig, stream) = Rig::with_stream(&impatient(setup));
        rig.send_all(stream, 1, &[2000, 4]);
        assert_eq!(finished(&rig.drain()), [0]);
        assert_eq!(rig.channel.counts().rejected[Reason::Expired as usize], 1);
    }
}

#[test]
fn skipping_idle_time_does_not_skip_an_expiry() {
    for setup in each_policy() {
        let (mut rig, stream) = Rig::with_stream(&impatient(setup).rate(1..=1, TENTH_BPS, 0));
        rig.send_all(stream, 1, &[100, 4]);
        rig.advance(1);
        rig.skip_idle(1000);
        let map = rig.publish();
        assert_eq!((map.number.0, ids(&map.rejections)), (5, vec![1]));
    }
}

#[test]
fn overload_expires_datagrams_and_keeps_the_channel_full() {
    for setup in each_cutting_policy() {
        for sids in [0..=0, 1..=8] {
            let (mut rig, stream) = Rig::with_stream(&impatient(setup.clone()));
            let mut rng = fastrand::Rng::with_seed(1);
            for _ in 0..400 {
                for _ in 0..6 {
                    rig.send(stream, rng.u32(sids.clone()), CABLE[rng.usize(..CABLE.len())]);
                }
                rig.publish();
            }
            let counts = rig.channel.counts();
            assert!(counts.rejected[Reason::Expired as usize] > 100);
            assert!(counts.minislots.payload > 400 * 96, "{counts:?}");
        }
    }
}
