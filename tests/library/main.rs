//! `grantd::channel`, used as another crate would use it.

use std::{collections::HashSet, time::Duration};

use grantd::channel::{
    Bursts, Channel, Datagram, Error, FlowRule, Grant, Periodic, Policy, Profile, Reason, Settings,
    Size, Usage,
};

const POLICIES: [Policy; 5] = [Policy::Nf, Policy::NfF, Policy::FfdF, Policy::BfdF, Policy::Fill];

fn settings() -> Settings {
    Settings::new(160, Duration::from_millis(2))
}

fn qam16() -> Bursts {
    let short = Profile::new("short", 4, 36, 8).error_correction(78, 12).max_minislots(7);
    Bursts::new(64, [short, Profile::new("long", 4, 40, 8).error_correction(220, 16)])
}

fn drain(channel: &mut Channel) -> Vec<Grant> {
    let mut grants = Vec::new();
    while channel.waiting() > 0 {
        grants.extend(channel.next_map().grants());
    }
    grants
}

#[test]
fn it_grants_what_replay_does() {
    let folder = tempfile::tempdir().unwrap();
    let trace = folder.path().join("trace.csv");
    let sizes = (0..40).map(|id| (id, 1 + id as u32 * 37 % 90, id as u32 % 3));
    let rows: String = sizes.clone().map(|(_, size, sid)| format!("0,{size},{sid}\n")).collect();
    std::fs::write(&trace, format!("time,minislots,sid\n{rows}")).unwrap();

    for (policy, name) in POLICIES.into_iter().zip(["nf", "nf-f", "ffd-f", "bfd-f", "fill"]) {
        let replay = std::process::Command::new(env!("CARGO_BIN_EXE_grantd"))
            .args(["replay", "--gaps", "159", "--grants", "-", "--policy", name])
            .arg(&trace)
            .output()
            .unwrap();
        let csv = String::from_utf8(replay.stdout).unwrap();
        let mut lines = csv.lines().map(|line| line.split(',').collect::<Vec<_>>());
        let header = lines.next().unwrap();
        let columns = ["start", "minislots", "sid"].map(|it| header.iter().position(|&c| c == it));
        let replayed: Vec<[u64; 3]> =
            lines.map(|cells| columns.map(|it| cells[it.unwrap()].parse().unwrap())).collect();

        let mut channel = Channel::new(settings().policy(policy)).unwrap();
        channel.reserve("requests", Periodic::request(1, 160).offset(0)).unwrap();

        for (id, size, sid) in sizes.clone() {
            channel.submit(Datagram::new(id, Size::Minislots(size)).sid(sid)).unwrap();
        }
        // A replay keeps the daemon's `lead`, so it starts with MAP 2.
        let granted = drain(&mut channel).into_iter();
        let granted: Vec<_> =
            granted.map(|it| [it.start + 320, it.minislots.into(), it.sid.into()]).collect();
        assert_eq!(granted, replayed, "{name}");
    }
}

#[test]
fn each_datagram_ends_once_and_each_map_is_whole_through_random_changes() {
    let mut random = fastrand::Rng::with_seed(1);
    for (policy, has_bursts) in POLICIES.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let settings = settings().policy(policy).max_wait(Duration::from_millis(40));
        let settings = if has_bursts { settings.bursts(qam16()) } else { settings };
        let (mut channel, mut waiting) = (Channel::new(settings).unwrap(), HashSet::new());
        for number in 0..1000 {
            for id in 4 * number..4 * number + random.u64(..=4) * u64::from(number < 800) {
                let datagram = Datagram::new(id, Size::Bytes(random.u32(..4000)));
                let datagram = datagram.sid(random.u32(..5)).no_fragment(random.bool());
                waiting.extend(channel.submit(datagram).ok().map(|()| id));
            }
            let (sid, size) = (random.u32(..5), Size::Minislots(random.u32(..40)));
            let rule = FlowRule::default().priority(random.u8(..3)).weight(random.u32(..5));
            // Many of these are refused, which must change nothing.
            let _ = match random.u8(..12) {
                0 => channel.set_flow(sid, rule.concatenate(random.bool())),
                1 => channel.set_flow(sid, rule.min_rate_bps(random.u64(..9_000_000))),
                2 => channel.release(&sid.to_string()).map(drop),
                3 => {
                    let call = Periodic::unsolicited(sid, size, 160).offset(random.u32(..160));
                    channel.reserve(&sid.to_string(), call).map(drop)
                }
                _ => Ok(()),
            };

            let map = channel.next_map();
            assert_eq!((map.number(), map.start()), (number, 160 * number));
            let ends = map.grants().filter(|it| it.last).map(|it| it.id);
            for id in ends.chain(map.rejections().map(|it| it.id)) {
                assert!(waiting.remove(&id), "{id} ended twice under {policy:?}");
            }
            assert_eq!(channel.waiting(), waiting.len());
            let tile = |end, it: grantd::channel::Allocation| {
                (it.offset == end).then_some(end + it.minislots)
            };
            assert_eq!(map.allocations().try_fold(0, tile), Some(160));
        }
        assert!(waiting.is_empty(), "{waiting:?} never ended under {policy:?}");
    }
}

#[test]
fn what_a_reservation_shuts_out_is_rejected_in_the_next_map() {
    let mut channel = Channel::new(settings()).unwrap();
    channel.submit(Datagram::new(9, Size::Minislots(100)).sid(3).no_fragment(true)).unwrap();
    assert_eq!(channel.reserve("ranging", Periodic::ranging(10, 160).offset(75)), Ok(75));
    assert_eq!(channel.waiting(), 1);

    let map = channel.next_map();
    let rejections: Vec<_> = map.rejections().map(|it| (it.id, it.sid, it.reason)).collect();
    assert_eq!(rejections, [(9, 3, Reason::TooLarge)]);
    let uses: Vec<_> = map.allocations().map(|it| it.usage).collect();
    assert_eq!(uses, [Usage::Idle, Usage::Ranging, Usage::Idle]);
    assert_eq!((channel.release("ranging"), channel.release("ranging")), (Ok(true), Ok(false)));
}

#[test]
fn rejections_that_nobody_takes_do_not_pile_up() {
    let mut channel = Channel::new(settings().max_backlog(Duration::from_secs(600))).unwrap();
    let datagram = Datagram::new(0, Size::Minislots(100)).no_fragment(true);
    (0..70_000).for_each(|_| channel.submit(datagram).unwrap());
    channel.reserve("ranging", Periodic::ranging(10, 160).offset(75)).unwrap();
    channel.release("ranging").unwrap();
    assert_eq!(channel.submit(datagram).unwrap_err().reason, Reason::QueueFull);
    assert_eq!(channel.next_map().rejections().count(), 70_000);
    assert_eq!(channel.submit(datagram), Ok(()));
}

#[test]
fn a_rule_applies_until_the_default_takes_its_place() {
    let mut channel = Channel::new(settings()).unwrap();
    let mut maps_for_ten = |rule| {
        channel.set_flow(1, rule).unwrap();
        (0..10).for_each(|id| channel.submit(Datagram::new(id, Size::Bytes(500)).sid(1)).unwrap());
        let grants = drain(&mut channel);
        grants[grants.len() - 1].start / 160 - grants[0].start / 160
    };
    // 500 bytes a MAP, and the first at once.
    assert_eq!(maps_for_ten(FlowRule::default().max_rate_bps(2_000_000).max_burst_bytes(500)), 8);
    assert_eq!(maps_for_ten(FlowRule::default()), 0);
}

#[test]
fn ten_small_frames_take_40_minislots_apart_and_25_together() {
    for (concatenate, expected, profile) in [(false, 40, "short"), (true, 25, "long")] {
        let mut channel =
            Channel::new(settings().bursts(qam16().concatenate(concatenate))).unwrap();
        (0..10).for_each(|id| channel.submit(Datagram::new(id, Size::Bytes(64)).sid(1)).unwrap());
        let map = channel.next_map();
        assert_eq!(map.grants().map(|it| it.minislots).sum::<u32>(), expected);
        assert_eq!(map.allocations().next().unwrap().profile.as_deref(), Some(profile));
    }
}

#[test]
fn a_wrong_setting_is_named() {
    let profile = |bits| Profile::new("only", bits, 0, 0);
    for (wrong, name) in [
        (Settings::new(0, Duration::from_millis(2)), "`map_minislots`"),
        (Settings::new(160, Duration::ZERO), "`map_interval`"),
        (settings().window(0), "`window`"),
        (settings().minislot_bytes(0), "`minislot_bytes`"),
        (settings().overhead(u32::MAX), "`overhead`"),
        (settings().max_backlog(Duration::MAX), "`max_backlog`"),
        (settings().max_wait(Duration::ZERO), "`max_wait`"),
        (settings().max_fixed(f64::NAN), "`max_fixed`"),
        (settings().bursts(qam16()).overhead(1), "`overhead`"),
        (settings().bursts(qam16().profiles(&["other"])), "\"other\""),
        (settings().bursts(qam16().header_bytes(u32::MAX, 0, 0)), "`frame_header_bytes`"),
        (settings().bursts(Bursts::new(0, [profile(2)])), "`minislot_symbols`"),
        (settings().bursts(Bursts::new(64, [profile(0)])), "`bits_per_symbol`"),
        (settings().bursts(Bursts::new(64, [])), "profile"),
    ] {
        let error = Channel::new(wrong).unwrap_err();
        assert!(matches!(&error, Error::Invalid(text) if text.contains(name)), "{name}: {error}");
    }
}

#[test]
fn a_wrong_change_says_which_kind_it_is() {
    let mut channel = Channel::new(settings()).unwrap();
    let region = |minislots| Periodic::request(minislots, 160).offset(0);
    channel.reserve("requests", region(8)).unwrap();
    assert_eq!(channel.reserve("requests", region(8)), Ok(0));
    assert!(matches!(channel.reserve("requests", region(9)), Err(Error::NameInUse(_))));
    assert!(matches!(channel.reserve("other", region(8)), Err(Error::NoRoom(_))));
    assert!(matches!(channel.reserve("other", Periodic::request(8, 0)), Err(Error::Invalid(_))));
    assert!(matches!(channel.set_flow(0, FlowRule::default()), Err(Error::Invalid(_))));
    let greedy = FlowRule::default().min_rate_bps(1_000_000_000);
    assert!(matches!(channel.set_flow(1, greedy), Err(Error::NoRoom(_))));

    let rejection = channel.submit(Datagram::new(5, Size::Bytes(0))).unwrap_err();
    assert_eq!(rejection.reason, Reason::Invalid);
    assert!(rejection.to_string().starts_with("datagram 5 of SID 0: the datagram has no size"));
}
