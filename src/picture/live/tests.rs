use super::*;
use crate::{
    config,
    proto::{self, Totals},
    scheduler::{Allocation, Burst, MapNumber, Usage},
};

/// A channel whose every minislot is an allocation of its own.
fn busy(maps: u64, map_minislots: u32) -> Channel {
    let allocations = (0..map_minislots).map(|offset| Allocation {
        offset,
        minislots: 1,
        sid: u32::MAX - offset,
        usage: [Usage::Whole, Usage::Wasted, Usage::Idle][offset as usize % 3],
        burst: Default::default(),
    });
    Channel {
        spec: config::parse("").unwrap().channels.remove(0),
        totals: Totals::default(),
        backlogs: Vec::new(),
        maps: (0..maps).map(|number| (MapNumber(number), allocations.clone().collect())).collect(),
        flows: proto::ListFlowsResponse::default(),
        looked_up: None,
    }
}

fn summary(name: &str, change: impl FnOnce(&mut Summary)) -> Summary {
    let mut summary = Summary::default();
    (summary.channel.name, summary.channel.map_interval_ns) = (name.into(), 2_000_000);
    change(&mut summary);
    summary
}

#[test]
fn users_text_stays_text() {
    const TEXT: &str = "\"><img src=x>";
    let mut hostile = busy(0, 0);
    hostile.spec.name = TEXT.into();
    let view =
        View { lookup: Some(TEXT.into()), sort: Some(TEXT.into()), ..View::of_channel(TEXT) };
    let all = overview(vec![summary(TEXT, |_| {})], Some(&hostile), &view);
    for page in [all, channel(&hostile, &view), no_channel(TEXT)] {
        assert!(page.contains("&gt;&lt;img src=x&gt;") && !page.contains("<img"), "{page}");
    }
}

#[test]
fn a_channels_page_is_bounded_however_many_minislots() {
    for (maps, map_minislots) in [(2, 65_535), (24, 256), (24, 680)] {
        let bytes = channel(&busy(maps, map_minislots), &View::default()).len();
        assert!(bytes < 1_500_000, "MAPs of {map_minislots} take {bytes} bytes");
    }
}

#[test]
fn the_overview_of_a_thousand_overloaded_channels_is_under_200_kb() {
    let overloaded = |number| {
        summary(&format!("upstream-{number}"), |it| {
            (it.waiting_datagrams, it.oldest_wait_ns) = (12_345, 900_000_000);
            let counts = &mut it.last_minute;
            (counts.maps, counts.payload_bytes, counts.payload_minislots) =
                (30_000, 1 << 27, 1 << 22);
            counts.rejected_datagrams.insert("queue_full".into(), 12_345);
        })
    };
    let bytes = overview((0..1000).map(overloaded).collect(), None, &View::default()).len();
    assert!(bytes < 200_000, "{bytes} bytes");
}

#[test]
fn channels_are_ranked_by_trouble_or_by_the_column_that_is_asked_for() {
    let channels = vec![
        summary("us10", |it| it.waiting_datagrams = 5),
        summary("us9", |it| it.last_minute.payload_minislots = 1),
        summary("US2", |it| it.last_minute.maps_missed = 1),
        summary("us1", |it| it.waiting_datagrams = 9),
    ];
    for (query, expected) in [
        ("", ["US2", "us9", "us10", "us1"]),
        ("sort=channel", ["us1", "US2", "us9", "us10"]),
        ("sort=backlog", ["us1", "us10", "us9", "US2"]),
    ] {
        let sorted = overview::sorted(channels.clone(), &View::of(query));
        assert!(sorted.iter().map(|it| &it.channel.name).eq(expected), "{query}");
    }
    let page = overview(channels, None, &View::default());
    assert!(page.contains("Trouble on 2 of 4 channels: missed MAPs on 1, no room to spare on 1."));
}

#[test]
fn a_channel_with_profiles_leads_with_goodput_and_shows_its_bursts() {
    let mut bursty = busy(1, 3);
    bursty.spec =
        config::parse(include_str!("../../../deploy/docsis.toml")).unwrap().channels.remove(0);
    bursty.maps[0].1[0].burst =
        Burst { payload_bytes: 20, overhead: 0, pieces: 2, profile: Some(0) };
    let page = channel(&bursty, &View::default());
    for words in
        [r#""figures"><div><dt>goodput"#, "minislots of 64 symbols", "20 bytes in 2 pieces"]
    {
        assert!(page.contains(words), "{words}");
    }
}

#[test]
fn maps_that_are_absent_between_the_rows_are_counted() {
    let mut gappy = busy(10, 1);
    assert!(channel(&gappy, &View::default()).contains("Up to MAP 9. "));
    gappy.maps.drain(2..5);
    assert!(channel(&gappy, &View::default()).contains("Up to MAP 9, without 3 missed"));
}

#[test]
fn a_sid_is_picked_out_even_in_pooled_rows() {
    for map_minislots in [10, 5000] {
        let page = |sid: u32| channel(&busy(4, map_minislots), &View::of(&format!("sid={sid}")));
        assert_eq!(page(u32::MAX - 3).matches(r#" picked""#).count(), 4);
        assert!(page(7).contains("SID 7 has no grant here"));
    }
}
