//! The arithmetic of bursts, as a table of what each length holds under one list of profiles.

use crate::setup::{Bursts, Profile};

/// The search for the dearest cut takes the square of a list's longest burst in steps.
const LONGEST_SEARCH: u32 = 600;

pub struct Tariff {
    pub frame_header: u32,
    pub concatenation_header: u32,
    pub fragment_header: u32,
    /// By length from 0: the profile, the bytes that it holds, and the most of any up to there.
    rows: Vec<Row>,
    /// The most raw bytes that a minislot has under any of the profiles.
    pub minislot_bytes: f64,
    /// What rule 5 asks a gap to have to spare: twice the shortest first fragment, or the most that
    /// a cut can lose if that is more.
    pub cut_minislots: u32,
    /// Whether a burst can fill any gap, and is never longer than its parts would be apart.
    pub gains_by_joining: bool,
}

struct Row {
    profile: usize,
    bytes: u32,
    most_bytes: u32,
}

impl Tariff {
    pub fn new(bursts: &Bursts, list: &[usize], map_minislots: u32) -> Self {
        let mut rows = vec![Row { profile: list[0], bytes: 0, most_bytes: 0 }];
        for &index in list {
            let profile = &bursts.profiles[index];
            for length in rows.len() as u32..=profile.max_minislots {
                let bytes = bytes_in(profile, length, bursts.minislot_symbols);
                let most_bytes = bytes.max(rows[rows.len() - 1].most_bytes);
                rows.push(Row { profile: index, bytes, most_bytes });
            }
        }
        let bits = list.iter().map(|&index| bursts.profiles[index].bits_per_symbol).max();
        let mut tariff = Self {
            frame_header: bursts.frame_header,
            concatenation_header: bursts.concatenation_header,
            fragment_header: bursts.fragment_header,
            rows,
            minislot_bytes: f64::from(bits.unwrap_or(0) * bursts.minislot_symbols) / 8.0,
            cut_minislots: map_minislots,
            gains_by_joining: false,
        };
        if tariff.longest() <= LONGEST_SEARCH {
            let first_fragment = tariff.fragments(tariff.frame_header + 1);
            tariff.cut_minislots = tariff.dearest_cut(map_minislots).max(2 * first_fragment);
            tariff.gains_by_joining =
                tariff.longest() >= map_minislots && tariff.is_superadditive();
        }
        tariff
    }

    pub fn longest(&self) -> u32 {
        self.rows.len() as u32 - 1
    }

    /// What a burst of exactly this length holds.
    pub fn bytes_in(&self, minislots: u32) -> Option<u32> {
        Some(self.rows.get(minislots as usize)?.bytes)
    }

    pub fn profile_of(&self, minislots: u32) -> Option<usize> {
        Some(self.rows.get(minislots as usize)?.profile)
    }

    /// The length of the shortest burst that holds `bytes`, headers included.
    pub fn shortest(&self, bytes: u32) -> Option<u32> {
        let length = self.rows.partition_point(|row| row.most_bytes < bytes);
        (length < self.rows.len()).then_some(length as u32)
    }

    /// The minislots of the longest fragments that carry `bytes`.
    pub fn fragments(&self, bytes: u32) -> u32 {
        let each = self.most_bytes(self.longest()) - self.fragment_header;
        let length = |bytes| self.shortest(bytes + self.fragment_header).expect("such a burst");
        let full = (bytes - 1) / each;
        full.saturating_mul(length(each)).saturating_add(length(bytes - full * each))
    }

    fn most_bytes(&self, room: u32) -> u32 {
        self.rows[room as usize].most_bytes
    }

    /// A cut loses the hole and the remainder's bursts, less the whole burst.
    fn dearest_cut(&self, map_minislots: u32) -> u32 {
        let mut dearest = 0;
        for whole in 2..=self.longest().min(map_minislots) {
            for hole in 1..whole {
                let carried = self.most_bytes(hole).saturating_sub(self.fragment_header);
                if carried > 0 {
                    let rest = self.fragments((self.most_bytes(whole) - carried).max(1));
                    dearest = (hole + rest).saturating_sub(whole).max(dearest);
                }
            }
        }
        dearest
    }

    fn is_superadditive(&self) -> bool {
        (2..=self.longest()).all(|both| {
            (1..=both / 2).filter(|&one| self.most_bytes(one) > 0).all(|one| {
                let apart = self.most_bytes(one) + self.most_bytes(both - one);
                self.most_bytes(both) >= apart + self.concatenation_header
            })
        })
    }
}

/// The most bytes that need no more than `minislots`, found by bisection.
fn bytes_in(profile: &Profile, minislots: u32, minislot_symbols: u32) -> u32 {
    let symbols = u64::from(minislots) * u64::from(minislot_symbols);
    let (mut fitting, mut too_many) = (0, symbols * u64::from(profile.bits_per_symbol) / 8 + 1);
    while too_many - fitting > 1 {
        let bytes = fitting.midpoint(too_many);
        *if symbols_for(profile, bytes) <= symbols { &mut fitting } else { &mut too_many } = bytes;
    }
    fitting as u32
}

fn symbols_for(profile: &Profile, bytes: u64) -> u64 {
    let (data, parity) = (u64::from(profile.codeword_bytes), u64::from(profile.parity_bytes));
    let padded = match bytes % data {
        rest if rest == 0 || parity == 0 => bytes,
        rest if profile.shortened => bytes + 16_u64.saturating_sub(rest),
        _ => bytes.next_multiple_of(data),
    };
    let coded = padded + bytes.div_ceil(data) * parity;
    u64::from(profile.preamble_symbols + profile.guard_symbols)
        + (8 * coded).div_ceil(profile.bits_per_symbol.into())
}
