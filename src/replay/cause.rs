//! Why a replay rejects datagrams, told apart as far as the cures differ.

use crate::channel::{Reason, Refusal};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// It may not be cut, and fits no gap whole.
    NoGapFits,
    /// It is above a limit on one datagram's size.
    TooLarge,
    /// Its flow holds all that its `max_rate_bps` allows.
    OwnRate,
    BacklogFull,
    TooManyFlows,
    Expired,
    /// The channel has no burst of the length that it asks for.
    Invalid,
}

impl Cause {
    pub const ALL: [Self; 7] = [
        Self::NoGapFits,
        Self::TooLarge,
        Self::OwnRate,
        Self::BacklogFull,
        Self::TooManyFlows,
        Self::Expired,
        Self::Invalid,
    ];

    pub fn of(refusal: Refusal) -> Self {
        match (refusal, refusal.reason()) {
            (Refusal::NoGapFits { .. }, _) => Self::NoGapFits,
            (Refusal::AheadOfRate, _) => Self::OwnRate,
            (Refusal::TooManyFlows, _) => Self::TooManyFlows,
            (_, Reason::TooLarge) => Self::TooLarge,
            (_, Reason::QueueFull) => Self::BacklogFull,
            (_, Reason::Expired) => Self::Expired,
            // A replay cancels nothing, and does not shut down.
            _ => Self::Invalid,
        }
    }

    /// Whether it would go away if the senders slowed down.
    pub fn is_overload(self) -> bool {
        matches!(self, Self::OwnRate | Self::BacklogFull | Self::Expired)
    }
}
