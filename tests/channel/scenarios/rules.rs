//! The eight rules that always hold, in their order.

use grantd::internals::scheduler::{FixedKind, Minislots, Policy, Reason, Size, Usage};

use super::{TENTH_BPS, each_cutting_policy, each_policy, finished, ids, layout, payload_of};
use crate::{
    rig::Rig,
    setup::{Region, Setup},
};

#[test]
fn grants_flow_around_fixed_allocations_and_map_boundaries() {
    for mut setup in each_cutting_policy() {
        let region =
            |kind, minislots, period, offset| Region { kind, sid: 0, minislots, period, offset };
        setup.regions =
            vec![region(FixedKind::Request, 10, 50, 0), region(FixedKind::Ranging, 20, 200, 120)];
        let (mut rig, stream) = Rig::with_stream(&setup);
        rig.send(stream, 1, 135);
        assert_eq!(
            layout(&rig.drain()),
            [(0, 10, 39, 1), (0, 60, 39, 1), (0, 110, 9, 1), (0, 140, 9, 1), (0, 160, 39, 1)]
        );
    }
}

#[test]
fn fragments_carry_exactly_the_size_and_each_pays_the_overhead() {
    for setup in each_cutting_policy() {
        for (overhead, due) in [(0, [1000, 1000, 495]), (3, [970, 970, 555])] {
            let (mut rig, stream) = Rig::with_stream(&Setup { overhead, ..setup.clone() });
            rig.offer(stream, 1, Size::Bytes(2495), false).unwrap();
            let placed = rig.drain();
            assert!(placed.iter().map(|grant| grant.payload_bytes).eq(due));
            assert!(placed.iter().all(|grant| grant.overhead == overhead));
            assert_eq!(payload_of(&placed, |_| true), 250);
        }
    }
}

#[test]
fn a_datagram_that_may_not_be_cut_waits_for_a_gap_that_holds_it() {
    for setup in each_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup.gaps(&[10, 10, 30]));
        rig.offer(stream, 1, Size::Minislots(25), true).unwrap();
        assert_eq!(layout(&rig.drain()), [(0, 23, 25, 0)]);
    }
}

#[test]
fn each_datagram_ends_once_as_granted_rejected_or_abandoned() {
    for setup in each_policy() {
        let (mut rig, staying) = Rig::with_stream(&setup);
        let (leaving, dismissed) = (rig.open(), rig.open());
        let granted = rig.send(staying, 1, 10);
        let cancelled = rig.send(staying, 2, 10);
        rig.offer(staying, 1, Size::Bytes(0), false).unwrap_err();
        rig.send(leaving, 1, 10);

        assert_eq!(ids(&rig.cancel(staying, 2)), [cancelled]);
        assert_eq!(rig.cancel(staying, 2), []);
        rig.close(leaving);
        assert_eq!(finished(&rig.advance(3)), [granted]);
        let late = rig.send(dismissed, 0, 10);
        assert_eq!(ids(&rig.dismiss()), [late]);

        let counts = rig.channel.counts();
        assert_eq!((counts.received, counts.granted, counts.abandoned), (5, 1, 1));
        for reason in [Reason::Invalid, Reason::Cancelled, Reason::ShuttingDown] {
            assert_eq!(counts.rejected[reason as usize], 1, "{reason:?}");
        }
    }
}

#[test]
fn grants_stop_at_once_for_a_client_that_has_gone() {
    for setup in each_cutting_policy() {
        let (mut rig, leaving) = Rig::with_stream(&setup);
        rig.send_all(leaving, 0, &[1000; 50]);
        assert_eq!(rig.advance(2).len(), 2);
        rig.close(leaving);

        // The successor gets the same key, and must inherit nothing with it.
        let successor = rig.open();
        let id = rig.send(successor, 0, 5);
        assert_eq!(layout(&rig.advance(20)), [(id, 200, 5, 0)]);
        let counts = rig.channel.counts();
        assert_eq!((counts.abandoned, counts.minislots.payload), (50, 198 + 5));
    }
}

#[test]
fn a_sid_is_served_in_order_of_admission_also_when_streams_share_it() {
    for setup in each_policy() {
        let mut rig = Rig::new(&setup.gaps(&[63, 31, 17, 37]));
        let streams = [rig.open(), rig.open()];
        let sender = |id: u64| streams[id as usize % 2];
        for id in 0..100 {
            rig.send(sender(id), 7, [3, 48, 19][id as usize % 3]);
        }
        rig.send_all(streams[0], 0, &[5; 100]);

        let mut placed = rig.drain();
        placed.retain(|grant| grant.sid == 7);
        assert!(placed.is_sorted_by_key(|grant| grant.id));
        assert!(placed.iter().all(|grant| grant.stream == sender(grant.id)));
        assert_eq!(finished(&placed).len(), 100);
    }
}

#[test]
fn a_lone_datagram_does_not_wait_for_the_window_to_fill() {
    for setup in each_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup);
        let id = rig.send(stream, 0, 4);
        assert_eq!(layout(&rig.advance(1)), [(id, 0, 4, 0)]);
    }
}

#[test]
fn a_load_that_fits_the_next_map_is_granted_there() {
    // 140 minislots, which leaves just twice the overhead in each gap.
    let sizes = [48, 3, 19, 3, 48, 19];
    for setup in each_cutting_policy() {
        for (window, sid) in [(1, 0), (2, 0), (64, 0), (64, 5)] {
            let setup = Setup { window, ..setup.clone() };
            let (mut rig, stream) = Rig::with_stream(&setup.gaps(&[63, 31, 17, 37]));
            rig.send_all(stream, sid, &sizes);
            assert_eq!(finished(&rig.advance(1)).len(), sizes.len());
        }
    }
}

#[test]
fn an_awkward_datagram_is_overtaken_by_at_most_four_windows() {
    for setup in each_policy() {
        let gaps: Vec<u32> = [4; 200].into_iter().chain([40]).collect();
        let (mut rig, stream) = Rig::with_stream(&setup.gaps(&gaps));
        let awkward = rig.offer(stream, 0, Size::Minislots(40), true).unwrap();
        rig.send_all(stream, 0, &[2; 1000]);
        let place = finished(&rig.drain()).iter().position(|&id| id == awkward);
        assert!(place.unwrap() <= 4 * 16, "{place:?}");
    }
}

#[test]
fn what_is_planned_but_not_published_still_counts_as_waiting() {
    for setup in each_cutting_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup);
        rig.send(stream, 1, 1000);
        rig.advance(1);
        assert_eq!(rig.channel.backlogs()[0].minislots, 901);
        assert_eq!(rig.channel.counts().cuts, 1);
    }
}

#[test]
fn a_missed_map_loses_nothing_that_was_planned_for_it() {
    for setup in each_cutting_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup);
        rig.send(stream, 1, 300);
        rig.advance(1);
        rig.miss(5);
        assert_eq!(layout(&rig.drain()), [(0, 600, 99, 1), (0, 700, 99, 1), (0, 800, 3, 1)]);
        let counts = rig.channel.counts();
        assert_eq!((counts.maps, counts.maps_missed), (4, 5));
    }
}

#[test]
fn a_cancel_in_mid_datagram_frees_what_was_planned_for_it() {
    for setup in each_cutting_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup);
        let long = rig.send(stream, 1, 1000);
        rig.advance(1);
        let short = rig.send(stream, 2, 20);
        assert_eq!(ids(&rig.cancel(stream, 1)), [long]);
        assert_eq!(layout(&rig.advance(12)), [(short, 100, 20, 0)]);
    }
}

#[test]
fn a_cancel_leaves_other_streams_their_part_of_a_shared_sid() {
    for setup in each_policy() {
        let (mut rig, cancelling) = Rig::with_stream(&setup);
        let other = rig.open();
        for stream in [cancelling, other, cancelling, other] {
            rig.send(stream, 7, 30);
        }
        assert_eq!(rig.cancel(cancelling, 7).len(), 2);
        assert_eq!(finished(&rig.drain()), [1, 3]);
    }
}

#[test]
fn every_minislot_is_payload_overhead_wasted_idle_or_fixed() {
    let (mut rig, stream) = Rig::with_stream(&Setup::plain(Policy::NfF).gaps(&[10, 10, 10]));
    rig.send_all(stream, 1, &[9, 12]);
    let map = rig.publish().clone();
    let allocations = map.allocations();
    let tiles: Vec<_> = allocations.iter().map(|it| (it.usage, it.minislots)).collect();
    let request = (Usage::Fixed(FixedKind::Request), 1);
    let fragment = Usage::Fragment;
    assert_eq!(
        tiles,
        [
            request,
            (Usage::Whole, 9),
            (Usage::Wasted, 1),
            request,
            (fragment, 10),
            request,
            (fragment, 4),
            (Usage::Idle, 6)
        ]
    );
    let due = Minislots { payload: 21, overhead: 2, wasted: 1, idle: 6, fixed: 3 };
    assert_eq!(rig.channel.counts().minislots, due);
}

#[test]
fn time_spent_waiting_for_tokens_is_idle_and_not_wasted() {
    for setup in each_policy() {
        let (mut rig, stream) = Rig::with_stream(&setup.rate(1..=1, TENTH_BPS, 0));
        rig.send_all(stream, 1, &[20; 5]);
        rig.advance(10);
        let minislots = rig.channel.counts().minislots;
        assert_eq!((minislots.payload, minislots.idle), (100, 900));
    }
}
