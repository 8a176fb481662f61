//! Many subscribers from few traces: copies, several files, `--first-sid` and `--source`.

use std::thread;

use grantd::internals::traffic::{Arrival, Recording, sids::Sender};

use super::{outputs::Shell, *};

const SECOND: u64 = 1_000_000_000;
const HOME: &str = "time,bytes,sid,source\n5,1,500,a\n6,2,7,b\n8,3,500,a\n15,4,7,\n";
const OFFICE: &str = "time,bytes,sid,source\n100,5,7,a\n102,6,7,c\n";

fn merged(files: &[&'static str], options: Options) -> anyhow::Result<Traffic> {
    let input =
        |(name, file): (char, &&'static str)| Input::new(&name.to_string(), file.as_bytes());
    let inputs = ('A'..).zip(files).map(input).collect::<anyhow::Result<_>>()?;
    Traffic::from_traces(inputs, options, &Reading::default())
}

fn record(files: &[&'static str], options: Options) -> Recording {
    Recording::load(merged(files, options).unwrap()).unwrap()
}

/// Each arrival's time, bytes and SID.
fn drain(traffic: &mut Traffic) -> Vec<(u64, u64, u32)> {
    let summary = |(id, arrival): (u64, anyhow::Result<Arrival>)| {
        let Arrival { time_ns, datagram } = arrival.unwrap();
        assert_eq!(datagram.id, id);
        (time_ns.unwrap_or(0), datagram.size.bytes(1), datagram.sid)
    };
    let arrivals: Vec<_> = (0..).zip(traffic).map(summary).collect();
    assert!(arrivals.is_sorted_by_key(|&(time_ns, ..)| time_ns));
    arrivals
}

fn sids(traffic: &mut Traffic) -> Vec<u32> {
    drain(traffic).iter().map(|&(.., sid)| sid).collect()
}

#[test]
fn files_are_merged_by_time_each_from_its_own_start() {
    let expected = [(0, 1, 500), (0, 5, 7), (1, 2, 7), (2, 6, 7), (3, 3, 500), (10, 4, 7)];
    let mut traffic = merged(&[HOME, OFFICE], Options::default()).unwrap();
    assert_eq!(drain(&mut traffic), expected.map(|(time, bytes, sid)| (time * SECOND, bytes, sid)));
    assert_eq!(traffic.name(), "A + B");
}

#[test]
fn files_without_times_take_turns_but_do_not_mix_with_timed_ones() {
    let untimed = "bytes\n7\n";
    let arrivals = drain(&mut merged(&[HOME, untimed, OFFICE], paced(Pace::Saturated)).unwrap());
    assert!(arrivals.iter().map(|&(_, bytes, _)| bytes).eq([1, 7, 5, 2, 6, 3, 4]));
    let error = merged(&[HOME, untimed], Options::default()).err().unwrap();
    assert_mentions(&error.to_string(), &["B has no times", "--rate"]);
}

#[test]
fn no_two_files_share_a_sid_by_source_and_each_sids_sender_is_known() {
    let options = Options { first_sid: 10, ..by_source() };
    let sender = |sid, trace: &str, address: Option<&str>| Sender {
        sid,
        trace: trace.into(),
        address: address.map(str::to_owned),
    };
    let mut one = merged(&[HOME], options).unwrap();
    assert_eq!(sids(&mut one), [10, 11, 10, 0]);
    assert_eq!(
        one.senders().first_copy(),
        [sender(10, "A", Some("a")), sender(11, "A", Some("b"))]
    );

    let mut two = merged(&[HOME, OFFICE], options).unwrap();
    assert_eq!(sids(&mut two), [10, 11, 12, 13, 10, 14]);
    let copied = record(&[HOME, OFFICE], options).copies(3).unwrap().senders();
    assert_eq!(copied.first_copy(), two.senders().first_copy());
    assert_eq!(copied.of(11), Some((0, &sender(11, "B", Some("a")))));
    assert_eq!(copied.of(24), Some((2, &sender(14, "A", None))));
    assert_eq!((copied.of(9), copied.of(25)), (None, None));
}

#[test]
fn each_copy_is_the_traffic_shifted_and_wrapped_on_a_block_of_sids() {
    let recording = record(&[HOME], Options { first_sid: 100, ..Options::default() });
    let arrivals = drain(&mut recording.copies(50).unwrap());
    assert_eq!(arrivals.len(), 200);
    let copy = |copy: u32| {
        let mut own: Vec<_> = arrivals.iter().filter(|it| (it.2 - 100) / 2 == copy).collect();
        own.sort_by_key(|&&(_, bytes, _)| bytes);
        own
    };
    let first = [(0, 1, 101), (SECOND, 2, 100), (3 * SECOND, 3, 101), (10 * SECOND, 4, 100)];
    assert_eq!(copy(0), first.each_ref());
    for number in 1..50 {
        let shift_ns = copy(number)[0].0;
        let shifted = first.map(|(time_ns, bytes, sid)| {
            ((time_ns + shift_ns) % (10 * SECOND), bytes, sid + 2 * number)
        });
        assert!(shift_ns > 0 && copy(number) == shifted.each_ref());
    }
}

#[test]
fn copies_of_several_files_share_no_sid() {
    let recording = record(&[HOME, OFFICE], Options::default());
    assert_eq!(sids(&mut recording.copies(1).unwrap()), [2, 3, 1, 3, 2, 1]);
    assert_eq!(sids(&mut recording.copies(2).unwrap()).iter().max(), Some(&6));
}

#[test]
fn shifts_are_even_and_depend_on_the_seed_but_not_on_the_count_or_the_thread() {
    let starts = |recording: &Recording, count| {
        let mut arrivals = drain(&mut recording.copies(count).unwrap());
        arrivals.retain(|&(_, bytes, _)| bytes == 5);
        arrivals.sort_by_key(|&(.., sid)| sid);
        Vec::from_iter(arrivals.iter().map(|&(time_ns, ..)| time_ns))
    };
    let with_seed = |seed| record(&[OFFICE], Options { seed, ..Options::default() });
    let recording = with_seed(1);
    let (few, all) = thread::scope(|scope| {
        let few = scope.spawn(|| starts(&recording, 3));
        let all = starts(&recording, 8191);
        (few.join().unwrap(), all)
    });
    assert_eq!(few, all[..3]);
    assert_ne!(few, starts(&with_seed(2), 3));
    // Results that name their seed must hold on every platform and in every release.
    assert_eq!(few, [0, 1_507_712_982, 1_972_151_859]);
    for tenth in 0..10 {
        let inside = all.iter().filter(|&&start_ns| start_ns * 5 / SECOND == tenth).count();
        assert!((720..920).contains(&inside), "{inside}");
    }
}

fn shell() -> Shell {
    let shell = Shell::new();
    shell.write("home", HOME);
    shell.write("both", "time,source,bytes\n0,192.0.2.9,1500\n1,10.0.0.2,100\n2,[::1]:80,7\n");
    shell.write("burst", "time,bytes\n1,100\n1,100\n");
    std::fs::write(shell.path("capture"), captures::of_packets(2)).unwrap();
    shell
}

#[test]
fn the_flags_reach_the_replay() {
    for (flags, bytes, sids) in [
        ("home --copies 2 --first-sid 9", 20, &[9, 10, 11, 12][..]),
        ("home home --sids 2 --first-sid 9", 20, &[9, 10]),
        ("trace --rate 100 --copies 3", 4800, &[1, 2, 3]),
        ("both --source 10.0.0.0/8 --source ::1 --sid-by-source", 107, &[1, 2]),
        ("both home --source 10.0.0.2 --sid-by-source", 100, &[1]),
        ("both --columns delta=1 --mtu 1000 --sids 1", 1661, &[1]),
    ] {
        let (_, json, errors) = shell().run(&format!("grantd replay {flags} --policy nf-f --json"));
        let summary: serde_json::Value = serde_json::from_str(&json).expect(&errors);
        let flows = summary["results"][0]["flows"].as_array().unwrap();
        assert!(flows.iter().map(|flow| &flow["sid"]).eq(sids), "{flags}: {json}");
        assert_eq!(summary["bytes"], bytes, "{flags}");
    }
}

#[test]
fn a_wrong_call_or_unfit_traffic_names_the_cure() {
    for (flags, code, cure) in [
        ("home --copies 0", 2, "1..=8191"),
        ("home --copies 8192", 2, "1..=8191"),
        ("home --copies 2 --saturate", 2, "--saturate"),
        ("trace --copies 2", 2, "--rate"),
        ("--workload imix --copies 2", 2, "--rate"),
        ("burst --copies 2", 1, "at once"),
        ("home --first-sid 5", 2, "needs --sids"),
        ("home --first-sid 0 --sids 2", 2, "--first-sid"),
        ("home --first-sid 4294967295 --sids 2", 2, "lower --first-sid"),
        ("home --first-sid 4294967295 --sid-by-source", 1, "lower --first-sid"),
        ("home --first-sid 4294967293 --copies 2", 1, "lower --first-sid"),
        ("- -", 2, "would both use"),
        ("home both --grants both", 2, "would both use"),
        ("both --source 10.0.0.0/33", 2, "such as 10.0.0.2"),
        ("both --source 10.9.9.9", 1, "10.9.9.9 keeps no packet; name a sender, such as 192.0.2.9"),
        ("both --source 10.0.0.2 --source 10.9.0.0/16", 1, "10.9.0.0/16 keeps no packet"),
        ("trace --source 10.0.0.2", 1, "--columns source=NAME"),
        ("--workload imix --source 10.0.0.2", 2, "--source"),
        ("home --columns size=2", 2, "ROLE=COLUMN"),
        ("home --columns bytes=0", 2, "from 1"),
        ("home --columns time=1,delta=2", 2, "keep one"),
        ("home --columns time=1,bytes=1", 2, "two roles"),
        ("capture --columns bytes=1", 2, "drop --columns"),
        ("home --mtu 20", 2, "--mtu"),
    ] {
        let (exit, _, errors) = shell().run(&format!("grantd replay {flags}"));
        assert_eq!(exit, code, "{flags}: {errors}");
        assert_mentions(&errors, &[cure]);
    }
}
