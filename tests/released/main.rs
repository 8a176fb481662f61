//! What users stored with a release opens in this one.

use grantd::internals::{config, scheduler::MapNumber};

#[test]
fn the_example_settings_of_format_version_1_keep_their_meaning() {
    let settings = config::parse(include_str!("upstream-v1.toml")).unwrap();
    let outline = settings.channels.iter().map(|spec| {
        let gaps = spec.rules.timeline.layout(MapNumber(0));
        let gaps = gaps.gaps().iter().map(|gap| gap.minislots());
        let tiers = spec.rules.tiers.iter();
        let tiers = tiers.map(|it| (it.sids.clone(), it.rule.priority, it.rule.max_rate_bps));
        (spec.name.as_str(), gaps.collect::<Vec<_>>(), tiers.collect::<Vec<_>>())
    });
    let tiers = vec![
        (10..=99, 7, Some(64_000)),
        (100..=199, 3, Some(10_000_000)),
        (1000..=4999, 0, Some(2_000_000)),
    ];
    assert_eq!(outline.collect::<Vec<_>>(), [("us0", vec![146], tiers)]);
    assert_eq!(settings.channels[0].backlog_minislots(), 18_830);
}
