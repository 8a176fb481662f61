use std::{sync::Arc, time::Duration};

use super::{placement::best_offset, *};
use crate::scheduler::{
    BurstSettings, Cost, FixedKind, Headers, Policy, Profile, Size, Tempo, Tier, Tiers, Timeline,
};

/// What one minislot in each MAP carries.
const MINISLOT_BPS: u64 = 128_000;

fn requests(minislots: u32, period: u32, offset: u32) -> Fixed {
    Fixed { kind: FixedKind::Request, sid: 0, minislots, period, offset }
}

fn base(fixed: &[Fixed], tiers: Vec<Tier>) -> Rules {
    Rules {
        policy: Policy::FfdF,
        window: 64,
        timeline: Arc::new(Timeline::new(160, fixed).unwrap()),
        tiers: Arc::new(Tiers::new(tiers).unwrap()),
        max_backlog: Duration::from_secs(1),
        max_wait: None,
        least_wait: Duration::ZERO,
        max_flows: 3,
    }
}

/// Its gaps are 152 minislots of each 160.
fn provisioning(tiers: Vec<Tier>, max_fixed: f64) -> Provisioning {
    let tempo = Tempo { map_minislots: 160, map_interval: Duration::from_millis(2) };
    let phy = Phy { tempo, cost: Cost::of_paper(1, 32), is_timed: true, is_docsis: false };
    Provisioning::new(phy, base(&[requests(8, 160, 0)], tiers), max_fixed)
}

fn call(minislots: u32, period: u32) -> Wanted {
    let size = Size::Minislots(minislots);
    Wanted { kind: FixedKind::Unsolicited, sid: 9, size, period, offset: None }
}

fn at_least(minislots: u64) -> FlowRule {
    FlowRule { min_rate_bps: Some(minislots * MINISLOT_BPS), ..FlowRule::default() }
}

#[track_caller]
fn assert_no_room<T: std::fmt::Debug>(outcome: Result<T, Denial>, words: &str) {
    assert!(matches!(&outcome, Err(Denial::NoRoom(why)) if why.contains(words)), "{outcome:?}");
}

#[track_caller]
fn assert_invalid<T: std::fmt::Debug>(outcome: Result<T, Denial>, words: &str) {
    assert!(matches!(&outcome, Err(Denial::Invalid(why)) if why.contains(words)), "{outcome:?}");
}

#[test]
fn the_offset_is_as_good_as_any_that_a_search_of_all_finds() {
    const MAP: u32 = 24;
    const PERIODS: [u32; 8] = [6, 8, 12, 24, 48, 72, 96, 144];
    const CYCLE: u32 = 288;
    let slots = |it: Fixed| {
        (it.offset..CYCLE).step_by(it.period as usize).flat_map(move |at| at..at + it.minislots)
    };
    let (mut random, mut placed, mut refused) = (fastrand::Rng::with_seed(1), 0, 0);
    for _ in 0..150 {
        let (mut fixed, mut taken) = (Vec::new(), vec![false; CYCLE as usize]);
        for _ in 0..14 {
            let (minislots, period) = (random.u32(1..=5), random.choice(PERIODS).unwrap());
            let at = |offset| requests(minislots, period, offset);
            // The gaps that are left, and the fixed minislots of the fullest MAP that it lands in.
            let score = |offset| {
                at(offset).check(MAP).ok()?;
                let is_free = slots(at(offset)).all(|slot| !taken[slot as usize]);
                assert_eq!(is_free, !fixed.iter().any(|it: &Fixed| it.overlaps(&at(offset))));
                let mut taken = is_free.then(|| taken.clone())?;
                slots(at(offset)).for_each(|slot| taken[slot as usize] = true);
                let maps: Vec<&[bool]> = taken.chunks(MAP as usize).collect();
                let gaps = maps.iter().flat_map(|map| map.chunk_by(PartialEq::eq));
                let load = |slot: u32| maps[(slot / MAP) as usize].iter().filter(|it| **it).count();
                Some((gaps.filter(|run| !run[0]).count(), slots(at(offset)).map(load).max()))
            };
            let chosen = best_offset(&Timeline::new(MAP, &fixed).unwrap(), minislots, period);
            let best = (0..period).filter_map(score).min();
            assert_eq!(chosen.map(|it| score(it).unwrap()), best, "{:?} in {fixed:?}", at(0));

            // Any free offset, so that timelines get ragged too.
            let free: Vec<u32> = (0..period).filter(|&it| score(it).is_some()).collect();
            let Some(offset) = chosen.filter(|_| random.bool()).or(random.choice(free)) else {
                refused += 1;
                continue;
            };
            slots(at(offset)).for_each(|slot| taken[slot as usize] = true);
            fixed.push(at(offset));
            placed += 1;
        }
    }
    assert!(placed > 500 && refused > 200, "{placed} placed, {refused} refused");
}

#[test]
fn a_wrong_reservation_names_its_field() {
    let (mut channel, good) = (provisioning(Vec::new(), 1.0), call(6, 1600));
    for (name, wanted, field) in [
        ("", good, "`name`"),
        (&"n".repeat(256), good, "`name`"),
        ("a", Wanted { sid: 0, ..good }, "`sid`"),
        ("a", call(0, 1600), "`minislots`"),
        ("a", call(161, 1600), "`minislots`"),
        ("a", call(41, 40), "`minislots`"),
        ("a", Wanted { size: Size::Bytes(u32::MAX), ..good }, "`minislots`"),
        ("a", call(6, 0), "`period`"),
        ("a", call(6, 170), "`period`"),
        ("a", Wanted { offset: Some(1600), ..good }, "`offset`"),
        ("a", Wanted { offset: Some(155), ..good }, "`offset`"),
    ] {
        assert_invalid(channel.reserve(name, wanted), field);
    }
    assert!(channel.reservations().is_empty());
}

#[test]
fn each_lack_of_room_is_named_and_changes_nothing() {
    let mut channel = provisioning(Vec::new(), 1.0);
    let first = channel.reserve("first", call(100, 160)).unwrap();
    let at = |offset| Wanted { offset: Some(offset), ..call(6, 1600) };
    assert_no_room(channel.reserve("a", at(162)), "fixed allocation 1");
    assert_no_room(channel.reserve("a", at(first.offset + 320)), "\"first\"");
    assert_no_room(channel.reserve("a", call(53, 1600)), "no offset");
    assert_no_room(channel.reserve("a", call(51, 160)), "`overhead`");
    assert_no_room(channel.reserve("a", call(1, 160 * 10_001)), "10000 MAPs");
    assert_no_room(channel.reserve("a", call(1, u32::MAX - u32::MAX % 160)), "10000 MAPs");
    channel.set_flows(&[(1, Some(at_least(50)))]).unwrap();
    assert_no_room(channel.reserve("a", call(3, 160)), "`min_rate_bps`");
    assert_eq!((channel.reservations().len(), channel.rules().timeline.largest_gap()), (1, 52));
    channel.reserve("a", call(2, 160)).unwrap();
}

#[test]
fn fixed_allocations_may_take_exactly_max_fixed() {
    let mut channel = provisioning(Vec::new(), 0.3);
    channel.reserve("a", call(40, 160)).unwrap();
    assert_no_room(channel.reserve("b", call(1, 160_000)), "`max_fixed`");
    // A lower limit ends no call.
    let lowered = channel.rebased(channel.base.clone(), 0.1).unwrap();
    assert_eq!(lowered.reservations(), channel.reservations());
}

#[test]
fn a_channel_holds_a_limited_number_of_reservations() {
    let mut channel = provisioning(Vec::new(), 1.0);
    let nth = |n: u32| (format!("{n}"), requests(1, 160 * 64, n % 64 * 160 + 8 + n / 64));
    channel.restore((0..4096).map(nth).collect()).unwrap();
    assert_no_room(channel.reserve("a", call(1, 160)), "4096");
    assert_eq!((channel.release("7"), channel.release("7")), (Ok(true), Ok(false)));
    channel.reserve("a", call(1, 160)).unwrap();
}

#[test]
fn a_name_keeps_its_reservation() {
    let mut channel = provisioning(Vec::new(), 1.0);
    let [first, second] = ["a", "b"].map(|name| channel.reserve(name, call(6, 1600)).unwrap());
    assert_eq!(channel.release("a"), Ok(true));
    let again = Wanted { size: Size::Bytes(161), ..call(6, 1600) };
    assert_eq!(channel.reserve("b", again), Ok(second));
    assert_eq!(channel.reserve("b", Wanted { offset: Some(second.offset), ..again }), Ok(second));
    for other in [call(7, 1600), call(6, 800), Wanted { offset: Some(first.offset), ..again }] {
        assert!(matches!(channel.reserve("b", other), Err(Denial::NameInUse(_))));
    }
}

#[test]
fn a_minimum_rate_counts_in_place_of_its_tiers() {
    let mut channel = provisioning(vec![Tier { sids: 1..=2, rule: at_least(70) }], 1.0);
    assert_no_room(channel.set_flows(&[(3, Some(at_least(13)))]), "`min_rate_bps`");
    channel.set_flows(&[(3, Some(at_least(82))), (1, Some(FlowRule::default()))]).unwrap();
    assert_no_room(channel.set_flows(&[(1, None)]), "`min_rate_bps`");
    assert_eq!(channel.set_flows(&[(3, Some(at_least(82))), (8, None)]), Ok(Vec::new()));
    assert_eq!(channel.set_flows(&[(1, None), (3, None)]).unwrap().len(), 2);
    assert_eq!(channel.min_rates_bps, (140 * MINISLOT_BPS).into());
}

#[test]
fn one_wrong_rule_or_one_too_many_sets_none() {
    let (mut channel, plain) = (provisioning(Vec::new(), 1.0), Some(FlowRule::default()));
    let heavy = Some(FlowRule { weight: 1001, ..FlowRule::default() });
    for wrong in [(0, plain.clone()), (1, plain.clone()), (2, heavy)] {
        let outcome = channel.set_flows(&[(1, plain.clone()), wrong]);
        assert!(matches!(outcome, Err(Denial::Invalid(_))), "{outcome:?}");
    }
    let four = [1, 2, 3, 4].map(|sid| (sid, plain.clone()));
    assert_no_room(channel.set_flows(&four), "`limits.flows`");
    assert!(channel.flows().is_empty());
    channel.set_flows(&four[..3]).unwrap();
    channel.set_flows(&[(4, plain), (1, None)]).unwrap();
}

#[test]
fn new_settings_that_clash_name_what_they_clash_with() {
    let mut channel = provisioning(Vec::new(), 1.0);
    channel.reserve("voice", Wanted { offset: Some(8), ..call(10, 160) }).unwrap();
    let hasty = FlowRule { max_wait: Some(Duration::from_millis(5)), ..at_least(100) };
    channel.set_flows(&[(77, Some(hasty))]).unwrap();
    assert_no_room(channel.rebased(base(&[requests(9, 320, 160)], vec![]), 1.0), "\"voice\"");
    assert_no_room(channel.rebased(base(&[requests(51, 160, 18)], vec![]), 1.0), "\"voice\"");
    let slow = Rules { least_wait: Duration::from_millis(6), ..base(&[], vec![]) };
    assert!(channel.rebased(slow, 1.0).unwrap_err().to_string().contains("SID 77"));

    let next = channel.rebased(base(&[], vec![]), 1.0).unwrap();
    assert_eq!((next.flows(), next.reservations()), (channel.flows(), channel.reservations()));
    assert_eq!(next.rules().capacity_bps(&next.phy), 150 * MINISLOT_BPS);
}

/// A minislot holds 32 bytes under `brief` and `fast`, the default, and 8 under `slow`. A burst
/// spends one more on its preamble.
fn with_profiles(base: Rules, is_docsis: bool) -> Provisioning {
    let profile = |(name, bits_per_symbol, max_minislots): (&str, u32, u32)| Profile {
        name: name.into(),
        bits_per_symbol,
        preamble_symbols: 64,
        guard_symbols: 0,
        codeword_bytes: None,
        parity_bytes: 0,
        shortened: true,
        max_minislots,
        iuc: None,
    };
    let settings = BurstSettings {
        minislot_symbols: 64,
        headers: Headers { frame: 6, concatenation: 6, fragment: 16 },
        profiles: [("brief", 4, 7), ("fast", 4, 100), ("slow", 1, 100)].map(profile).into(),
        default_names: vec!["fast".into()],
        concatenate: false,
    };
    let map_minislots = base.timeline.map_minislots();
    let tempo = Tempo { map_minislots, map_interval: Duration::from_millis(2) };
    let phy = Phy { tempo, cost: settings.into_cost().unwrap(), is_timed: true, is_docsis };
    base.check(&phy).unwrap();
    Provisioning::new(phy, base, 1.0)
}

fn on(profile: &str) -> FlowRule {
    FlowRule { profiles: vec![profile.into()], ..FlowRule::default() }
}

#[test]
fn bytes_are_costed_under_the_profiles_that_their_sid_has_now() {
    let mut channel = with_profiles(base(&[], vec![Tier { sids: 1..=2, rule: on("slow") }]), false);
    channel.set_flows(&[(2, Some(on("brief")))]).unwrap();
    let mut reserve = |sid, bytes| {
        let wanted = Wanted { sid, size: Size::Bytes(bytes), ..call(0, 1600) };
        channel.reserve(&format!("{sid} {bytes}"), wanted).map(|fixed| fixed.minislots)
    };
    let asked = [(9, 186), (9, 187), (1, 186), (2, 186)];
    assert_eq!(asked.map(|(sid, bytes)| reserve(sid, bytes).unwrap()), [7, 8, 25, 7]);
    for bytes in [0, 187, u32::MAX] {
        assert_invalid(reserve(2, bytes), "`bytes`");
    }
}

#[test]
fn no_change_leaves_an_unsolicited_grant_longer_than_its_sids_longest_burst() {
    let brief = |sid| vec![Tier { sids: sid..=sid, rule: on("brief") }];
    let written = Fixed { kind: FixedKind::Unsolicited, sid: 5, ..requests(8, 160, 0) };
    let mut channel = with_profiles(base(&[written], brief(9)), false);
    assert_invalid(channel.reserve("voice", call(8, 160)), "bursts of only 7");
    channel.reserve("poll", Wanted { kind: FixedKind::Request, ..call(8, 160) }).unwrap();
    channel.set_flows(&[(9, Some(on("fast")))]).unwrap();
    channel.reserve("voice", call(8, 160)).unwrap();
    channel.reserve("video", Wanted { sid: 3, ..call(8, 160) }).unwrap();

    assert_invalid(channel.set_flows(&[(9, None)]), "\"voice\"");
    assert_invalid(
        channel.set_flows(&[(1, Some(on("slow"))), (3, Some(on("brief")))]),
        "\"video\"",
    );
    assert_invalid(channel.set_flows(&[(5, Some(on("brief")))]), "of the settings");
    assert_invalid(channel.rebased(base(&[], brief(3)), 1.0), "\"video\"");
    assert!(channel.flows().keys().eq(&[9]));

    channel.set_flows(&[(6, Some(on("brief")))]).unwrap();
    assert_invalid(channel.rebased(base(&[Fixed { sid: 6, ..written }], vec![]), 1.0), "SID 6");
    channel.release("voice").unwrap();
    channel.set_flows(&[(9, None)]).unwrap();
}

#[test]
fn every_flow_keeps_a_gap_that_holds_a_fragment() {
    // A first fragment takes 2 minislots under `fast`, and 4 under `slow`.
    let leaving = |gap: u32| Wanted { kind: FixedKind::Ranging, ..call(160 - gap, 160) };
    let slow = || vec![Tier { sids: 1..=1, rule: on("slow") }];
    let mut of_tier = with_profiles(base(&[], slow()), false);
    assert_no_room(of_tier.reserve("a", leaving(3)), "\"slow\"");
    of_tier.reserve("a", leaving(4)).unwrap();

    let mut channel = with_profiles(base(&[], vec![]), false);
    assert_no_room(channel.reserve("a", leaving(1)), "\"fast\"");
    channel.set_flows(&[(1, Some(on("slow")))]).unwrap();
    assert_no_room(channel.reserve("a", leaving(3)), "\"slow\"");
    channel.set_flows(&[(1, None)]).unwrap();
    channel.reserve("a", leaving(3)).unwrap();
    assert_no_room(channel.set_flows(&[(1, Some(on("slow")))]), "\"slow\"");
    assert_no_room(channel.rebased(base(&[], slow()), 1.0), "\"a\"");
}

#[test]
fn a_docsis_channel_takes_only_sids_that_a_map_can_name() {
    let mut channel = with_profiles(base(&[], vec![]), true);
    assert_invalid(channel.set_flows(&[(8192, Some(on("fast")))]), "`sid`");
    channel.set_flows(&[(8191, Some(on("fast"))), (8192, None)]).unwrap();
    let poll = |sid| Wanted { kind: FixedKind::Request, sid, ..call(1, 160) };
    assert_invalid(channel.reserve("a", poll(8192)), "`sid`");
    channel.reserve("a", poll(8191)).unwrap();
    channel.reserve("b", poll(0)).unwrap();
}

#[test]
fn a_docsis_map_keeps_an_element_for_a_grant_whatever_is_released() {
    let timeline = Arc::new(Timeline::new(1000, &[]).unwrap());
    let mut channel = with_profiles(Rules { timeline, ..base(&[], vec![]) }, true);
    let ranging = Wanted { kind: FixedKind::Ranging, ..call(600, 1000) };
    channel.reserve("ranging", ranging).unwrap();
    // Of 240, the Null takes one, the gap that is left one, and the ranging three once it is a gap.
    for nth in 0..234 {
        channel.reserve(&nth.to_string(), call(1, 1000)).unwrap();
    }
    assert_no_room(channel.reserve("one more", call(1, 1000)), "240 elements");
    assert_eq!(channel.release("ranging"), Ok(true));
}
