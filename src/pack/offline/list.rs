//! A whole list for equal bins, and the runs of the daemon's NF_f and FFD_f over it.

use std::cmp::Reverse;

use super::{
    error::Error,
    limits::{MAX_BINS, MAX_ITEMS},
    options::Options,
};
use crate::pack::{
    bins::Bins,
    cost::Cost,
    decreasing::ffd_f,
    fit::Fit,
    item::{Form, Item},
    next_fit::nf_f,
};

/// Items that can all be packed, given enough bins.
pub struct List {
    pub items: Vec<Item>,
    pub capacity: u32,
    pub overhead: u32,
}

impl List {
    pub fn new(sizes: &[u32], options: Options) -> Result<Self, Error> {
        let (capacity, overhead) = (options.capacity, options.overhead);
        if capacity == 0 {
            return Err(Error::ZeroCapacity);
        }
        if sizes.len() > MAX_ITEMS {
            return Err(Error::TooManyItems);
        }
        let (form, largest) = if options.algorithm.may_cut() && overhead < capacity {
            (Form::Whole, u32::MAX - overhead)
        } else {
            (Form::Uncuttable, capacity)
        };
        if let Some(item) = sizes.iter().position(|size| !(1..=largest).contains(size)) {
            return Err(match sizes[item] {
                0 => Error::ZeroSize { item },
                size if form == Form::Whole => Error::SizeOverflow { item, size },
                size if options.algorithm.may_cut() => Error::NoRoomForFragment { item, size },
                size => Error::LargerThanBin { item, size },
            });
        }
        let cost = Cost::of_overhead(overhead);
        let item = |(id, &payload): (usize, _)| cost.item(id as u32, payload, form);
        Ok(Self { items: sizes.iter().enumerate().map(item).collect(), capacity, overhead })
    }

    /// Largest first, and equals in their given order.
    pub fn decreasing(mut self) -> Self {
        self.items.sort_by_key(|item| Reverse(item.payload));
        self
    }

    pub fn increasing(mut self) -> Self {
        self.items.sort_by_key(|item| item.payload);
        self
    }

    /// The paper's s(L).
    pub fn total(&self) -> u64 {
        self.sizes().map(u64::from).sum()
    }

    /// A number of bins, m, below which no packing exists.
    ///
    /// The bins must hold the sizes and the overhead of items larger than a bin. Also, only k items
    /// above 1 ÷ (k + 1) of the capacity fit a bin, so all but k × m of them pay two overheads.
    pub fn lower_bound(&self) -> Result<usize, Error> {
        let (capacity, overhead) = (u128::from(self.capacity), u128::from(self.overhead));
        let mut volume = u128::from(self.total());
        let mut above = [0_u32; 4];
        let shares = [2, 3, 4, 5].map(|parts| self.capacity / parts);
        for size in self.sizes() {
            if size > self.capacity {
                volume += overhead * u128::from(self.fewest_pieces(size));
            } else {
                for (count, share) in above.iter_mut().zip(shares) {
                    *count += u32::from(size > share);
                }
            }
        }
        let crowded = above.into_iter().zip(1..).map(|(count, k)| {
            (volume + 2 * overhead * u128::from(count)).div_ceil(capacity + 2 * overhead * k)
        });
        let bound = crowded.fold(volume.div_ceil(capacity), u128::max);
        within_limit(usize::try_from(bound).unwrap_or(usize::MAX))
    }

    /// NF_f in the list's order.
    pub fn next_fit(&self) -> Result<Bins, Error> {
        let mut bins = Bins::new(Cost::of_overhead(self.overhead));
        self.next_fit_after(&mut bins, self.items.iter().copied())?;
        Ok(bins)
    }

    /// NF_f on `items`, in new bins at the end of the row.
    pub fn next_fit_after(
        &self,
        bins: &mut Bins,
        items: impl Iterator<Item = Item>,
    ) -> Result<(), Error> {
        let mut open = bins.open(self.capacity);
        for mut item in items {
            while let Some(rest) = nf_f(bins, open, item) {
                open = within_limit(bins.open(self.capacity) + 1)? - 1;
                item = rest;
            }
        }
        Ok(())
    }

    /// FFD_f or BFD_f into `count` bins, if they suffice.
    pub fn fit_into(&self, count: usize, fit: &mut impl Fit) -> Result<Option<Bins>, Error> {
        // Bins beyond one for each piece would stay empty, so a huge count costs nothing.
        let useful: u64 = (self.sizes().map(|size| u64::from(self.fewest_pieces(size)))).sum();
        let count = within_limit(useful.min(count as u64) as usize)?;
        let mut bins = Bins::new(Cost::of_overhead(self.overhead));
        Ok(self.attempt(&mut bins, count, fit).then_some(bins))
    }

    /// The same in the memory of `bins`, which on failure hold as much as did fit.
    pub fn attempt(&self, bins: &mut Bins, count: usize, fit: &mut impl Fit) -> bool {
        bins.clear();
        for _ in 0..count {
            bins.open(self.capacity);
        }
        ffd_f(bins, fit, self.items.iter().copied())
    }

    fn sizes(&self) -> impl Iterator<Item = u32> {
        self.items.iter().map(|item| item.payload)
    }

    fn fewest_pieces(&self, size: u32) -> u32 {
        if size <= self.capacity { 1 } else { size.div_ceil(self.capacity - self.overhead) }
    }
}

fn within_limit(bins: usize) -> Result<usize, Error> {
    (bins <= MAX_BINS).then_some(bins).ok_or(Error::TooManyBins)
}
