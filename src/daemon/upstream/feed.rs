//! Published MAPs on their way to watchers. With no watcher it holds nothing and does nothing.

use std::{
    collections::VecDeque,
    sync::Arc,
    task::{Poll, Waker},
};

use slab::Slab;

use crate::scheduler::{Allocation, Map, MapNumber};

/// How far a watcher may fall behind before it skips the oldest MAPs.
const MAX_MAPS: usize = 4096;
/// The same for MAPs of very many allocations.
const MAX_ALLOCATIONS: usize = 1 << 20;
/// And while the daemon's memory is tight.
const MAX_ALLOCATIONS_WHEN_TIGHT: usize = 1024;

#[derive(Clone, Debug)]
pub struct Tiling {
    pub number: MapNumber,
    pub allocations: Arc<[Allocation]>,
    /// Made only while some watcher wants it.
    pub docsis_frame: Option<Arc<[u8]>>,
}

impl Tiling {
    /// What it holds, counted in allocations.
    fn size(&self) -> usize {
        let frame_bytes = self.docsis_frame.as_ref().map_or(0, |frame| frame.len());
        self.allocations.len() + frame_bytes.div_ceil(size_of::<Allocation>())
    }
}

/// All watchers read one queue, each at its own place. Places count published MAPs.
#[derive(Debug, Default)]
pub struct Feed {
    unsent: VecDeque<Tiling>,
    first_place: u64,
    allocations: usize,
    watchers: Slab<Watcher>,
}

#[derive(Debug)]
struct Watcher {
    place: u64,
    wants_frames: bool,
    waker: Option<Waker>,
}

impl Feed {
    pub fn is_watched(&self) -> bool {
        !self.watchers.is_empty()
    }

    pub fn join(&mut self, wants_frames: bool) -> usize {
        self.watchers.insert(Watcher {
            place: self.first_place + self.unsent.len() as u64,
            wants_frames,
            waker: None,
        })
    }

    pub fn leave(&mut self, watcher: usize) {
        self.watchers.remove(watcher);
        if self.watchers.is_empty() {
            *self = Self::default();
        }
    }

    /// `frame` makes the DOCSIS frame of the MAP's allocations.
    pub fn push(&mut self, map: &Map, frame: impl FnOnce(&[Allocation]) -> Option<Vec<u8>>) {
        let Some(slowest) = self.watchers.iter().map(|(_, watcher)| watcher.place).min() else {
            return;
        };
        let allocations: Arc<[Allocation]> = map.allocations().into();
        let is_frame_wanted = self.watchers.iter().any(|(_, watcher)| watcher.wants_frames);
        let docsis_frame = is_frame_wanted.then(|| frame(&allocations)).flatten().map(Arc::from);
        let tiling = Tiling { number: map.number, allocations, docsis_frame };
        self.allocations += tiling.size();
        self.unsent.push_back(tiling);
        self.drop_oldest_while(|feed| {
            feed.first_place < slowest
                || feed.unsent.len() > MAX_MAPS
                || feed.allocations > MAX_ALLOCATIONS
        });
    }

    /// Makes slow watchers skip, so that what they hold is not refused to others.
    pub fn shed(&mut self) {
        self.drop_oldest_while(|feed| {
            feed.unsent.len() > 1 && feed.allocations > MAX_ALLOCATIONS_WHEN_TIGHT
        });
    }

    fn drop_oldest_while(&mut self, holds_too_much: impl Fn(&Self) -> bool) {
        while holds_too_much(self)
            && let Some(oldest) = self.unsent.pop_front()
        {
            self.allocations -= oldest.size();
            self.first_place += 1;
        }
    }

    /// Notes that `maps` were published too fast to show. Watchers skip all up to there.
    pub fn skip(&mut self, maps: u64) {
        self.first_place += self.unsent.len() as u64 + maps;
        self.unsent.clear();
        self.allocations = 0;
    }

    /// Those of the watchers that wait for a MAP.
    pub fn take_wakers(&mut self) -> impl Iterator<Item = Waker> {
        self.watchers.iter_mut().filter_map(|(_, watcher)| watcher.waker.take())
    }

    /// The watcher's next MAP, and how many it skipped before that.
    pub fn poll_next(&mut self, watcher: usize, waker: &Waker) -> Poll<(Tiling, u64)> {
        let watcher = &mut self.watchers[watcher];
        let skipped = self.first_place.saturating_sub(watcher.place);
        let Some(tiling) = self.unsent.get((watcher.place + skipped - self.first_place) as usize)
        else {
            watcher.waker = Some(waker.clone());
            return Poll::Pending;
        };
        watcher.place += skipped + 1;
        Poll::Ready((tiling.clone(), skipped))
    }

    pub fn memory(&self) -> usize {
        self.allocations * size_of::<Allocation>() + self.unsent.len() * 2 * size_of::<Tiling>()
    }
}
