//! Random settings, from the usual to the extremes that are still legal.

use std::ops::RangeInclusive;

use fastrand::Rng;
use grantd::internals::{
    config::Clock,
    scheduler::{FixedKind, Policy},
};

use super::profiles;
use crate::{
    checker::Calendar,
    rig::spec_of,
    setup::{Bursts, MILLISECOND, Region, SECOND, SHORTEST_NS, Setup, Tier},
};

const LONGEST_BACKLOG_NS: u64 = 30 * 24 * 3600 * SECOND;

pub fn one_in(rng: &mut Rng, times: u32) -> bool {
    rng.u32(..times) == 0
}

pub fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

/// From 1 to `most`, with each order of magnitude about as likely as the next.
pub fn scaled(rng: &mut Rng, most: u32) -> u32 {
    let shift = rng.u32(..=most.ilog2());
    rng.u32(1..=most >> shift)
}

pub fn setup(rng: &mut Rng) -> (Setup, Calendar) {
    if rng.u32(..5) < 3 {
        return channel(rng, None, false);
    }
    // Many profiles carry nothing in the gaps that come with them.
    let is_docsis = one_in(rng, 4);
    loop {
        let bursts = profiles::bursts(rng);
        let (setup, calendar) = channel(rng, Some(bursts), is_docsis);
        if spec_of(&setup).is_ok() {
            return (setup, calendar);
        }
    }
}

fn channel(rng: &mut Rng, bursts: Option<Bursts>, is_docsis: bool) -> (Setup, Calendar) {
    let mut setup = Setup { is_docsis, ..Setup::plain(pick(rng, &Policy::ALL)) };
    setup.clock = pick(rng, &Clock::ALL);
    setup.window = match rng.u32(..20) {
        0 => pick(rng, &[1, 4096]),
        1 => scaled(rng, 4096),
        2..6 => 64,
        _ => scaled(rng, 64),
    };
    setup.map_interval_ns = match rng.u32(..8) {
        0 => pick(rng, &[SHORTEST_NS, 60 * SECOND]),
        1..4 => rng.u64(SHORTEST_NS..10 * MILLISECOND),
        _ => 2 * MILLISECOND,
    };
    setup.minislot_bytes = pick(rng, &[1, 7, 16, 32, 32, 32, 1000, 65_535]);
    if one_in(rng, 8) {
        setup.max_flows = scaled(rng, 40) as usize;
    }
    let largest_gap = timeline(rng, &mut setup);
    setup.overhead = match rng.u32(..10) {
        0 => largest_gap - scaled(rng, largest_gap),
        1..3 => 0,
        3..7 => 1,
        _ => rng.u32(2..6),
    }
    .min(largest_gap - 1);
    if let Some(bursts) = bursts {
        setup = setup.with_bursts(bursts);
    }
    setup.first_map = match rng.u32(..8) {
        0 => (1 << 61) / u64::from(setup.map_minislots),
        1..4 => rng.u64(1_700_000_000 * SECOND..4_000_000_000 * SECOND) / setup.map_interval_ns,
        _ => 0,
    };

    let calendar = Calendar::new(&setup).expect("a sound timeline");
    setup.max_backlog_ns = max_backlog_ns(rng, &setup, &calendar);
    setup.max_wait_ns = max_wait_ns(rng, &setup, 6);
    if !one_in(rng, 3) {
        tiers(rng, &mut setup, &calendar);
    }
    (setup, calendar)
}

pub fn max_backlog_ns(rng: &mut Rng, setup: &Setup, calendar: &Calendar) -> u64 {
    let mut setup = setup.clone();
    setup.max_backlog_ns = match rng.u32(..4) {
        0 => LONGEST_BACKLOG_NS,
        _ => rng.u64(SHORTEST_NS..=setup.map_interval_ns * 2) * u64::from(scaled(rng, 2000)),
    };
    while calendar.backlog_minislots(&setup) == 0 {
        setup.max_backlog_ns *= 2;
    }
    setup.max_backlog_ns
}

/// Gives one in one of so many `times`.
pub fn max_wait_ns(rng: &mut Rng, setup: &Setup, times: u32) -> Option<u64> {
    let least = SHORTEST_NS + if setup.clock == Clock::Paced { setup.map_interval_ns } else { 0 };
    let more = rng.u64(..=setup.map_interval_ns) * u64::from(scaled(rng, 200) - 1);
    one_in(rng, times).then_some(least + more)
}

/// Draws the MAP's length and fixed allocations, and returns the largest gap.
fn timeline(rng: &mut Rng, setup: &mut Setup) -> u32 {
    if one_in(rng, 3) {
        let longest = pick(rng, &[3, 8, 30, 100]);
        let mut gaps: Vec<u32> = (0..scaled(rng, 16)).map(|_| rng.u32(1..=longest)).collect();
        gaps[0] *= pick(rng, &[1, 1, 4]);
        *setup = setup.clone().gaps(&gaps);
    } else {
        setup.map_minislots = match rng.u32(..20) {
            // Only long MAPs run out of elements.
            0..12 if setup.is_docsis => pick(rng, &[600, 1200, 4096]),
            0 => pick(rng, &[1, 2, 65_535]),
            1 => scaled(rng, 65_535),
            2..8 => rng.u32(1..200),
            _ => pick(rng, &[12, 24, 60, 160, 160, 360]),
        };
    }
    let largest_gap = |setup: &Setup| Calendar::new(setup).map(|calendar| calendar.largest_gap);
    for _ in 0..pick(rng, &[0, 1, 3, 8]) {
        let region = region(rng, setup.map_minislots);
        let period = if one_in(rng, 200) { setup.map_minislots * 10_000 } else { region.period };
        setup.regions.push(Region { period, ..region });
        if largest_gap(setup).is_none() {
            setup.regions.pop();
        }
    }
    largest_gap(setup).expect("a sound timeline")
}

pub fn region(rng: &mut Rng, map_minislots: u32) -> Region {
    let period = match rng.u32(..200) {
        0..60 => {
            let parts = (1..=rng.u32(2..13)).rfind(|&parts| map_minislots.is_multiple_of(parts));
            map_minislots / parts.unwrap_or(1)
        }
        60..120 => map_minislots,
        _ => map_minislots * rng.u32(2..7),
    };
    let room = period.min(map_minislots);
    let minislots = match one_in(rng, 6) {
        true => room,
        false => scaled(rng, room),
    };
    let (kind, sid) = match rng.u32(..3) {
        0 => (FixedKind::Request, 0),
        1 => (FixedKind::Ranging, 0),
        _ => (FixedKind::Unsolicited, scaled(rng, 5000)),
    };
    Region {
        kind,
        sid,
        minislots,
        period,
        offset: room * rng.u32(..period / room) + rng.u32(..=room - minislots),
    }
}

pub fn tiers(rng: &mut Rng, setup: &mut Setup, calendar: &Calendar) {
    setup.tiers.clear();
    let (count, mut last) = (scaled(rng, 9), 0);
    // Shares show only among flows of one priority.
    let priorities = pick(rng, &[1, 8, 8]);
    for _ in 0..count {
        let first = last + rng.u32(1..3);
        last = first + scaled(rng, 8) - 1;
        let tier = tier(rng, setup, calendar, first..=last, count);
        setup.tiers.push(Tier { priority: tier.priority % priorities, ..tier });
    }
    if let Some(tier) = setup.tiers.last_mut().filter(|_| one_in(rng, 4)) {
        let last = if setup.is_docsis { 8191 } else { u32::MAX };
        (tier.sids, tier.min_rate_bps) = (*tier.sids.start()..=last, None);
    }
    rng.shuffle(&mut setup.tiers);
}

/// The minimum rates of so many `parts` like it fit the channel.
pub fn tier(
    rng: &mut Rng,
    setup: &Setup,
    calendar: &Calendar,
    sids: RangeInclusive<u32>,
    parts: u32,
) -> Tier {
    let capacity_bps = calendar.capacity_bps(setup) as u64;
    let rate_bps = match rng.u32(..40) {
        0 => Some(pick(rng, &[1, i64::MAX as u64])),
        1..16 => Some(1 + capacity_bps * 2 / u64::from(scaled(rng, 200))),
        _ => None,
    };
    let sharers = parts * (sids.end() - sids.start() + 1) * scaled(rng, 20);
    let min_rate_bps = (capacity_bps / u64::from(sharers)).min(rate_bps.unwrap_or(u64::MAX));
    let gap_bytes = calendar.largest_gap * setup.minislot_bytes;
    let some_gaps = scaled(rng, gap_bytes.saturating_mul(8));
    Tier {
        sids,
        priority: rng.u8(..8) * u8::from(rng.bool()),
        weight: match rng.u32(..20) {
            0 => pick(rng, &[100, 1000]),
            1..8 => rng.u32(2..=10),
            _ => 1,
        },
        rate_bps,
        min_rate_bps: (one_in(rng, 5) && min_rate_bps > 0).then_some(min_rate_bps),
        burst_bytes: pick(rng, &[0, 3044, gap_bytes, some_gaps, some_gaps, u32::MAX]),
        max_wait_ns: max_wait_ns(rng, setup, 6),
        profiles: match &setup.bursts {
            Some(bursts) if rng.bool() => profiles::list(rng, bursts),
            _ => Vec::new(),
        },
        concatenate: setup.bursts.as_ref().and(pick(rng, &[None, Some(true), Some(false)])),
    }
}
