//! Checks and references, which share no code with what they judge.

use std::collections::BTreeMap;

use grantd::pack::{Algorithm, Options, Packing, pack};

/// A list and its bins, in the paper's terms: L, U and r.
#[derive(Clone, Debug)]
pub struct Case {
    pub sizes: Vec<u32>,
    pub capacity: u32,
    pub overhead: u32,
}

impl Case {
    /// Each `(size, count)` in order, and the whole of that `times` over.
    pub fn of_runs(capacity: u32, overhead: u32, runs: &[(u32, u32)], times: u32) -> Self {
        let run = |&(size, count): &(u32, u32)| vec![size; count as usize];
        let once: Vec<u32> = runs.iter().flat_map(run).collect();
        Self { sizes: once.repeat(times as usize), capacity, overhead }
    }

    /// Up to `most` items of a few sizes, or of many, no larger than `largest`.
    pub fn random(seed: u64, capacity: u32, overhead: u32, largest: u32, most: usize) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let kinds = random.choice([2, 4, 100]).unwrap();
        let kinds: Vec<u32> = (0..kinds).map(|_| random.u32(1..=largest)).collect();
        let sizes = (0..random.usize(1..=most)).map(|_| kinds[random.usize(..kinds.len())]);
        Self { sizes: sizes.collect(), capacity, overhead }
    }

    pub fn total(&self) -> u64 {
        self.sizes.iter().copied().map(u64::from).sum()
    }

    pub fn options(&self, algorithm: Algorithm) -> Options {
        Options::new(algorithm, self.capacity).overhead(self.overhead)
    }

    /// The bins and cuts of a packing that has been checked.
    pub fn score(&self, algorithm: Algorithm) -> (u32, u32) {
        self.check(&pack(&self.sizes, self.options(algorithm)).unwrap())
    }

    /// Panics unless `packing` is legal, and returns its bins and cuts.
    pub fn check(&self, packing: &Packing) -> (u32, u32) {
        let mut by_item = vec![Vec::new(); self.sizes.len()];
        for (bin, index) in packing.bins().zip(0..) {
            let mut level = 0;
            for piece in bin {
                assert!(piece.bin == index && piece.payload > 0, "{self:?}");
                level += u64::from(piece.payload) + u64::from(piece.overhead);
                by_item[piece.item as usize].push(piece);
            }
            assert!((1..=self.capacity.into()).contains(&level), "{self:?}");
        }
        let mut cuts = 0;
        for (pieces, &size) in by_item.iter().zip(&self.sizes) {
            let each = if pieces.len() > 1 { self.overhead } else { 0 };
            assert!(pieces.iter().all(|it| it.overhead == each), "{self:?}");
            assert_eq!(pieces.iter().map(|it| it.payload).sum::<u32>(), size);
            cuts += pieces.len() - 1;
        }
        assert_eq!(packing.cuts(), cuts);
        let by_volume = self.total().div_ceil(self.capacity.into()) as usize;
        let bins = packing.bins().len();
        assert!((by_volume..=bins).contains(&packing.lower_bound()), "{self:?}");
        (bins as u32, cuts as u32)
    }

    /// The fewest bins and the fewest cuts in those, by trying every way to cut every item.
    pub fn optimum(&self) -> (u32, u32) {
        let fewest_cuts = |bins: u32| {
            let mut states = BTreeMap::from([(vec![self.capacity; bins as usize], 0)]);
            for &size in &self.sizes {
                let mut next = BTreeMap::new();
                for (mut rooms, cuts) in states {
                    self.share(&mut rooms, 0, size, 0, &mut |rooms, pieces| {
                        let mut rooms = rooms.to_vec();
                        rooms.sort_unstable();
                        let fewest = next.entry(rooms).or_insert(u32::MAX);
                        *fewest = (cuts + pieces - 1).min(*fewest);
                    });
                }
                states = next;
            }
            Some((bins, states.into_values().min()?))
        };
        (1..).find_map(fewest_cuts).unwrap()
    }

    /// Shares `left` among the bins after `from` in every way, with `pieces` placed already.
    fn share(&self, rooms: &mut [u32], from: usize, left: u32, pieces: u32, visit: Visit) {
        if left == 0 {
            return visit(rooms, pieces);
        }
        for bin in from..rooms.len() {
            for payload in 1..=left {
                let is_whole = pieces == 0 && payload == left;
                let need = payload + if is_whole { 0 } else { self.overhead };
                if need <= rooms[bin] {
                    rooms[bin] -= need;
                    self.share(rooms, bin + 1, left - payload, pieces + 1, visit);
                    rooms[bin] += need;
                }
            }
        }
    }

    /// FFD_f-I or BFD_f-I word for word: each bin's payloads.
    pub fn iterate_literally(&self, best_fit: bool) -> Vec<Vec<u32>> {
        let mut sizes = self.sizes.clone();
        sizes.sort_by(|a, b| b.cmp(a));
        let attempt = |m: usize| {
            let (mut rooms, mut bins) = (vec![self.capacity; m], vec![Vec::new(); m]);
            for &size in &sizes {
                let (mut left, mut need) = (size, size);
                while left > 0 {
                    let fitting = (0..m).filter(|&bin| rooms[bin] >= need);
                    let chosen = fitting.min_by_key(|&bin| if best_fit { rooms[bin] } else { 0 });
                    let (bin, payload, room) = match chosen {
                        Some(bin) => (bin, left, rooms[bin] - need),
                        None => {
                            let bin = rooms.iter().position(|&room| room > self.overhead)?;
                            (bin, rooms[bin] - self.overhead, 0)
                        }
                    };
                    rooms[bin] = room;
                    bins[bin].push(payload);
                    left -= payload;
                    need = left + self.overhead;
                }
            }
            Some(bins)
        };
        let least = self.total().div_ceil(self.capacity.into()) as usize;
        (least..).find_map(attempt).unwrap()
    }
}

type Visit<'a> = &'a mut dyn FnMut(&[u32], u32);

/// Lists small enough for `Case::optimum`, whose items fit a bin.
pub fn small_cases(overhead: u32) -> impl Iterator<Item = Case> {
    (0..150).map(move |seed| {
        let capacity = 2 * overhead + 2 + seed % 6;
        Case::random(seed.into(), capacity, overhead, capacity, 6)
    })
}
