//! A fine logarithmic histogram of waits, in minislots.
//!
//! A replay keeps thousands of these. The `hdrhistogram` crate takes 1.6 times the memory for the
//! same precision, since it also stores the ranges that are not used.

use std::ops::RangeInclusive;

/// Each power of two has 128 buckets, so a wait is known to 0.8%, and below 256 exactly.
const PRECISION_BITS: u32 = 7;
const BUCKETS: usize = 1 << PRECISION_BITS;

#[derive(Clone, Debug, Default)]
pub struct Waits {
    /// Made on first use, since most flows keep to two or three.
    octaves: Vec<Option<Box<[u64; BUCKETS]>>>,
    count: u64,
    max: u64,
}

impl Waits {
    #[inline]
    pub fn record(&mut self, wait: u64) {
        let octave = (u64::BITS - wait.leading_zeros()).saturating_sub(PRECISION_BITS);
        let bucket = (wait >> octave.saturating_sub(1)) as usize % BUCKETS;
        self.octave(octave as usize)[bucket] += 1;
        self.count += 1;
        self.max = self.max.max(wait);
    }

    pub fn add(&mut self, other: &Self) {
        for (octave, bucket, count) in other.used() {
            self.octave(octave)[bucket] += count;
        }
        self.count += other.count;
        self.max = self.max.max(other.max);
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// A wait that `percent` of all are within: never too low, and exact for 100.
    pub fn percentile(&self, percent: u8) -> Option<u64> {
        let rank = (u128::from(self.count) * u128::from(percent)).div_ceil(100);
        let mut so_far = 0;
        self.buckets().find_map(|(waits, count)| {
            so_far += u128::from(count);
            (so_far >= rank).then_some(*waits.end())
        })
    }

    /// The buckets that are not empty, shortest first, with their counts.
    pub fn buckets(&self) -> impl Iterator<Item = (RangeInclusive<u64>, u64)> {
        self.used().map(|(octave, bucket, count)| {
            let (low, width) = match octave {
                0 => (bucket as u64, 1),
                _ => (((BUCKETS + bucket) as u64) << (octave - 1), 1 << (octave - 1)),
            };
            (low..=self.max.min(low + (width - 1)), count)
        })
    }

    fn used(&self) -> impl Iterator<Item = (usize, usize, u64)> {
        let octaves = self.octaves.iter().enumerate();
        let buckets = octaves.flat_map(|(octave, counts)| {
            let counts = counts.iter().flat_map(|counts| counts.iter()).enumerate();
            counts.map(move |(bucket, &count)| (octave, bucket, count))
        });
        buckets.filter(|&(_, _, count)| count > 0)
    }

    #[inline]
    fn octave(&mut self, octave: usize) -> &mut [u64; BUCKETS] {
        if octave >= self.octaves.len() {
            self.octaves.resize(octave + 1, None);
        }
        self.octaves[octave].get_or_insert_with(|| Box::new([0; BUCKETS]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_at_most_a_bucket_above_the_truth() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let most = u64::MAX >> random.u32(..64);
            let mut truth: Vec<u64> =
                (0..random.usize(1..300)).map(|_| random.u64(..=most)).collect();
            let mut halves = [Waits::default(), Waits::default()];
            for &wait in &truth {
                halves[random.usize(..2)].record(wait);
            }
            let [mut waits, other] = halves;
            waits.add(&other);
            truth.sort_unstable();
            for percent in [1, 50, 99] {
                let exact = truth[(truth.len() * usize::from(percent)).div_ceil(100) - 1];
                let excess = waits.percentile(percent).unwrap().checked_sub(exact);
                assert!(excess.is_some_and(|excess| excess <= exact / 128));
            }
            assert_eq!(waits.percentile(100), truth.last().copied());
        }
    }

    #[test]
    fn no_waits_have_no_percentile() {
        assert_eq!(Waits::default().percentile(50), None);
    }
}
