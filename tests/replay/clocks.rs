//! What the driver makes of arrivals.

use grantd::internals::{
    config::{self, Spec},
    replay::{Comparison, MAX_FLOWS, compare},
    scheduler::{Channel, Datagram, Grant, Map, MapNumber, Policy, Position, Size, Usage},
    traffic::Arrival,
};

const MILLISECOND: u64 = 1_000_000;

/// MAPs of 100 free minislots, each of 20 µs, published 3 ms ahead.
fn spec(more: &str) -> Spec {
    let text = format!("[[channel]]\nmap_minislots = 100\n{more}");
    config::parse(&text).unwrap().channels.remove(0)
}

fn arrival(time_ns: Option<u64>, sid: u32, minislots: u32) -> Arrival {
    let datagram = Datagram { id: 0, size: Size::Minislots(minislots), sid, no_fragment: false };
    Arrival { time_ns, datagram }
}

fn replay(spec: &Spec, policies: &[Policy], arrivals: &[Arrival]) -> anyhow::Result<Comparison> {
    compare(spec, policies, arrivals.iter().copied().map(Ok), |_, _| Ok(()))
}

#[test]
fn a_datagram_waits_for_the_first_map_that_is_published_after_it_arrives() {
    // MAP 52 starts at 104 ms and is published at 101 ms.
    for (time_ns, map) in [(101 * MILLISECOND, 52), (101 * MILLISECOND + 1, 53)] {
        let arrivals = [arrival(Some(0), 1, 1), arrival(Some(time_ns), 2, 5)];
        let comparison = replay(&spec(""), &[Policy::NfF], &arrivals).unwrap();
        let flows = comparison.outcomes[0].tallies.flows();
        let waits = flows.iter().map(|flow| flow.tally.waits.percentile(100).unwrap());
        assert_eq!(waits.collect::<Vec<_>>(), [201, map * 100 + 5 - 5050]);
    }
}

#[test]
fn skipping_idle_time_gives_what_publishing_every_map_gives() {
    let rules = "[[channel.flow]]\nsid = 1\npriority = 5\n[[channel.flow]]\nsid = \"2-3\"\nmax_rate_bps = 200_000\nmax_burst_bytes = 100";
    let mut random = fastrand::Rng::with_seed(1);
    for policy in Policy::ALL {
        let mut spec = spec(rules);
        spec.rules.policy = policy;
        let mut now = 0;
        let arrivals = (0..400).map(|_| {
            let next = arrival(Some(now), random.u32(..5), random.u32(1..130));
            now += random.u64(..30).pow(5);
            next
        });
        let arrivals: Vec<Arrival> = arrivals.collect();
        let mut grants: Vec<(MapNumber, Grant)> = Vec::new();
        let comparison = compare(&spec, &[policy], arrivals.iter().copied().map(Ok), |_, map| {
            grants.extend(map.grants.iter().map(|&grant| (map.number, grant)));
            Ok(())
        });

        let (mut channel, mut map) =
            (Channel::new(spec.phy, spec.rules, MapNumber(2)), Map::default());
        let (stream, mut expected) = (channel.open(), Vec::new());
        let mut arrivals = arrivals.iter().peekable();
        while arrivals.peek().is_some() || channel.waiting() > 0 {
            let now = Some((2 * channel.next_map().0 - 3) * MILLISECOND);
            while let Some(next) = arrivals.next_if(|next| next.time_ns <= now) {
                let position = Position(next.time_ns.unwrap() / 20_000);
                channel.admit(stream, next.datagram, position).ok();
            }
            if arrivals.peek().is_some() || channel.waiting() > 0 {
                channel.publish(&mut map);
                expected.extend(map.grants.iter().map(|&grant| (map.number, grant)));
            }
        }
        assert_eq!(grants, expected, "{policy:?}");
        assert_eq!(comparison.unwrap().outcomes[0].counts, *channel.counts());
    }
}

#[test]
fn loss_counts_gap_minislots_up_to_the_end_of_the_last_grant() {
    let comparison =
        replay(&spec(""), &[Policy::Nf, Policy::NfF], &[arrival(None, 0, 60); 2]).unwrap();
    let losses: Vec<_> = comparison.outcomes.iter().map(|outcome| outcome.loss()).collect();
    assert_eq!(losses, [Some(40.0 / 160.0), Some(2.0 / 122.0)]);
}

#[test]
fn a_policy_does_the_same_alone_as_beside_others() {
    let mut random = fastrand::Rng::with_seed(2);
    let arrivals: Vec<Arrival> =
        (0..2000).map(|_| arrival(None, random.u32(..9), random.u32(1..120))).collect();
    for together in replay(&spec(""), &Policy::ALL, &arrivals).unwrap().outcomes {
        let alone = replay(&spec(""), &[together.policy], &arrivals).unwrap();
        assert_eq!(alone.outcomes[0].counts, together.counts);
    }
}

#[test]
fn a_rate_limit_that_leaves_years_idle_takes_no_time() {
    let spec = spec("max_backlog = \"30days\"\n[[channel.flow]]\nsid = 1\nmax_rate_bps = 1");
    let arrivals: Vec<Arrival> = (0..100)
        .map(|month| arrival(Some(month * 2_600_000_000 * MILLISECOND), 1, 5_000))
        .collect();
    let outcome = replay(&spec, &[Policy::FfdF], &arrivals).unwrap().outcomes.remove(0);
    assert_eq!(outcome.counts.granted, 100);
    assert!(outcome.counts.maps > 100_000_000_000);
}

#[test]
fn time_that_the_channel_cannot_count_is_an_error() {
    let text = "[[channel]]\nmap_minislots = 65535\nmap_interval = \"100us\"\nminislot_bytes = 65535\n[[channel.flow]]\nsid = 1\nmax_rate_bps = 1";
    let spec = config::parse(text).unwrap().channels.remove(0);
    let error = |later| {
        let arrivals = [arrival(Some(0), 1, 65_535), arrival(Some(later), 1, 1)];
        replay(&spec, &[Policy::NfF], &arrivals).unwrap_err().to_string()
    };
    assert!(error(u64::MAX).contains("later than this channel can count"));
    assert!(error(1000 * MILLISECOND).contains("max_rate_bps"));
}

#[test]
fn flows_beyond_the_limit_are_pooled_and_still_count_for_their_priority() {
    let spec = spec("[[channel.flow]]\nsid = \"2001-3000\"\npriority = 3");
    let arrivals: Vec<Arrival> = (1..=3000).map(|sid| arrival(None, sid, 2)).collect();
    let outcome = replay(&spec, &[Policy::FfdF], &arrivals).unwrap().outcomes.remove(0);
    assert_eq!(outcome.tallies.flows().len(), MAX_FLOWS);
    assert_eq!(outcome.tallies.untracked().waits.count(), 3000 - MAX_FLOWS as u64);
    let priorities = outcome.tallies.priorities();
    let shares = priorities
        .iter()
        .map(|(priority, tally)| (*priority, tally.datagrams, outcome.share(tally)));
    assert_eq!(shares.collect::<Vec<_>>(), [(3, 1000, 1.0 / 3.0), (0, 2000, 2.0 / 3.0)]);
}

#[test]
fn every_policy_keeps_the_maps_of_the_largest_burst() {
    let bursts = [(0, 2), (100, 5), (200, 3)];
    let arrivals =
        bursts.map(|(time, count)| vec![arrival(Some(time * MILLISECOND), 0, 50); count]);
    for outcome in replay(&spec(""), &Policy::ALL, &arrivals.concat()).unwrap().outcomes {
        assert_eq!(outcome.excerpt[0].0, MapNumber(52));
        let allocations = || outcome.excerpt.iter().flat_map(|(_, map)| map);
        let idle = allocations().filter(|it| it.usage == Usage::Idle).map(|it| it.minislots);
        let whole = allocations().filter(|it| it.usage == Usage::Whole);
        assert_eq!((whole.count(), idle.sum()), (5, 550), "{:?}", outcome.policy);
    }
}
