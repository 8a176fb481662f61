//! The times of CSV traces: dates, midnight, and times since the row before.

use super::{csv::CLEAN, *};

const MS: u64 = 1_000_000;

/// A file with these times in milliseconds.
fn file(name: &str, times_ms: impl Iterator<Item = u64>) -> String {
    let rows = times_ms.map(|ms| format!("{}.{:03},100\n", ms / 1000, ms % 1000));
    format!("{name},bytes\n{}", rows.collect::<String>())
}

#[test]
fn tsharks_times_give_the_clean_result() {
    for saved in [
        "frame.time_delta,frame.len\n7,100\n1.25,1500\n",
        "frame.time_delta,frame.time_delta_displayed,frame.len\n0,0,100\n0.1,1.25,1500\n",
        "frame.time_epoch,frame.time_relative,frame.len\n1.7E+09,0.5,100\n1.7E+09,1.75,1500\n",
        "frame.time\tframe.len\nDec 31, 2023 23:59:59.5 CET\t100\nJan  1, 2024 00:00:00.75 CET\t1500",
        "frame.time,frame.len\nMay  2, 2013 20:20:33.5 +04,100\nMay  2, 2013 19:20:34.75 +03,1500",
        "frame.time,frame.time_relative,frame.len\nMay  2, 2013 x,0.5,100\nMay  2, 2013 x,1.75,1500",
    ] {
        assert_eq!(read(saved), read(CLEAN), "{saved:?}");
    }
}

#[test]
fn a_date_that_would_be_misread_is_refused() {
    let first = "frame.time;frame.len\nOct 29, 2023 02:59:59.5 CEST;100\n";
    assert_refused(format!("{first}Oct 29, 2023 02:00:00.5 CET;1"), &["line 3", "time zone"]);
    assert_refused("time;bytes\nOct 29, 2023 02:00:00 PM;1", &["line 2", "PM"]);
    assert_refused_with("a,bytes\n2025-01-31 12:00:00,1", columns("delta=a"), &["is a date"]);
}

#[test]
fn times_of_day_cross_midnight_any_number_of_times() {
    let times = ["23:59:59.7", "00:00:00.2", "23:59:59.9", "13:00:00.2", "00:00:00.2"];
    let trace = read(format!("time,bytes\n{},1\n", times.join(",1\n")));
    assert_eq!(trace.times_ns, [0, 200, 500, 46_800_500, 86_400_500].map(|ms| ms * MS));
    assert_refused("time,bytes\n12:59:59,1\n01:00:00,1\n", &["line 3", "steps back"]);
}

#[test]
fn times_that_go_up_and_down_are_refused_until_the_user_says_what_they_are() {
    let mut random = fastrand::Rng::with_seed(1);
    let noisy: Vec<u64> = (0..20_000).map(|_| random.u64(..50)).collect();
    let bursts: Vec<u64> = (0..100).map(|row| if row % 10 == 1 { 33 } else { 0 }).collect();
    let ramps: Vec<u64> = (0..300).map(|row| row % 10).collect();
    for deltas in [&noisy[..], &noisy[..100], &bursts, &ramps] {
        let file = file("Time", deltas.iter().copied());
        assert_refused(&file, &["`--columns delta=Time`", "`--columns time=Time`"]);
        let span_ns = |choice| *read_with(&file, columns(choice)).times_ns.last().unwrap();
        assert_eq!(span_ns("delta=Time"), deltas[1..].iter().sum::<u64>() * MS);
        assert!(span_ns("time=Time") < 50 * MS);
    }
    let few = read(file("time", noisy[..99].iter().copied()));
    assert_mentions(&few.warnings[0], &["delta=time"]);
    assert_refused(file("time", [0, 5000, 20].into_iter()), &["steps back", "delta=time"]);
}

#[test]
fn times_that_grow_under_their_noise_are_sorted_without_a_word() {
    let patterns: [fn(u64) -> u64; 5] = [
        // Jitter, two clocks side by side, two flows in a row, a late clock, and no change.
        |row| row + row * 7919 % 40,
        |row| row + row % 2 * 800,
        |row| row % 150,
        |row| 1_700_000_000_000 + row * 7919 % 40,
        |_| 20,
    ];
    for pattern in patterns {
        let mut sorted: Vec<u64> = (0..300).map(pattern).collect();
        sorted.sort();
        assert_eq!(
            read(file("time", (0..300).map(pattern))),
            read(file("time", sorted.into_iter()))
        );
    }
}

#[test]
fn deltas_that_cannot_give_the_true_times_get_a_warning() {
    let filtered = read("frame.number,frame.time_delta,frame.len\n4,0,60\n5,1,60\n9,1,60\n");
    assert_mentions(&filtered.warnings[0], &["line 4", "frame.time_relative"]);
    let absolute = read_with(file("t", 0..200), columns("delta=t"));
    assert_mentions(&absolute.warnings[0], &["--columns time=t"]);
}

#[test]
fn an_unused_column_of_times_is_offered_both_ways() {
    let warnings = read("Delta time,bytes\n0,100\n").warnings;
    assert_mentions(&warnings[0], &["--columns time=1", "--columns delta=1"]);
}
