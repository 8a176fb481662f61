//! The recent past of a channel, for the live page and the ratios.

use std::collections::VecDeque;

use crate::channel::{Counts, Map};

const MAX_MAPS: u32 = 24;
/// Long MAPs are fewer, so that keeping them takes little memory.
const MAX_MINISLOTS: u32 = 16_384;
const RATIO_SECONDS: usize = 60;

#[derive(Debug)]
pub struct History {
    /// A ring that MAPs are published straight into, so keeping them copies nothing.
    maps: Vec<Map>,
    capacity: usize,
    newest: usize,
    /// The counts at each of the last seconds, oldest first.
    tallies: VecDeque<Tally>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    payload: u64,
    in_gaps: u64,
    fragmented: u64,
    granted: u64,
}

impl History {
    pub fn new(map_minislots: u32) -> Self {
        let capacity = (MAX_MINISLOTS / map_minislots).clamp(2, MAX_MAPS) as usize;
        Self { maps: Vec::new(), capacity, newest: 0, tallies: VecDeque::from([Tally::default()]) }
    }

    pub fn capacity(&self) -> u64 {
        self.capacity as u64
    }

    /// Where to publish the next MAP: over the oldest.
    pub fn next_map(&mut self) -> &mut Map {
        if self.maps.len() < self.capacity {
            self.newest = self.maps.len();
            self.maps.push(Map::default());
        } else {
            self.newest = if self.newest + 1 == self.capacity { 0 } else { self.newest + 1 };
        }
        &mut self.maps[self.newest]
    }

    /// Oldest first.
    pub fn latest_maps(&self, most: usize) -> Vec<Map> {
        let ring = self.maps.iter().cycle().skip(self.newest + 1).take(self.maps.len());
        ring.skip(self.maps.len().saturating_sub(most)).cloned().collect()
    }

    /// To be called once a second.
    pub fn tally(&mut self, counts: &Counts) {
        if self.tallies.len() == RATIO_SECONDS {
            self.tallies.pop_front();
        }
        self.tallies.push_back(Tally::of(counts));
    }

    /// Utilisation and fragmentation over the last minute.
    pub fn ratios(&self, counts: &Counts) -> (f64, f64) {
        let (then, now) = (self.tallies.front().copied().unwrap_or_default(), Tally::of(counts));
        let ratio = |part: u64, whole: u64| {
            if whole == 0 { 0.0 } else { (part as f64 / whole as f64).min(1.0) }
        };
        (
            ratio(now.payload - then.payload, now.in_gaps - then.in_gaps),
            ratio(now.fragmented - then.fragmented, now.granted - then.granted),
        )
    }
}

impl Tally {
    fn of(counts: &Counts) -> Self {
        let Counts { minislots, fragmented, granted, .. } = *counts;
        Self { payload: minislots.payload, in_gaps: minislots.in_gaps(), fragmented, granted }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ratios_forget_what_is_older_than_a_minute() {
        let (mut history, mut counts) = (History::new(160), Counts::default());
        (counts.minislots.payload, counts.minislots.idle, counts.fragmented, counts.granted) =
            (30, 10, 1, 4);
        for _ in 0..59 {
            history.tally(&counts);
        }
        assert_eq!(history.ratios(&counts), (0.75, 0.25));
        history.tally(&counts);
        assert_eq!(history.ratios(&counts), (0.0, 0.0));
    }
}
