//! Why settings make no channel. A file, a call and a library user all get these errors.

use std::{fmt::Display, ops::RangeInclusive, time::Duration};

/// A setting that cannot apply. The text gives the cause and the cure.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Invalid {
    pub place: Place,
    /// The setting to look at first.
    pub key: &'static str,
    pub message: String,
}

/// What a setting belongs to. An index counts from 0, in the order given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Channel,
    Fixed(usize),
    Flow(usize),
    Profile(usize),
}

impl Invalid {
    pub(super) fn new(key: &'static str, message: impl Into<String>) -> Self {
        Self { place: Place::Channel, key, message: message.into() }
    }

    #[must_use]
    pub(super) fn at(self, place: Place) -> Self {
        Self { place, ..self }
    }
}

pub(super) fn ensure(
    holds: bool,
    key: &'static str,
    message: impl FnOnce() -> String,
) -> Result<(), Invalid> {
    if holds { Ok(()) } else { Err(Invalid::new(key, message())) }
}

pub(super) fn within<T>(
    key: &'static str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), Invalid>
where
    T: PartialOrd + Display,
{
    ensure(range.contains(&value), key, || {
        let (least, most) = range.into_inner();
        format!("`{key}` is {value}, but must be a whole number from {least} to {most}")
    })
}

pub(super) fn within_time(
    key: &'static str,
    time: Duration,
    range: RangeInclusive<Duration>,
) -> Result<(), Invalid> {
    ensure(range.contains(&time), key, || {
        let (least, most) = range.into_inner();
        format!("`{key}` is {time:?}, but must be a time from {least:?} to {most:?}")
    })
}
