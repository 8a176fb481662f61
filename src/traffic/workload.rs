//! Named mixes of sizes, drawn with integers alone so that a seed means the same everywhere.

use fastrand::Rng;

use crate::scheduler::Size;

/// A mix of datagram sizes, and the gaps on which it is usually measured.
#[derive(Debug)]
pub struct Workload {
    pub name: &'static str,
    /// One MAP's gaps, in minislots.
    #[cfg_attr(not(feature = "internals"), expect(dead_code, reason = "only benchmarks use them"))]
    pub gaps: &'static [u32],
    mix: Mix,
    /// Gives a drawn number its unit.
    pub unit: fn(u32) -> Size,
}

#[derive(Debug)]
enum Mix {
    /// Every size in this closed range, equally often.
    Uniform(u32, u32),
    /// Sizes, each with its weight.
    Weighted(&'static [(u32, u32)]),
    /// These sizes in this order, over and over.
    Repeated(&'static [u32]),
}

const UNEQUAL_GAPS: &[u32] = &[63, 31, 17, 37];
const CABLE_MIX: Mix = Mix::Weighted(&[(4, 50), (8, 10), (16, 5), (64, 15), (94, 20)]);

/// The workloads whose sizes are in minislots.
pub static WORKLOADS: [Workload; 10] = [
    Workload::new("cable", &[100], CABLE_MIX),
    Workload::new("uniform10", &[10], Mix::Uniform(1, 10)),
    Workload::new("uniform20", &[20], Mix::Uniform(1, 20)),
    Workload::new("uniform100", &[100], Mix::Uniform(1, 100)),
    Workload::new("small", &[32], Mix::Uniform(1, 12)),
    Workload::new("imix", UNEQUAL_GAPS, Mix::Weighted(&[(3, 7), (19, 4), (48, 1)])),
    Workload::new("worst-case", &[16], Mix::Repeated(&[8, 1, 1, 1, 1, 1, 1])),
    Workload::new("two-sizes", &[32], Mix::Weighted(&[(10, 1), (6, 1)])),
    Workload::new("falkenauer", &[150], Mix::Uniform(20, 100)),
    Workload::new("upload", UNEQUAL_GAPS, Mix::Weighted(&[(48, 9), (3, 1)])),
];

/// Those of Ethernet frames in bytes, for channels on which a burst's cost depends on them.
static BYTE_WORKLOADS: [Workload; 3] = [
    Workload::of_bytes("imix-bytes", UNEQUAL_GAPS, Mix::Weighted(&[(64, 7), (594, 4), (1518, 1)])),
    Workload::of_bytes("acks", &[152], Mix::Repeated(&[64])),
    Workload::of_bytes("upload-bytes", UNEQUAL_GAPS, Mix::Weighted(&[(1518, 9), (64, 1)])),
];

impl Workload {
    const fn new(name: &'static str, gaps: &'static [u32], mix: Mix) -> Self {
        Self { name, gaps, mix, unit: Size::Minislots }
    }

    const fn of_bytes(name: &'static str, gaps: &'static [u32], mix: Mix) -> Self {
        Self { name, gaps, mix, unit: Size::Bytes }
    }

    pub fn all() -> impl Iterator<Item = &'static Self> {
        WORKLOADS.iter().chain(&BYTE_WORKLOADS)
    }

    pub fn named(name: &str) -> Option<&'static Self> {
        Self::all().find(|workload| workload.name == name)
    }

    /// Sizes in its [`unit`](Self::unit), without end.
    pub fn sizes(&self, seed: u64) -> Sizes {
        let (deck, random) = match self.mix {
            Mix::Uniform(least, most) => ((least..=most).collect(), true),
            Mix::Weighted(weights) => {
                let cards = |&(size, weight)| (0..weight).map(move |_| size);
                (weights.iter().flat_map(cards).collect(), true)
            }
            Mix::Repeated(sizes) => (sizes.to_vec(), false),
        };
        Sizes { deck, random: random.then(|| Rng::with_seed(seed)), position: 0 }
    }
}

/// A workload's sizes, without end.
#[derive(Clone, Debug)]
pub struct Sizes {
    /// Each size as often as its weight says.
    deck: Vec<u32>,
    random: Option<Rng>,
    position: usize,
}

impl Iterator for Sizes {
    type Item = u32;

    fn next(&mut self) -> Option<u32> {
        let card = match &mut self.random {
            // A draw of `usize` would depend on the platform's word.
            Some(random) => random.u32(..self.deck.len() as u32) as usize,
            None => self.position % self.deck.len(),
        };
        self.position = card + 1;
        Some(self.deck[card])
    }
}
