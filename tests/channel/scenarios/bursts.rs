//! Channels with burst profiles.

use grantd::internals::scheduler::{Grant, Policy, Refusal, Size, StreamKey};

use super::{TENTH_BPS, assert_near, each_cutting_policy, each_policy, finished, ids};
use crate::{
    rig::Rig,
    setup::{Bursts, Profile, Setup, Tier},
};

const SHORT: usize = 0;
const LONG: usize = 1;
const SLOW: usize = 2;

/// The 16-QAM profiles of `deploy/docsis.toml`, and one of QPSK that flows may be given.
pub fn qam16(setup: Setup, concatenate: bool) -> Setup {
    let short = Profile {
        bits_per_symbol: 4,
        preamble_symbols: 36,
        guard_symbols: 8,
        codeword_bytes: 78,
        parity_bytes: 12,
        shortened: true,
        max_minislots: 7,
    };
    let long = Profile {
        preamble_symbols: 52,
        codeword_bytes: 224,
        parity_bytes: 16,
        max_minislots: 255,
        ..short
    };
    setup.with_bursts(Bursts {
        minislot_symbols: 64,
        frame_header: 6,
        concatenation_header: 6,
        fragment_header: 16,
        profiles: vec![short, long, Profile { bits_per_symbol: 2, max_minislots: 40, ..long }],
        default_list: vec![SHORT, LONG],
        concatenate,
    })
}

impl Rig {
    #[track_caller]
    pub fn send_frames(&mut self, stream: StreamKey, sid: u32, sizes: &[u32]) {
        for &bytes in sizes {
            self.offer(stream, sid, Size::Bytes(bytes), false).expect("room in the queue");
        }
    }
}

/// The length and the number of pieces of each burst of the next MAP.
fn next_bursts(rig: &mut Rig) -> Vec<(u32, usize)> {
    rig.publish().bursts().map(|grants| (grants[0].minislots, grants.len())).collect()
}

#[test]
fn a_burst_is_the_shortest_that_holds_its_bytes() {
    for setup in each_policy() {
        let (mut rig, stream) = Rig::with_stream(&qam16(setup.clone(), false));
        rig.send_frames(stream, 1, &[64; 10]);
        assert_eq!(next_bursts(&mut rig), [(4, 1); 10]);
        let (mut rig, stream) = Rig::with_stream(&qam16(setup, true));
        rig.send_frames(stream, 1, &[64; 10]);
        assert_eq!(next_bursts(&mut rig), [(25, 10)]);
    }
}

#[test]
fn a_burst_has_at_most_1024_pieces() {
    let setup = Setup { map_minislots: 300, ..Setup::plain(Policy::Fill) };
    let (mut rig, stream) = Rig::with_stream(&qam16(setup, true));
    rig.send_frames(stream, 1, &[1; 1030]);
    assert_eq!(next_bursts(&mut rig), [(242, 1024), (3, 6)]);
}

#[test]
fn a_flow_that_concatenates_spends_the_tokens_that_came_while_it_waited() {
    for setup in each_cutting_policy() {
        let setup = qam16(setup, true).rate(1..=1, TENTH_BPS, 0);
        let (mut rig, stream) = Rig::with_stream(&setup);
        (1..=9).for_each(|sid| rig.send_frames(stream, sid, &[64; 3000]));
        let placed = rig.advance(500);
        let bytes = placed.iter().filter(|grant| grant.sid == 1).map(|grant| grant.payload_bytes);
        assert_near(bytes.sum(), 50_000, 3);
    }
}

#[test]
fn sid_zero_other_streams_and_a_modems_own_requests_share_no_burst() {
    for setup in each_policy() {
        let (mut rig, stream) = Rig::with_stream(&qam16(setup, true));
        let other = rig.open();
        rig.send_frames(stream, 0, &[64, 64]);
        [stream, other].into_iter().for_each(|stream| rig.send_frames(stream, 1, &[64]));
        rig.send_all(stream, 2, &[4, 4]);
        assert_eq!(next_bursts(&mut rig), [(4, 1); 6]);
    }
}

#[test]
fn what_no_burst_can_carry_is_rejected_at_once() {
    for setup in each_cutting_policy() {
        let (mut rig, stream) = Rig::with_stream(&qam16(setup, false));
        let mut offer = |size, no_fragment| rig.offer(stream, 1, size, no_fragment).err();
        let over_longest = |minislots| Refusal::OverLongestBurst { minislots, longest: 255 };
        assert_eq!(offer(Size::Minislots(1), false), Some(Refusal::HoldsNothing { minislots: 1 }));
        assert_eq!(offer(Size::Minislots(256), false), Some(over_longest(256)));
        assert!(matches!(offer(Size::Bytes(9000), true), Some(Refusal::OverLongestBurst { .. })));
        assert!(matches!(offer(Size::Bytes(4000), true), Some(Refusal::NoGapFits { .. })));
        assert_eq!(offer(Size::Bytes(9000), false), None);
        assert_eq!(finished(&rig.drain()), [4]);
    }
}

#[test]
fn what_waits_keeps_its_bytes_when_its_profiles_change() {
    for setup in each_cutting_policy() {
        let (mut rig, stream) = Rig::with_stream(&qam16(setup, false));
        rig.send_frames(stream, 1, &[64]);
        let uncuttable = rig.offer(stream, 1, Size::Bytes(1518), true).unwrap();
        let slow = Tier { profiles: vec![SLOW], ..Tier::plain(1..=1) };
        assert_eq!(ids(&rig.set_flow(1, Some(slow)).unwrap()), [uncuttable]);
        let [Grant { minislots: 7, payload_bytes: 64, .. }] = rig.publish().grants[..] else {
            panic!("64 bytes take 7 minislots of QPSK");
        };
    }
}

fn long_docsis_map(setup: Setup) -> Setup {
    qam16(Setup { is_docsis: true, map_minislots: 4000, ..setup }, false)
}

#[test]
fn grants_beyond_the_element_limit_wait_for_the_next_map() {
    for setup in each_policy() {
        let (mut rig, stream) = Rig::with_stream(&long_docsis_map(setup));
        (1..=3).for_each(|sid| rig.send_frames(stream, sid, &[64; 100]));
        // One element ends the MAP, and 16 could say that it is empty.
        assert_eq!([(); 2].map(|()| rig.publish().grants.len()), [223, 77]);
    }
}

#[test]
fn idle_time_takes_no_more_elements_for_the_buckets_that_fill_during_it() {
    let setup = long_docsis_map(Setup::plain(Policy::NfF));
    // Their buckets fill one after another, and then SID 1 may send again.
    let setup = setup.rate(1..=1, 150_000, 0).rate(2..=400, 200_000, 0);
    let (mut rig, stream) = Rig::with_stream(&setup);
    rig.send_frames(stream, 1, &[64, 64]);
    (2..=400).for_each(|sid| rig.send_frames(stream, sid, &[64]));
    let placed = rig.drain();
    let again = placed.iter().find(|grant| grant.id == 1).expect("a second grant");
    assert_eq!(again.map, 3);
}
