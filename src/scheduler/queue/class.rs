//! The order in which kinds of flow are served.

use crate::scheduler::limits::MAX_PRIORITY;

/// Why a flow goes where it does within its priority. Later kinds go first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// It takes its turn.
    Normal,
    /// It is so far behind its share that it should not wait for the plans of others.
    Late,
    /// It waits for a gap that it fits, and has no seat meanwhile.
    Parked,
    /// It takes little of its share. A parked flow whose gap has come is served with these too.
    Light,
}

/// A kind at a priority. A greater class goes first, and each is packed from its own window.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Class(u8);

impl Class {
    /// Flows that are behind their minimum rates, above every priority.
    pub const GUARANTEED: Self = Self::of(MAX_PRIORITY + 1, Kind::Light);
    pub const COUNT: usize = Self::GUARANTEED.index() + 1;

    pub const fn of(priority: u8, kind: Kind) -> Self {
        Self(4 * priority + kind as u8)
    }

    #[inline]
    pub fn kind(self) -> Kind {
        [Kind::Normal, Kind::Late, Kind::Parked, Kind::Light][self.index() % 4]
    }

    /// The class of `kind` at the same priority.
    #[inline]
    pub fn with(self, kind: Kind) -> Self {
        Self::of(self.priority(), kind)
    }

    #[inline]
    pub fn priority(self) -> u8 {
        self.0 / 4
    }

    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// A set of classes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Classes(u64);

impl Classes {
    pub const ALL: Self = Self(u64::MAX);

    #[inline]
    pub fn below(class: Class) -> Self {
        Self((1 << class.0) - 1)
    }

    #[inline]
    pub fn of_priority(priority: u8) -> Self {
        Self(0b1111 << (4 * priority))
    }

    #[must_use]
    #[inline]
    pub fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    #[must_use]
    #[inline]
    pub fn without(self, class: Class) -> Self {
        Self(self.0 & !(1 << class.0))
    }

    #[inline]
    pub fn insert(&mut self, class: Class) {
        self.0 |= 1 << class.0;
    }

    #[inline]
    pub fn contains(self, class: Class) -> bool {
        self.0 >> class.0 & 1 == 1
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The one that goes first.
    #[inline]
    pub fn first(self) -> Option<Class> {
        self.0.checked_ilog2().map(|index| Class(index as u8))
    }
}
