//! The demo's modems on a channel in virtual time, through one swell of the load.

use std::{collections::BTreeMap, sync::Arc};

use super::*;
use crate::{
    config,
    scheduler::{Channel, Map, MapNumber},
};

/// The longest wait of each SID in MAPs, and the gap minislots that were idle in each second.
/// Nothing may be rejected.
fn run(spec: &Spec) -> (BTreeMap<u32, u64>, Vec<u64>) {
    let mut modems = Modems::new(&spec.phy, &spec.rules, &spec.rules.tiers, 1);
    let mut channel = Channel::new(spec.phy.clone(), spec.rules.clone(), MapNumber(0));
    let (stream, mut map, tempo) = (channel.open(), Map::default(), spec.phy.tempo);
    let offered = spec.rules.gap_minislots_in(tempo, tempo.map_interval) as f64;
    let (mut waits, mut idle) = (BTreeMap::new(), Vec::new());
    for _second in 0..24 {
        let before = channel.counts().minislots.idle;
        for _map in 0..500 {
            for datagram in modems.during(tempo.map_interval, offered) {
                channel.admit(stream, datagram, channel.next_start()).unwrap();
            }
            channel.publish(&mut map);
            assert!(map.rejections.is_empty());
            for grant in map.grants.iter().filter(|grant| grant.last) {
                modems.answer(grant.sid);
                let longest = waits.entry(grant.sid).or_default();
                *longest = map.number.since(tempo.map_of(grant.arrival)).max(*longest);
            }
        }
        idle.push(channel.counts().minislots.idle - before);
    }
    (waits, idle)
}

fn spec(settings: &str) -> Spec {
    config::parse(settings).unwrap().channels.remove(0)
}

#[test]
fn light_flows_stay_quick_while_the_load_fills_the_built_in_channel() {
    let mut spec = spec("");
    spec.rules.tiers = Arc::new(own_tiers().unwrap());
    let (waits, idle) = run(&spec);
    assert!(idle[0] > 20_000 && idle[12] < 7000 && idle[23] > 20_000, "of 71,000: {idle:?}");
    assert!([7, 12, 22].iter().all(|sid| waits[sid] <= 2) && waits[&21] > 10, "{waits:?}");
}

#[test]
fn each_tier_of_a_file_sends_but_no_sid_with_a_fixed_allocation() {
    let calls = "[[channel]]\n[[channel.fixed]]\nkind = 'unsolicited'\nsid = 2\nminislots = 6\nperiod = 160\n";
    let tiered = [10, 100, 101, 102, 103, 1000, 1001, 1002, 1003];
    for (settings, sids, spare) in [
        (include_str!("../../../deploy/upstream.toml").into(), &tiered[..], 3),
        (include_str!("../../../deploy/docsis.toml").into(), &tiered, 2),
        (format!("{calls}[[channel.flow]]\nsid = '1-9'"), &[1, 3, 4, 5], 6),
        (format!("{calls}[[channel.flow]]\nsid = 3\nmax_rate_bps = 800"), &[1, 3, 4, 5, 6], 7),
    ] {
        let spec = spec(&settings);
        assert_eq!(run(&spec).0.into_keys().collect::<Vec<_>>(), sids);
        let modems = Modems::new(&spec.phy, &spec.rules, &spec.rules.tiers, 1);
        assert_eq!(modems.spare_sid(&spec.rules), Some(spare));
    }
}
