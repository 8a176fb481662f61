//! A histogram in plain integers, cheap enough to record every datagram.

pub const BOUNDS: usize = 15;

#[derive(Clone, Debug)]
pub struct Histogram {
    bounds: [u64; BOUNDS],
    counts: [u64; BOUNDS + 1],
    sum: u128,
}

impl Histogram {
    /// `bounds` are the buckets' inclusive upper ends, in order. One more bucket takes the rest.
    pub fn new(bounds: [u64; BOUNDS]) -> Self {
        Self { bounds, counts: [0; BOUNDS + 1], sum: 0 }
    }

    #[inline]
    pub fn record(&mut self, value: u64) {
        // Two short counts, whose comparisons do not wait for each other as a search's would.
        let is_below = |index: usize| usize::from(self.bounds[index] < value);
        let first = 4 * (is_below(3) + is_below(7) + is_below(11));
        self.counts[first + is_below(first) + is_below(first + 1) + is_below(first + 2)] += 1;
        self.sum += u128::from(value);
    }

    /// For each bound the values up to it, and then all values.
    pub fn cumulative(&self) -> impl Iterator<Item = u64> {
        self.counts.iter().scan(0, |total, count| {
            *total += count;
            Some(*total)
        })
    }

    pub fn sum(&self) -> u128 {
        self.sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bound_belongs_to_its_own_bucket() {
        let mut histogram = Histogram::new(std::array::from_fn(|index| 10 * index as u64));
        for value in [0, 10, 11, 141] {
            histogram.record(value);
        }
        let counts: Vec<u64> = histogram.cumulative().collect();
        assert_eq!((&counts[..3], &counts[14..]), (&[1, 2, 3][..], &[3, 4][..]));
        assert_eq!(histogram.sum(), 162);
    }
}
