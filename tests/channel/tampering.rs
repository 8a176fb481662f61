//! The checker can fail. Each test falsifies a true transcript, and sees the right check fire.

use grantd::internals::scheduler::{
    Allocation, Datagram, FixedKind, Grant, Oldest, Policy, Position, Refusal, Rejection, Size,
    StreamKey, Usage,
};

use crate::{
    checker::{Change, Checker, Event, Gauges, Promise, Published},
    rig::Rig,
    scenarios::{TENTH_BPS, qam16},
    setup::{Bursts, MILLISECOND, Region, Setup, Tier},
};

/// What a channel did, and the settings by which it will be judged.
#[derive(Clone)]
struct Story {
    setup: Setup,
    events: Vec<Event>,
}

impl Story {
    fn record(setup: Setup, script: impl FnOnce(&mut Rig, StreamKey)) -> Self {
        let (mut rig, stream) = Rig::with_stream(&setup);
        rig.transcript = Some(Vec::new());
        script(&mut rig, stream);
        rig.drain();
        rig.advance(1);
        let events = rig.transcript.expect("a transcript");
        Self { setup, events }
    }

    /// One MAP: 9 of SID 1, a wasted minislot, 12 of SID 1 in two fragments, 2 of SID 1, and 4 idle
    /// minislots. Then an idle MAP.
    fn short() -> Self {
        let setup = Setup::plain(Policy::NfF).gaps(&[10, 10, 10]);
        Self::record(setup, |rig, stream| rig.send_all(stream, 1, &[9, 12, 2]))
    }

    #[track_caller]
    fn breaks(&self, promise: Promise, tamper: impl FnOnce(&mut Self)) {
        let mut story = self.clone();
        tamper(&mut story);
        let mut checker = Checker::new(&story.setup);
        let verdict = story.events.iter().try_for_each(|it| checker.judge(it));
        let violation = verdict.expect_err("the checker saw nothing wrong");
        assert_eq!(violation.promise, promise, "{}", violation.detail);
    }

    fn maps(&mut self) -> impl Iterator<Item = &mut Published> {
        self.events.iter_mut().filter_map(|event| match event {
            Event::Published(map) => Some(map),
            _ => None,
        })
    }

    fn map(&mut self, index: usize) -> &mut Published {
        self.maps().nth(index).expect("such a MAP")
    }

    fn grant(&mut self, index: usize) -> &mut Grant {
        &mut self.map(0).grants[index]
    }

    fn last_gauges(&mut self) -> &mut Gauges {
        match self.events.last_mut() {
            Some(Event::Measured(gauges)) => gauges,
            _ => panic!("a story ends with gauges"),
        }
    }

    fn first_outcome(&mut self) -> &mut Result<(), Refusal> {
        match self.events.first_mut() {
            Some(Event::Offered { outcome, .. }) => outcome,
            _ => panic!("a story starts with a datagram"),
        }
    }

    /// Changes the flows' rules, and drops the gauges, which would give that away.
    fn judge_by(&mut self, tiers: Vec<Tier>) {
        self.setup.tiers = tiers;
        self.events.retain(|event| !matches!(event, Event::Measured(_)));
    }

    fn datagram(&mut self, index: usize) -> &mut Datagram {
        match &mut self.events[index] {
            Event::Offered { datagram, .. } => datagram,
            _ => panic!("a story starts with its datagrams"),
        }
    }

    fn bursts(&mut self) -> &mut Bursts {
        self.setup.bursts.as_mut().expect("a channel with profiles")
    }

    /// The first change, and what it rejected.
    fn change(&mut self) -> (&mut Change, &mut Vec<Rejection>) {
        let change = self.events.iter_mut().find_map(|event| match event {
            Event::Changed { change, rejected } => Some((change, rejected)),
            _ => None,
        });
        change.expect("a change")
    }

    /// Swaps the datagrams of two whole grants of the first MAP.
    fn swap_grants(&mut self, first: usize, second: usize) {
        let grants = &mut self.map(0).grants;
        let places = [first, second].map(|at| (at, grants[at].offset, grants[at].end));
        grants.swap(first, second);
        for (at, offset, end) in places {
            (grants[at].offset, grants[at].end) = (offset, end);
        }
    }
}

#[test]
fn overlaps_are_caught() {
    let story = Story::short();
    story.breaks(Promise::NoOverlap, |it| it.grant(0).offset = 0);
    story.breaks(Promise::NoOverlap, |it| it.grant(3).offset -= 1);
    story.breaks(Promise::NoOverlap, |it| it.grant(3).offset = 32);
}

#[test]
fn wrong_sizes_are_caught() {
    let story = Story::short();
    story.breaks(Promise::ExactSize, |it| it.grant(0).minislots += 1);
    story.breaks(Promise::ExactSize, |it| it.grant(0).minislots -= 1);
    story.breaks(Promise::ExactSize, |it| it.grant(0).payload_bytes -= 1);
    story.breaks(Promise::ExactSize, |it| it.grant(1).overhead = 0);
    story.breaks(Promise::ExactSize, |it| it.grant(1).minislots = 1);
    story.breaks(Promise::ExactSize, |it| it.grant(2).fragment = 0);
    story.breaks(Promise::ExactSize, |it| it.grant(2).last = false);
}

#[test]
fn a_forbidden_cut_is_caught() {
    let setup = Setup::plain(Policy::NfF);
    let story = Story::record(setup, |rig, stream| rig.send_all(stream, 1, &[60, 60]));
    story.breaks(Promise::ExactSize, |it| it.setup.policy = Policy::Nf);
}

#[test]
fn a_second_ending_or_a_lost_one_is_caught() {
    let story = Story::short();
    story.breaks(Promise::EndsOnce, |it| it.map(1).grants = it.map(0).grants.clone());
    story.breaks(Promise::EndsOnce, |it| it.events.insert(3, Event::Closed { stream: 0 }));
    story.breaks(Promise::EndsOnce, |it| {
        it.events.insert(3, Event::Dismissed { withdrawn: Vec::new() })
    });
}

#[test]
fn disorder_within_a_sid_is_caught() {
    let setup = Setup::plain(Policy::NfF);
    let story = Story::record(setup, |rig, stream| rig.send_all(stream, 1, &[5, 5]));
    story.breaks(Promise::SidOrder, |it| it.swap_grants(0, 1));
}

#[test]
fn needless_waiting_is_caught() {
    let story = Story::short();
    story.breaks(Promise::NoWaiting, |it| it.map(0).grants.truncate(3));
    story.breaks(Promise::Progress, |it| it.map(0).grants.clear());
}

#[test]
fn reordering_beyond_four_windows_is_caught() {
    let setup = Setup { window: 1, ..Setup::plain(Policy::NfF) };
    let story = Story::record(setup, |rig, stream| rig.send_all(stream, 0, &[5; 6]));
    story.breaks(Promise::BoundedReordering, |it| it.swap_grants(0, 5));
}

#[test]
fn a_change_that_was_not_published_is_caught() {
    let promise = Promise::OnlyPublishingChanges;
    let story = Story::short();
    story.breaks(promise, |it| it.map(1).number = 0);
    story.breaks(promise, |it| it.events.insert(0, Event::Missed { until: 1 }));
    story.breaks(promise, |it| it.last_gauges().backlogs[0].minislots += 1);
}

#[test]
fn a_map_that_is_not_tiled_exactly_is_caught() {
    let story = Story::short();
    story.breaks(Promise::Tiling, |it| it.map(0).allocations.truncate(8));
    story.breaks(Promise::Tiling, |it| it.map(0).allocations[2].minislots += 1);
    story.breaks(Promise::Tiling, |it| it.map(0).allocations[1].sid = 2);
    story.breaks(Promise::Tiling, |it| it.map(1).allocations[0].usage = Usage::Idle);
}

#[test]
fn waste_called_idle_is_caught_and_the_reverse() {
    let (story, promise) = (Story::short(), Promise::WastedOrIdle);
    story.breaks(promise, |it| it.map(0).allocations[2].usage = Usage::Idle);
    story.breaks(promise, |it| it.map(0).allocations[8].usage = Usage::Wasted);
    let (limit, reached) = (1, 1);
    story.breaks(promise, |it| it.events.insert(3, Event::Skipped { limit, reached }));
}

#[test]
fn a_lower_priority_going_first_is_caught() {
    let setup = Setup::plain(Policy::NfF).priority(2..=2, 1);
    let story = Story::record(setup, |rig, stream| {
        (1..=2).for_each(|sid| rig.send_all(stream, sid, &[5]));
    });
    story.breaks(Promise::Priority, |it| it.swap_grants(0, 1));
}

#[test]
fn a_rate_that_is_off_by_a_hundredth_is_caught() {
    let setup = Setup::plain(Policy::NfF).rate(1..=1, TENTH_BPS, 300);
    let story = Story::record(setup, |rig, stream| rig.send_all(stream, 1, &[10; 50]));
    story
        .breaks(Promise::RateCeiling, |it| it.setup.tiers[0].rate_bps = Some(TENTH_BPS / 100 * 99));
    story.breaks(Promise::RateCeiling, |it| it.setup.tiers[0].burst_bytes = 299);
    story.breaks(Promise::NoWaiting, |it| it.setup.tiers[0].burst_bytes = 500);
}

#[test]
fn unequal_shares_are_caught() {
    let setup = Setup::plain(Policy::NfF).rate(1..=1, TENTH_BPS, 300);
    let story = Story::record(setup, |rig, stream| {
        (1..=2).for_each(|sid| rig.send_all(stream, sid, &[10; 500]));
    });
    story.breaks(Promise::NoLessThanShare, |it| it.setup.tiers.clear());
}

#[test]
fn a_refusal_without_cause_is_caught_and_so_is_a_limit_overrun() {
    let story = Story::short();
    for refusal in [
        Refusal::NoSize,
        Refusal::BacklogFull,
        Refusal::AheadOfRate,
        Refusal::TooManyFlows,
        Refusal::ShuttingDown,
    ] {
        story.breaks(Promise::Admission, |it| *it.first_outcome() = Err(refusal));
    }
    story.breaks(Promise::Admission, |it| it.setup.max_backlog_ns = MILLISECOND / 2);
    let story = Story::record(Setup::plain(Policy::NfF), |rig, stream| {
        rig.offer(stream, 1, Size::Bytes(0), false).unwrap_err();
    });
    story.breaks(Promise::Admission, |it| *it.first_outcome() = Ok(()));
}

#[test]
fn wrong_metrics_are_caught() {
    let (story, promise) = (Story::short(), Promise::Metrics);
    story.breaks(promise, |it| it.last_gauges().counts.cuts += 1);
    story.breaks(promise, |it| it.last_gauges().counts.minislots.idle -= 1);
    story.breaks(promise, |it| it.last_gauges().waiting = 1);
    story.breaks(promise, |it| it.last_gauges().waiting_by_stream[0].1 = 1);
    story.breaks(promise, |it| {
        it.last_gauges().oldest.push(Oldest {
            sid: 1,
            priority: 0,
            weight: 1,
            arrival: Position(0),
            owed_at: Position(u64::MAX),
        })
    });
    story.breaks(promise, |it| it.last_gauges().backlogs[0].waits.record(0));
    story.breaks(Promise::Memory, |it| it.last_gauges().memory_bytes = 1);
}

#[test]
fn a_flow_that_runs_ahead_of_a_rival_is_caught() {
    // Among many, one flow can take three shares and leave no other far short of its own.
    let setup = Setup::plain(Policy::NfF).tier(Tier { weight: 3, ..Tier::plain(1..=1) });
    let story = Story::record(setup, |rig, stream| {
        (1..=40).for_each(|sid| rig.send_all(stream, sid, &[50; 100]));
    });
    story.breaks(Promise::NoMoreThanShare, |it| it.judge_by(Vec::new()));
}

#[test]
fn a_flow_that_is_short_of_its_weight_or_its_ceiling_is_caught() {
    let flood =
        |rig: &mut Rig, stream| (1..=2).for_each(|sid| rig.send_all(stream, sid, &[10; 2000]));
    let story = Story::record(Setup::plain(Policy::NfF), flood);
    let heavy = Tier { weight: 2, ..Tier::plain(1..=1) };
    story.breaks(Promise::NoMoreThanShare, |it| it.judge_by(vec![heavy]));
    let story = Story::record(Setup::plain(Policy::NfF).rate(1..=1, TENTH_BPS, 300), flood);
    story.breaks(Promise::NoLessThanShare, |it| it.setup.tiers[0].rate_bps = Some(2 * TENTH_BPS));
}

#[test]
fn a_light_flow_that_waits_for_a_heavy_one_is_caught() {
    let story = Story::record(Setup::plain(Policy::NfF).priority(1..=1, 1), |rig, stream| {
        rig.send_all(stream, 1, &[50; 4]);
        rig.send(stream, 2, 4);
    });
    story.breaks(Promise::LightFirst, |it| {
        it.setup.tiers.clear();
        it.maps().flat_map(|map| &mut map.grants).for_each(|grant| grant.priority = 0);
    });
}

#[test]
fn a_gap_that_stays_empty_beside_a_datagram_that_fits_it_is_caught() {
    let story = Story::record(Setup::plain(Policy::Nf).gaps(&[40, 10]), |rig, stream| {
        (1..=2).for_each(|sid| rig.send_all(stream, sid, &[40]));
    });
    story.breaks(Promise::GapsAreUsed, |it| it.datagram(1).size = Size::Minislots(10));
}

#[test]
fn a_datagram_that_never_ends_is_caught() {
    let story = Story::record(Setup::plain(Policy::NfF), |rig, stream| {
        rig.send_all(stream, 0, &[5, 5]);
    });
    story.breaks(Promise::NoWaiting, |it| it.map(0).grants.truncate(1));
    // A gap that is no longer than a cut would cost has no claimants, but a stall there ends too.
    let story = Story::record(Setup::plain(Policy::Nf).gaps(&[2]), |rig, stream| {
        rig.send(stream, 1, 2);
    });
    story.breaks(Promise::Progress, |it| {
        let mut empty = it.map(0).clone();
        empty.grants.clear();
        empty.allocations[1] = Allocation { sid: 0, usage: Usage::Wasted, ..empty.allocations[1] };
        let later =
            |number| Event::Published(Published { number, start: 3 * number, ..empty.clone() });
        it.events.splice(1.., (0..20).map(later));
    });
}

#[test]
fn a_minimum_rate_that_is_missed_or_overrun_is_caught() {
    let assured = Tier { min_rate_bps: Some(TENTH_BPS), burst_bytes: 100, ..Tier::plain(1..=1) };
    let setup = Setup::plain(Policy::NfF).tier(assured).priority(7..=7, 7);
    let story = Story::record(setup, |rig, stream| {
        [1, 7].into_iter().for_each(|sid| rig.send_all(stream, sid, &[10; 500]));
    });
    let at = |percent: u64| Some(TENTH_BPS * percent / 100);
    story.breaks(Promise::MinimumRate, |it| it.setup.tiers[0].min_rate_bps = at(120));
    story.breaks(Promise::Priority, |it| it.setup.tiers[0].min_rate_bps = at(90));
    story.breaks(Promise::Priority, |it| it.setup.tiers[0].min_rate_bps = None);
}

#[test]
fn an_expiry_that_is_early_late_or_left_out_is_caught() {
    let setup = Setup { max_wait_ns: Some(5 * MILLISECOND), ..Setup::plain(Policy::NfF) };
    let story = Story::record(setup.clone(), |rig, stream| rig.send_all(stream, 1, &[2000, 4]));
    story.breaks(Promise::Expiry, |it| it.setup.max_wait_ns = Some(7 * MILLISECOND));
    story.breaks(Promise::Expiry, |it| it.setup.max_wait_ns = Some(2 * MILLISECOND));
    story.breaks(Promise::Expiry, |it| it.setup.max_wait_ns = None);
    story.breaks(Promise::Expiry, |it| {
        it.maps().flat_map(|map| &mut map.expired).for_each(|rejection| rejection.id = 0);
    });
    let story = Story::record(setup, |rig, stream| rig.send_all(stream, 1, &[100; 4]));
    story.breaks(Promise::Expiry, |it| it.setup.max_wait_ns = Some(2 * MILLISECOND));
}

#[test]
fn a_change_that_is_not_followed_or_that_takes_too_much_is_caught() {
    let region =
        Region { kind: FixedKind::Unsolicited, sid: 9, minislots: 20, period: 100, offset: 40 };
    let story = Story::record(Setup::plain(Policy::NfF), |rig, stream| {
        rig.offer(stream, 1, Size::Minislots(41), true).unwrap();
        rig.send(stream, 1, 5);
        rig.reserve("call", region, true).unwrap();
    });
    story.breaks(Promise::EndsOnce, |it| it.datagram(0).no_fragment = false);
    story.breaks(Promise::EndsOnce, |it| it.change().1.clear());
    story.breaks(Promise::Tiling, |it| {
        *it.change().0 =
            Change::Reserved { name: "call".into(), region: Region { sid: 8, ..region } };
    });
    story.breaks(Promise::Tiling, |it| {
        let region = Region { offset: 39, ..region };
        let change = Change::Reserved { name: "call".into(), region };
        it.events.insert(3, Event::Changed { change, rejected: Vec::new() });
    });
}

#[test]
fn a_burst_that_is_too_long_too_short_or_of_another_profile_is_caught() {
    let story = Story::record(qam16(Setup::plain(Policy::NfF), false), |rig, stream| {
        rig.send_frames(stream, 1, &[64, 4000]);
    });
    let resize = |grant: &mut Grant, by: i32| {
        for minislots in [&mut grant.minislots, &mut grant.end, &mut grant.overhead] {
            *minislots = minislots.strict_add_signed(by);
        }
    };
    let promise = Promise::ShortestBurst;
    story.breaks(promise, |it| resize(it.grant(0), -1));
    story.breaks(promise, |it| resize(&mut it.map(1).grants[0], 1));
    story.breaks(promise, |it| it.grant(0).profile = 1);
    story.breaks(promise, |it| it.grant(0).overhead += 1);
    story.breaks(promise, |it| it.grant(1).payload_bytes += 1);
    story.breaks(promise, |it| it.bursts().fragment_header += 1);
    story.breaks(promise, |it| it.bursts().frame_header += 1);
    story.breaks(promise, |it| it.bursts().profiles[1].parity_bytes += 1);
    story.breaks(Promise::ExactSize, |it| it.map(1).grants[0].payload_bytes -= 1);
    story.breaks(Promise::NoWaiting, |it| {
        it.datagram(1).size = Size::Bytes(64);
        it.map(0).grants.truncate(1);
    });
}

#[test]
fn a_request_that_gets_another_length_than_it_asked_for_is_caught() {
    // Unshortened, both 5 and 6 minislots hold one codeword.
    let mut setup = qam16(Setup::plain(Policy::NfF), false);
    setup.bursts.iter_mut().for_each(|bursts| bursts.profiles[0].shortened = false);
    let story = Story::record(setup, |rig, stream| rig.send_all(stream, 1, &[5]));
    story.breaks(Promise::ShortestBurst, |it| it.datagram(0).size = Size::Minislots(6));
}

#[test]
fn a_concatenation_that_is_forbidden_or_left_out_is_caught() {
    let record = |concatenate| {
        let setup = qam16(Setup::plain(Policy::NfF), concatenate);
        Story::record(setup, |rig, stream| rig.send_frames(stream, 1, &[64; 3]))
    };
    let promise = Promise::Concatenation;
    record(false).breaks(promise, |it| it.bursts().concatenate = true);
    record(true).breaks(promise, |it| it.bursts().concatenate = false);
    record(true).breaks(promise, |it| it.grant(1).minislots = 1);
    record(true).breaks(Promise::ShortestBurst, |it| it.bursts().concatenation_header += 32);
}

#[test]
fn a_datagram_that_no_burst_can_carry_is_caught_when_it_is_admitted() {
    let story = Story::record(qam16(Setup::plain(Policy::NfF), false), |rig, stream| {
        rig.send_frames(stream, 1, &[9000]);
    });
    story.breaks(Promise::Admission, |it| it.datagram(0).no_fragment = true);
    story.breaks(Promise::Admission, |it| it.datagram(0).size = Size::Minislots(256));
}

#[test]
fn a_map_with_too_many_elements_or_needlessly_few_is_caught() {
    let record = |is_docsis| {
        let setup = Setup { is_docsis, map_minislots: 4000, ..Setup::plain(Policy::NfF) };
        Story::record(qam16(setup, false), |rig, stream| rig.send_frames(stream, 1, &[64; 228]))
    };
    record(false).breaks(Promise::Elements, |it| it.setup.is_docsis = true);
    record(true).breaks(Promise::NoWaiting, |it| it.setup.is_docsis = false);
}
