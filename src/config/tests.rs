use super::*;
use crate::scheduler::{MapNumber, Policy};

fn gaps_of(spec: &Spec, map: u64) -> Vec<(u32, u32)> {
    spec.rules
        .timeline
        .layout(MapNumber(map))
        .gaps()
        .iter()
        .map(|gap| (gap.start, gap.minislots()))
        .collect()
}

fn fixed(minislots: u32, period: u32, offset: u32) -> String {
    format!(
        "[[channel.fixed]]\nkind = 'request'\nminislots = {minislots}\nperiod = {period}\noffset = {offset}\n"
    )
}

#[test]
fn no_settings_give_the_built_in_channel() {
    let settings = parse("").unwrap();
    assert_eq!(settings.listen.to_string(), "127.0.0.1:50051");
    let [spec] = settings.channels.as_slice() else { panic!("not one channel") };
    assert_eq!(
        (spec.name.as_str(), spec.clock, spec.rules.policy),
        ("default", Clock::Paced, Policy::FfdF)
    );
    assert_eq!(gaps_of(spec, 7), [(8, 80), (98, 62)]);
    assert_eq!(spec.backlog_minislots(), 71_000);
}

#[test]
fn periods_may_be_shorter_or_longer_than_a_map() {
    let settings =
        parse(&format!("[[channel]]\n{}{}", fixed(4, 80, 0), fixed(50, 800, 420))).unwrap();
    let spec = &settings.channels[0];
    assert_eq!(gaps_of(spec, 6), [(4, 76), (84, 76)]);
    assert_eq!(gaps_of(spec, 7), [(4, 76), (84, 16), (150, 10)]);
    assert_eq!(spec.rules.timeline.free_before(MapNumber(8)), 8 * 152 - 2 * 50);
}

#[test]
fn channels_with_equal_timelines_share_one() {
    let channel =
        |name, offset| format!("[[channel]]\nname = '{name}'\n{}", fixed(80, 1_600_000, offset));
    let settings = parse(&[channel("a", 0), channel("b", 160), channel("c", 0)].concat()).unwrap();
    let [a, b, c] = [0, 1, 2].map(|index| &settings.channels[index].rules.timeline);
    assert!(std::sync::Arc::ptr_eq(a, c) && a != b);
}

#[test]
fn flags_beat_the_file_on_every_channel() {
    let text =
        "listen = 'localhost:1'\n[[channel]]\nwindow = 9\noverhead = 3\n[[channel]]\nname = 'b'";
    let overrides = Overrides { window: Some(2), gaps: Some(vec![63, 31]), ..Overrides::default() };
    let settings = Settings::new(text, &overrides).unwrap();
    assert_eq!(settings.listen.to_string(), "127.0.0.1:1");
    let channels: Vec<_> = settings
        .channels
        .iter()
        .map(|it| (it.rules.window, it.phy.cost.overhead, gaps_of(it, 0)))
        .collect();
    assert_eq!(channels, [(2, 3, vec![(1, 63), (65, 31)]), (2, 1, vec![(1, 63), (65, 31)])]);
}

#[test]
fn an_error_names_its_line_and_its_cause() {
    let flow = "[[channel.flow]]\n";
    for (text, line, cause) in [
        ("polcy = 'nf'".into(), 2, "did you mean `policy`"),
        (
            "policy = 'first-fit'".into(),
            2,
            "`policy` is 'first-fit', but must be one of nf, nf-f, ffd-f",
        ),
        (
            "\nwindow = 4097".into(),
            3,
            "`window` is 4097, but must be a whole number from 1 to 4096",
        ),
        ("drain = '1s'".into(), 2, "`drain`; it belongs above the first table"),
        (format!("{flow}sid = 1\nwindow = 3"), 4, "it belongs right under [[channel]]"),
        (format!("{flow}sid = 1\nmax_burst_bytes = 9"), 4, "without `max_rate_bps`"),
        ("window = '64'".into(), 2, "`window` is '64'"),
        ("map_interval = 2".into(), 2, "like \"2ms\", in quotes"),
        ("map_interval = 2ms".into(), 2, "`map_interval = 2ms` is not valid TOML"),
        ("window =\u{a0}9".into(), 2, "non-breaking"),
        ("name = “a”".into(), 2, "curly quotes"),
        ("lead = '0s'".into(), 2, "every MAP would be missed"),
        ("overhead = 160".into(), 2, "largest gap"),
        ("name = \"a\\nb\"".into(), 2, "control characters"),
        ("[[channel]]".into(), 2, "two channels are called \"default\""),
        ("[channel.fixed]".into(), 2, "double brackets"),
        ("[[channel.fixed]]\nkind = 'ranging'".into(), 2, "lacks `minislots`"),
        (fixed(8, 70, 0), 5, "divisor or a multiple"),
        (fixed(8, 160, 160), 6, "`offset` must be less"),
        (fixed(8, 320, 156), 6, "crosses a MAP boundary"),
        (fixed(160, 160, 0), 1, "largest gap"),
        (fixed(8, 480, 160) + &fixed(8, 320, 4), 11, "1 and 2 overlap at minislot 644"),
        (fixed(1, 160 * 101, 0) + &fixed(1, 160 * 103, 1), 10, "over 10000 MAPs"),
        (format!("{flow}sid = '5-9'\n{flow}sid = 9"), 5, "overlap at `sid` 9"),
        (format!("{flow}sid = '9-5'"), 3, "rising range"),
        (format!("{flow}sid = 1\npriority = 8"), 4, "`priority` is 8"),
        (format!("{flow}sid = 1\nmax_rate_bps = 0"), 4, "`max_rate_bps` is 0"),
        ("[limits]\nmemory = '1MiB'".into(), 3, "from 16MiB"),
        ("[tls]\ncert = 'a'".into(), 2, "lacks `key`"),
    ] {
        let error = parse(&format!("[[channel]]\n{text}")).unwrap_err();
        assert!(error.line == Some(line) && error.message.contains(cause), "{text}\ngave {error}");
    }
}

#[test]
fn wrong_flags_are_named() {
    for (overrides, cause) in [
        (
            Overrides { listen: "localhost:9464".parse().ok(), ..Overrides::default() },
            "its own port",
        ),
        (Overrides { window: Some(0), ..Overrides::default() }, "--window is 0"),
        (Overrides { gaps: Some(vec![5, 0]), ..Overrides::default() }, "--gaps has a gap of 0"),
        (
            Overrides { gaps: Some(vec![u32::MAX; 2]), ..Overrides::default() },
            "--gaps makes a MAP of",
        ),
        (
            Overrides { overhead: Some(u32::MAX), ..Overrides::default() },
            "`overhead` of 4294967295",
        ),
    ] {
        let error = Settings::new("", &overrides).unwrap_err();
        assert!(error.line.is_none() && error.message.contains(cause), "{error}");
    }
}
