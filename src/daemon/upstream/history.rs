//! The recent past of a channel, for the live page and the figures of the last minute.

use std::collections::VecDeque;

use crate::scheduler::{Counts, Map};

const MAX_MAPS: u32 = 24;
/// Long MAPs are fewer, so that keeping them takes little memory.
const MAX_MINISLOTS: u32 = 16_384;
/// The last minute is remembered in this many steps, each of this many seconds.
const STEPS: usize = 12;
const STEP_SECONDS: u32 = 5;

#[derive(Debug)]
pub struct History {
    /// A ring that MAPs are published straight into, so keeping them copies nothing.
    maps: Vec<Map>,
    capacity: usize,
    newest: usize,
    /// The counts at the start of each step, oldest first.
    tallies: VecDeque<Counts>,
    seconds_of_step: u32,
}

impl History {
    pub fn new(map_minislots: u32) -> Self {
        let capacity = (MAX_MINISLOTS / map_minislots).clamp(2, MAX_MAPS) as usize;
        Self {
            maps: Vec::new(),
            capacity,
            newest: 0,
            tallies: VecDeque::from([Counts::default()]),
            seconds_of_step: 0,
        }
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

    /// What the next MAP will be published over, once the ring is full.
    pub fn oldest(&self) -> Option<&Map> {
        self.maps.get(self.newest + 1).or(self.maps.first())
    }

    /// Oldest first.
    pub fn latest_maps(&self, most: usize) -> Vec<Map> {
        let ring = self.maps.iter().cycle().skip(self.newest + 1).take(self.maps.len());
        ring.skip(self.maps.len().saturating_sub(most)).cloned().collect()
    }

    /// To be called once a second.
    pub fn tally(&mut self, counts: &Counts) {
        self.seconds_of_step = (self.seconds_of_step + 1) % STEP_SECONDS;
        if self.seconds_of_step == 0 {
            if self.tallies.len() == STEPS {
                self.tallies.pop_front();
            }
            self.tallies.push_back(*counts);
        }
    }

    /// What the last minute has added to `counts`.
    pub fn last_minute(&self, counts: &Counts) -> Counts {
        self.tallies.front().map_or(*counts, |then| counts.since(then))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_older_than_a_minute_is_forgotten() {
        let (mut history, mut counts) = (History::new(160), Counts::default());
        (counts.minislots.payload, counts.rejected[2], counts.maps_missed) = (30, 10, 1);
        for _ in 0..59 {
            history.tally(&counts);
        }
        assert_eq!(history.last_minute(&counts), counts);
        history.tally(&counts);
        counts.granted = 7;
        assert_eq!(history.last_minute(&counts), Counts { granted: 7, ..Counts::default() });
    }
}
