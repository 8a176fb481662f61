//! Random settings, from the usual to the extremes that are still legal.

use fastrand::Rng;
use grantd::internals::{
    config::Clock,
    scheduler::{FixedKind, Policy},
};

use crate::{
    checker::Calendar,
    setup::{MILLISECOND, Region, SECOND, Setup, Tier},
};

const SHORTEST_NS: u64 = MILLISECOND / 10;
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
    let mut setup = Setup::plain(pick(rng, &Policy::ALL));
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
    setup.first_map = match rng.u32(..8) {
        0 => (1 << 61) / u64::from(setup.map_minislots),
        1..4 => rng.u64(1_700_000_000 * SECOND..4_000_000_000 * SECOND) / setup.map_interval_ns,
        _ => 0,
    };

    let calendar = Calendar::new(&setup).expect("a sound timeline");
    setup.max_backlog_ns = match rng.u32(..4) {
        0 => LONGEST_BACKLOG_NS,
        _ => rng.u64(SHORTEST_NS..=setup.map_interval_ns * 2) * u64::from(scaled(rng, 2000)),
    };
    while calendar.backlog_minislots(&setup) == 0 {
        setup.max_backlog_ns *= 2;
    }
    if !one_in(rng, 3) {
        tiers(rng, &mut setup, &calendar);
    }
    (setup, calendar)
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
            0 => pick(rng, &[1, 2, 65_535]),
            1 => scaled(rng, 65_535),
            2..8 => rng.u32(1..200),
            _ => pick(rng, &[12, 24, 60, 160, 160, 360]),
        };
    }
    let largest_gap = |setup: &Setup| Calendar::new(setup).map(|calendar| calendar.largest_gap);
    for _ in 0..pick(rng, &[0, 1, 3, 8]) {
        setup.regions.push(region(rng, setup.map_minislots));
        if largest_gap(setup).is_none() {
            setup.regions.pop();
        }
    }
    largest_gap(setup).expect("a sound timeline")
}

fn region(rng: &mut Rng, map_minislots: u32) -> Region {
    let period = match rng.u32(..200) {
        0 => map_minislots * 10_000,
        1..60 => {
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

fn tiers(rng: &mut Rng, setup: &mut Setup, calendar: &Calendar) {
    let cycle = calendar.cycle_maps();
    let cycle_bits = calendar.room_before(cycle) as f64 * f64::from(8 * setup.minislot_bytes);
    let capacity_bps = cycle_bits * SECOND as f64 / (cycle * setup.map_interval_ns) as f64;
    let gap_bytes = calendar.largest_gap * setup.minislot_bytes;
    let mut last = 0;
    for _ in 0..scaled(rng, 9) {
        let first = last + rng.u32(1..3);
        last = first + scaled(rng, 8) - 1;
        let rate_bps = match rng.u32(..40) {
            0 => Some(pick(rng, &[1, i64::MAX as u64])),
            1..18 => Some(1 + (capacity_bps * 2.0 / f64::from(scaled(rng, 200))) as u64),
            _ => None,
        };
        let some_gaps = scaled(rng, gap_bytes.saturating_mul(8));
        setup.tiers.push(Tier {
            priority: rng.u8(..8) * u8::from(rng.bool()),
            rate_bps,
            burst_bytes: pick(rng, &[0, 3044, gap_bytes, some_gaps, some_gaps, u32::MAX]),
            ..Tier::plain(first..=last)
        });
    }
    if let Some(tier) = setup.tiers.last_mut().filter(|_| one_in(rng, 4)) {
        tier.sids = *tier.sids.start()..=u32::MAX;
    }
    rng.shuffle(&mut setup.tiers);
}
