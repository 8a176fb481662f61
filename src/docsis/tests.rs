//! Frames of a real channel, read back as a modem would.

use std::collections::BTreeMap;

use super::*;
use crate::{
    config::{self, Spec},
    scheduler::{Datagram, MapNumber, Policy, Size},
};

const BROADCAST: u32 = 0x3FFF;

/// Its minislots take two ticks, and its `ack_delay` 80 minislots. SIDs 1 to 99 are throttled, so
/// that they become eligible between other grants, and use another profile.
fn spec(policy: Policy, map_minislots: u32) -> Spec {
    let profile = |name, iuc| {
        format!(
            "[[channel.profile]]\nname = '{name}'\niuc = {iuc}\nbits_per_symbol = 6\npreamble_symbols = 8\nguard_symbols = 8\n"
        )
    };
    let text = format!(
        "[[channel]]\nclock = 'manual'\npolicy = '{}'\nmax_backlog = '1m'\nminislot_symbols = 64\n\
        profiles = ['usual']\nmap_minislots = {map_minislots}\nmap_interval = '{}ns'\n\
        [channel.docsis]\nchannel_id = 1\nsource = '02:00:00:00:00:01'\n{}{}\
        [[channel.fixed]]\nkind = 'request'\nminislots = 8\nperiod = {}\n\
        [[channel.flow]]\nsid = '1-99'\nmax_rate_bps = 60_000\nmax_burst_bytes = 0\nprofiles = ['other']",
        policy.name(),
        map_minislots * 12_500,
        profile("usual", 6),
        profile("other", 10),
        map_minislots / 2,
    );
    config::parse(&text).unwrap().channels.remove(0)
}

struct Read {
    start: u32,
    ack: u32,
    /// Each a SID, an IUC and an offset.
    elements: Vec<(u32, u8, u32)>,
}

fn publish(spec: &Spec, channel: &mut Channel, map: &mut Map) -> Read {
    channel.publish(map);
    let frame = spec.docsis.as_ref().unwrap().frame(channel, map, &map.allocations(), map.start);
    let word = |at: usize| u32::from_be_bytes(frame[at..at + 4].try_into().unwrap());
    let element = |index: usize| word(42 + 4 * index);
    let elements = (0..frame[28].into()).map(element);
    let elements = elements.map(|it| (it >> 18, (it >> 14 & 15) as u8, it & 0x3FFF)).collect();
    Read { start: word(30), ack: word(34), elements }
}

#[test]
fn every_frame_fits_and_tells_each_modem_the_truth() {
    let mut held_back = 0;
    for (seed, policy) in (0..).zip(Policy::ALL) {
        let (spec, mut random) = (spec(policy, 3200), fastrand::Rng::with_seed(seed));
        let mut channel = Channel::new(spec.phy.clone(), spec.rules.clone(), MapNumber(1));
        let (stream, mut map, mut waiting) = (channel.open(), Map::default(), BTreeMap::new());
        let mut ids = 0..;
        for _ in 0..60 {
            let (sids, count) =
                [(99, 300), (130, 200), (900, 900), (1, 0), (1, 0)][random.usize(..5)];
            for id in ids.by_ref().take(count) {
                let (sid, size) = (random.u32(1..=sids), Size::Bytes(random.u32(1..80)));
                let (datagram, now) =
                    (Datagram { id, size, sid, no_fragment: false }, channel.next_start());
                channel.admit(stream, datagram, now).unwrap();
                waiting.insert(id, (sid, now.0));
            }
            let Read { start, ack, elements } = publish(&spec, &mut channel, &mut map);
            for grant in map.grants.iter().filter(|grant| grant.last) {
                waiting.remove(&grant.id);
            }

            let iuc_of = |sid| if sid < 100 { 10 } else { 6 };
            let null = elements.iter().position(|&it| it == (0, 7, 3200)).unwrap();
            let spans = elements[..=null].array_windows().map(|[it, next]| (*it, next.2 - it.2));
            assert!(
                elements.len() <= 240
                    && spans.clone().all(|(_, length)| (1..=255).contains(&length))
            );
            let grants =
                map.grants.iter().map(|it| ((it.sid, iuc_of(it.sid), it.offset), it.minislots));
            assert!(spans.filter(|(it, _)| it.0 != BROADCAST).eq(grants));

            let pending = &elements[null + 1..];
            let is_due = |&(sid, iuc, offset): &(u32, u8, u32)| {
                (iuc, offset) == (iuc_of(sid), 3200) && waiting.values().any(|it| it.0 == sid)
            };
            assert!(pending.iter().all(is_due));
            let left_out =
                waiting.values().filter(|(sid, _)| pending.iter().all(|it| it.0 != *sid));
            match left_out.map(|&(_, arrival)| arrival).min() {
                Some(arrival) => {
                    assert_eq!((elements.len(), u64::from(ack)), (240, arrival - 81));
                    held_back += 1;
                }
                None => assert_eq!(ack, start - 80),
            }
        }
    }
    assert!((10..290).contains(&held_back), "the ack time was held back in {held_back} MAPs");
}

#[test]
fn times_start_at_0_and_wrap_with_the_timestamp() {
    let spec = spec(Policy::FfdF, 160);
    for (number, times) in
        [(0, (0, 0)), (1, (160, 80)), (209_716, (128, 48)), (1_048_576, (0, (1 << 25) - 80))]
    {
        let mut channel = Channel::new(spec.phy.clone(), spec.rules.clone(), MapNumber(number));
        let read = publish(&spec, &mut channel, &mut Map::default());
        assert_eq!((read.start, read.ack), times);
    }
}
