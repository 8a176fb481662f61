//! What the queue turns away.

use grantd::internals::{
    config::Clock,
    scheduler::{Policy, Refusal, Size, StreamKey},
};

use super::{TENTH_BPS, each_policy};
use crate::{
    rig::Rig,
    setup::{MILLISECOND, Setup, Tier},
};

/// Each priority may hold 1,000 minislots.
fn small_backlog() -> Setup {
    Setup { max_backlog_ns: 10 * MILLISECOND, ..Setup::plain(Policy::FfdF) }
}

impl Rig {
    /// Sends datagrams of 10 minislots until one is refused, and says how many were not.
    fn flood(&mut self, stream: StreamKey, sid: u32) -> (u32, Refusal) {
        let refusal = |admitted| {
            let outcome = self.offer(stream, sid, Size::Minislots(10), false);
            Some((admitted, outcome.err()?))
        };
        (0..10_000).find_map(refusal).expect("a refusal")
    }
}

#[test]
fn a_bad_datagram_is_refused_with_its_cause_and_the_stream_goes_on() {
    let (mut rig, stream) = Rig::with_stream(&small_backlog());
    let mut refusal = |size, no_fragment| rig.offer(stream, 1, size, no_fragment).unwrap_err();
    assert_eq!(refusal(Size::Bytes(0), false), Refusal::NoSize);
    let minislots = 65_536;
    assert_eq!(refusal(Size::Minislots(minislots), false), Refusal::OverSizeLimit { minislots });
    let (minislots, limit) = (1001, 1000);
    assert_eq!(refusal(Size::Bytes(10_001), false), Refusal::OverBacklog { minislots, limit });
    let (minislots, gap) = (101, 100);
    assert_eq!(refusal(Size::Minislots(minislots), true), Refusal::NoGapFits { minislots, gap });
    rig.send(stream, 1, 1000);
    assert_eq!(rig.drain().len(), 11);
}

#[test]
fn the_largest_datagram_passes_one_minislot_at_a_time() {
    let setup = Setup { minislot_bytes: 65_535, ..Setup::plain(Policy::FfdF) };
    let (mut rig, stream) = Rig::with_stream(&setup.gaps(&[2; 100]));
    rig.send(stream, 1, 65_535);
    assert_eq!(rig.drain().len(), 65_535);
}

#[test]
fn a_flood_fills_the_backlog_but_locks_no_other_flow_out() {
    let (mut rig, stream) = Rig::with_stream(&small_backlog());
    assert_eq!(rig.flood(stream, 1), (100, Refusal::BacklogFull));
    // Each is refused once it holds more than an equal share.
    assert_eq!(rig.flood(stream, 2), (51, Refusal::BacklogFull));
    assert_eq!(rig.flood(stream, 3), (34, Refusal::BacklogFull));
    rig.drain();
    assert_eq!(rig.flood(stream, 3), (100, Refusal::BacklogFull));
}

#[test]
fn at_twice_the_backlog_only_a_flow_that_holds_nothing_may_add_a_datagram() {
    let (mut rig, stream) = Rig::with_stream(&small_backlog());
    rig.send(stream, 1, 1000);
    rig.send(stream, 2, 1000);
    assert_eq!(rig.flood(stream, 3), (1, Refusal::BacklogFull));
}

#[test]
fn each_priority_has_a_backlog_of_its_own() {
    let (mut rig, stream) = Rig::with_stream(&small_backlog().priority(7..=7, 7));
    assert_eq!(rig.flood(stream, 1), (100, Refusal::BacklogFull));
    assert_eq!(rig.flood(stream, 7), (100, Refusal::BacklogFull));
}

#[test]
fn a_rate_limited_flow_holds_the_backlog_at_its_own_rate_and_its_burst() {
    let (mut rig, stream) = Rig::with_stream(&small_backlog().rate(1..=2, TENTH_BPS, 3044));
    assert_eq!(rig.flood(stream, 1), (40, Refusal::AheadOfRate));
    rig.send(stream, 2, 500);
    assert_eq!(rig.flood(stream, 2), (0, Refusal::AheadOfRate));
}

#[test]
fn a_flow_beyond_the_limit_is_refused_until_another_ends() {
    let (mut rig, stream) = Rig::with_stream(&Setup { max_flows: 2, ..small_backlog() });
    for sid in [1, 2, 1] {
        rig.send(stream, sid, 10);
    }
    assert_eq!(rig.flood(stream, 3), (0, Refusal::TooManyFlows));
    rig.cancel(stream, 2);
    rig.send(stream, 3, 10);
}

#[test]
fn a_crowd_of_sids_locks_out_no_other_priority_and_no_new_stream() {
    let (mut rig, crowd) =
        Rig::with_stream(&Setup { max_flows: 2, ..small_backlog() }.priority(7..=7, 7));
    for sid in [1, 2, 7] {
        rig.send(crowd, sid, 10);
    }
    let newcomer = rig.open();
    rig.send(newcomer, 3, 10);
    assert_eq!(rig.flood(newcomer, 4), (0, Refusal::TooManyFlows));
}

#[test]
fn the_demand_clock_knows_no_full_queue_and_no_rate() {
    let setup = Setup { clock: Clock::Demand, ..small_backlog() };
    let (mut rig, stream) = Rig::with_stream(&setup.rate(1..=1, 1, 0));
    rig.send_all(stream, 1, &[100; 100]);
    assert_eq!(rig.advance(100).len(), 100);
}

#[test]
fn a_burst_is_admitted_on_an_idle_channel_however_slow_its_flow() {
    for setup in each_policy() {
        let setup = Setup { max_backlog_ns: 10 * MILLISECOND, ..setup };
        // The second is more than the channel's whole backlog.
        for burst_bytes in [3000, 30_000] {
            let (mut rig, stream) = Rig::with_stream(&setup.clone().rate(1..=1, 8000, burst_bytes));
            assert_eq!(rig.flood(stream, 1), (burst_bytes / 100, Refusal::AheadOfRate));
        }
    }
}

#[test]
fn throttled_flows_do_not_fill_the_backlog_of_others() {
    for setup in each_policy() {
        let setup = Setup { max_backlog_ns: 100 * MILLISECOND, ..setup }.rate(1000..=1799, 2400, 1);
        let (mut rig, stream) = Rig::with_stream(&setup);
        (1000..1800).for_each(|sid| rig.send_all(stream, sid, &[50]));
        rig.drain();
        (1000..1800).for_each(|sid| rig.send_all(stream, sid, &[50]));
        assert_eq!(rig.flood(stream, 5), (1000, Refusal::BacklogFull));
    }
}

#[test]
fn a_full_backlog_is_shared_by_weight_and_spares_a_minimum_rate() {
    let heavy = Tier { weight: 4, ..Tier::plain(2..=2) };
    let assured = Tier { min_rate_bps: Some(3 * TENTH_BPS), ..Tier::plain(3..=3) };
    let (mut rig, stream) = Rig::with_stream(&small_backlog().tier(heavy).tier(assured));
    assert_eq!([1, 2, 3].map(|sid| rig.flood(stream, sid).0), [100, 81, 30]);
}
