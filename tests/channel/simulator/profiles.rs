//! Random burst profiles: some like a real head end's, and some that none would choose.

use fastrand::Rng;

use super::draw::{one_in, pick, scaled};
use crate::setup::{Bursts, Profile};

pub fn bursts(rng: &mut Rng) -> Bursts {
    let is_usual = rng.bool();
    let profiles = match is_usual {
        true => (0..rng.u32(1..3)).flat_map(|_| short_and_long(rng)).collect(),
        false => (0..scaled(rng, 8)).map(|_| odd_profile(rng)).collect(),
    };
    let mut header = |usual| if is_usual || rng.bool() { usual } else { scaled(rng, 100) - 1 };
    let mut bursts = Bursts {
        frame_header: header(6),
        concatenation_header: header(6),
        fragment_header: header(16),
        minislot_symbols: match rng.u32(..20) {
            0 if !is_usual => 32_768,
            1..8 if !is_usual => scaled(rng, 1000),
            _ => pick(rng, &[16, 32, 64, 128, 256]),
        },
        profiles,
        default_list: if is_usual { vec![0, 1] } else { Vec::new() },
        concatenate: one_in(rng, 3),
    };
    if !is_usual {
        bursts.default_list = list(rng, &bursts);
    }
    bursts
}

/// One or more of the channel's profiles, with rising `max_minislots`.
pub fn list(rng: &mut Rng, bursts: &Bursts) -> Vec<usize> {
    let count = bursts.profiles.len();
    let mut list: Vec<usize> = (0..rng.u32(1..4)).map(|_| rng.usize(..count)).collect();
    list.sort_by_key(|&index| bursts.profiles[index].max_minislots);
    list.dedup_by_key(|index| bursts.profiles[*index].max_minislots);
    list
}

fn short_and_long(rng: &mut Rng) -> [Profile; 2] {
    let short = Profile {
        bits_per_symbol: pick(rng, &[2, 4, 6]),
        preamble_symbols: 36,
        guard_symbols: 8,
        codeword_bytes: 78,
        parity_bytes: 12,
        shortened: true,
        max_minislots: rng.u32(3..13),
    };
    let long = Profile {
        preamble_symbols: 52,
        codeword_bytes: 224,
        parity_bytes: 16,
        max_minislots: pick(rng, &[40, 255, 255, 255]),
        ..short
    };
    [short, long]
}

fn odd_profile(rng: &mut Rng) -> Profile {
    let codeword_bytes = rng.u32(16..=253);
    Profile {
        bits_per_symbol: rng.u32(1..=12),
        preamble_symbols: scaled(rng, 300) - 1,
        guard_symbols: scaled(rng, 20) - 1,
        codeword_bytes,
        parity_bytes: if one_in(rng, 3) { 0 } else { scaled(rng, 255 - codeword_bytes) },
        shortened: rng.bool(),
        max_minislots: match rng.u32(..200) {
            0 => 65_535,
            1..60 => 255,
            _ => scaled(rng, 400),
        },
    }
}
