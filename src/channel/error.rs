//! Why a channel said no.

use std::fmt;

use crate::scheduler::{self, Denial, Invalid, Refusal};

/// Why a channel was not built or not changed. The text gives the cause and the cure.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// It is wrong, whatever else the channel has promised.
    #[error("{0}")]
    Invalid(String),
    /// The channel cannot keep it beside its other promises.
    #[error("{0}")]
    NoRoom(String),
    /// A reservation of that name has other values.
    #[error("{0}")]
    NameInUse(String),
}

// Not `From`, which would make the core's types part of the public interface.
impl Error {
    pub(super) fn of_invalid(invalid: Invalid) -> Self {
        Self::Invalid(invalid.message)
    }

    pub(super) fn of_denial(denial: Denial) -> Self {
        match denial {
            Denial::Invalid(text) => Self::Invalid(text),
            Denial::NoRoom(text) => Self::NoRoom(text),
            Denial::NameInUse(text) => Self::NameInUse(text),
        }
    }
}

/// A datagram that gets no further grant. The text gives the cause and the cure.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rejection {
    /// The datagram's.
    pub id: u64,
    /// The datagram's.
    pub sid: u32,
    /// The kind of cause.
    pub reason: Reason,
    refusal: Refusal,
}

/// The kinds of cause for a rejection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reason {
    /// It has no size, or one that holds no byte.
    Invalid,
    /// No gap or burst can carry it.
    TooLarge,
    /// Its flow holds all that it may. It can be submitted again later.
    QueueFull,
    /// It could not start within its flow's `max_wait`.
    Expired,
}

impl Rejection {
    pub(super) fn new(id: u64, sid: u32, refusal: Refusal) -> Self {
        use scheduler::Reason::*;
        let reason = match refusal.reason() {
            Invalid => Reason::Invalid,
            TooLarge => Reason::TooLarge,
            Expired => Reason::Expired,
            // Only the daemon stops or cancels.
            QueueFull | ShuttingDown | Cancelled => Reason::QueueFull,
        };
        Self { id, sid, reason, refusal }
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "datagram {} of SID {}: {}", self.id, self.sid, self.refusal)
    }
}

impl std::error::Error for Rejection {}
