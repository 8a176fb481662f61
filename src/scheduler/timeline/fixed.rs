//! One fixed allocation.

use crate::scheduler::invalid::{Invalid, ensure};

/// Minislots that are taken periodically.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fixed {
    pub kind: FixedKind,
    pub sid: u32,
    pub minislots: u32,
    pub period: u32,
    pub offset: u32,
}

/// What a fixed allocation is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FixedKind {
    /// Bandwidth requests: open to contention with SID 0, and otherwise a poll.
    Request,
    /// Ranging.
    Ranging,
    /// A grant that nobody asked for, such as that of a call.
    Unsolicited,
}

impl Fixed {
    /// Whether it could be on a channel with MAPs of this length.
    pub fn check(&self, map_minislots: u32) -> Result<(), Invalid> {
        let Self { minislots, period, offset, .. } = *self;
        let (shorter, longer) = (period.min(map_minislots), period.max(map_minislots));
        ensure(longer.is_multiple_of(shorter), "period", || {
            format!(
                "`period` must be a divisor or a multiple of `map_minislots`, which is {map_minislots}"
            )
        })?;
        ensure(offset < period, "offset", || "`offset` must be less than `period`".into())?;
        ensure((1..=period).contains(&minislots), "minislots", || {
            "`minislots` must be from 1 to `period`, or the allocation would overlap itself".into()
        })?;
        ensure(minislots <= shorter - offset % shorter, "offset", || {
            "this fixed allocation crosses a MAP boundary; change its `offset` or `minislots`"
                .into()
        })
    }

    /// Whether the two ever take the same minislot.
    pub fn overlaps(&self, other: &Self) -> bool {
        // Over time, their starts lie at every distance that is `ahead` plus a multiple of `step`.
        let step = u64::from(gcd(self.period, other.period));
        let ahead = (u64::from(other.offset) + step - u64::from(self.offset) % step) % step;
        ahead < self.minislots.into() || step - ahead < other.minislots.into()
    }

    /// After how many MAPs it repeats.
    pub(super) fn every_maps(&self, map_minislots: u32) -> u32 {
        self.period.div_ceil(map_minislots)
    }

    /// Where it starts in a MAP that it falls in.
    pub(super) fn offsets(&self, map_minislots: u32) -> impl ExactSizeIterator<Item = u32> {
        (self.offset % map_minislots..map_minislots).step_by(self.period as usize)
    }

    /// How many of its minislots lie before `position`, which starts a MAP.
    pub(super) fn minislots_before(&self, position: u64) -> u64 {
        position.saturating_sub(self.offset.into()).div_ceil(self.period.into())
            * u64::from(self.minislots)
    }
}

/// The greatest common divisor.
pub fn gcd(one: u32, other: u32) -> u32 {
    if other == 0 { one } else { gcd(other, one % other) }
}
