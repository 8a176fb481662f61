//! The few successive MAPs that a report shows, chosen as they go by.

use std::{mem, sync::Arc};

use crate::scheduler::{Allocation, Map, MapNumber, Timeline};

const MAPS: u64 = 8;

/// The stretch of MAPs under way, and the one with the most merit so far.
pub struct Excerpt {
    current: Stretch,
    best: Option<Stretch>,
    /// For MAPs outside the current stretch.
    spare: Map,
}

#[derive(Default)]
struct Stretch {
    first: MapNumber,
    merit: u64,
    /// The first `published` are this stretch's. The others only lend their memory.
    maps: [Map; MAPS as usize],
    published: usize,
}

impl Excerpt {
    pub fn starting_at(first: MapNumber) -> Self {
        Self { current: Stretch { first, ..Stretch::default() }, best: None, spare: Map::default() }
    }

    /// The merit of the stretch that holds the next MAP. If none does, one starts there.
    pub fn merit_at(&mut self, next: MapNumber) -> &mut u64 {
        if next.since(self.current.first) >= MAPS {
            self.keep_if_best();
            let current = &mut self.current;
            (current.first, current.merit, current.published) = (next, 0, 0);
        }
        &mut self.current.merit
    }

    /// Where to publish the next MAP, so that keeping it takes no copy.
    pub fn room_for(&mut self, next: MapNumber) -> &mut Map {
        if next.since(self.current.first) >= MAPS {
            return &mut self.spare;
        }
        self.current.published += 1;
        &mut self.current.maps[self.current.published - 1]
    }

    pub fn into_maps(mut self, timeline: &Arc<Timeline>) -> Vec<(MapNumber, Vec<Allocation>)> {
        self.keep_if_best();
        let best = self.best.unwrap_or_default();
        let published = &best.maps[..best.published];
        let allocations = |number| match published.iter().find(|map| map.number == number) {
            Some(map) => (number, map.allocations()),
            None => (number, Map::idle(number, timeline).allocations()),
        };
        (0..MAPS).map(|maps| best.first.plus(maps)).map(allocations).collect()
    }

    fn keep_if_best(&mut self) {
        if (self.best.as_ref()).is_none_or(|best| self.current.merit > best.merit) {
            mem::swap(self.best.get_or_insert_default(), &mut self.current);
        }
    }
}
