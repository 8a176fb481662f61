//! Token buckets.

use super::{TENTH_BPS, each_cutting_policy, each_policy, finished, payload_of};
use crate::rig::Rig;

#[test]
fn a_flow_gets_its_burst_at_once_and_then_its_rate() {
    for setup in each_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup.rate(1..=1, TENTH_BPS, 300));
        rig.send_all(stream, 1, &[10; 8]);
        let starts: Vec<u64> = rig.drain().iter().map(|grant| grant.start).collect();
        // The fourth finds the bucket empty but not negative.
        assert_eq!(starts, [0, 10, 20, 30, 100, 200, 300, 400]);
    }
}

#[test]
fn a_bucket_holds_no_more_than_its_burst_however_long_the_pause() {
    for setup in each_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup.rate(1..=1, TENTH_BPS, 300));
        rig.send(stream, 1, 10);
        rig.advance(1000);
        rig.send_all(stream, 1, &[10; 50]);
        assert_eq!(finished(&rig.advance(1)).len(), 4);
    }
}

#[test]
fn a_datagram_above_the_burst_passes_and_the_next_pays_for_it() {
    for setup in each_cutting_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup.rate(1..=1, TENTH_BPS, 100));
        rig.send_all(stream, 1, &[250, 1]);
        assert_eq!(finished(&rig.advance(3)), [0]);
        assert_eq!(rig.drain()[0].start, 2500 - 100);
    }
}

#[test]
fn emptying_a_flow_or_changing_streams_does_not_clear_its_debt() {
    for setup in each_policy() {
        let (mut rig, first) = Rig::with_stream(&setup.rate(1..=1, TENTH_BPS, 0));
        rig.send(first, 1, 100);
        rig.drain();
        rig.close(first);
        let second = rig.open();
        rig.send(second, 1, 1);
        assert_eq!(rig.drain()[0].start, 1000);
    }
}

#[test]
fn a_cancelled_datagram_costs_only_the_tokens_of_what_was_published() {
    for setup in each_cutting_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup.rate(1..=1, TENTH_BPS, 0));
        rig.send(stream, 1, 5000);
        rig.advance(1);
        rig.cancel(stream, 1);
        rig.send(stream, 1, 1);
        assert_eq!(rig.drain()[0].start, 990);
    }
}

#[test]
fn each_sid_of_a_range_has_a_bucket_of_its_own() {
    for setup in each_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup.rate(1..=3, TENTH_BPS, 100));
        (1..=3).for_each(|sid| rig.send_all(stream, sid, &[10; 200]));
        let placed = rig.advance(100);
        let shares = [1, 2, 3].map(|sid| payload_of(&placed, |grant| grant.sid == sid));
        assert_eq!(shares, [1010; 3]);
    }
}

#[test]
fn a_rate_is_a_ceiling_and_not_a_guarantee() {
    for setup in each_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup.rate(1..=1, 9 * TENTH_BPS, 3044));
        (1..=4).for_each(|sid| rig.send_all(stream, sid, &[10; 1000]));
        let share = payload_of(&rig.advance(300), |grant| grant.sid == 1);
        assert!((7200..=7800).contains(&share), "{share}");
    }
}

#[test]
fn flows_that_are_idle_with_full_buckets_take_no_memory() {
    for setup in each_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup.rate(1..=u32::MAX, TENTH_BPS, 0));
        (1..=10_000).for_each(|sid| rig.send_all(stream, sid, &[10]));
        rig.drain();
        rig.send(stream, 10_001, 10);
        rig.drain();
        assert!(rig.channel.memory() > 0, "the last buckets are not full");
        rig.advance(2);
        assert_eq!(rig.channel.memory(), 0);
    }
}
