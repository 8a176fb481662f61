//! Why a replay rejects datagrams, told apart as far as the cures differ.

use crate::scheduler::{Reason, Refusal};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// It may not be cut, and fits no gap whole.
    NoGapFits,
    /// It may not be cut, and no burst of its flow's profiles holds it.
    NoBurstHolds,
    /// It is above a limit on one datagram's size.
    TooLarge,
    /// Its flow holds all that its `max_rate_bps` allows.
    OwnRate,
    BacklogFull,
    TooManyFlows,
    Expired,
    /// A DOCSIS MAP cannot name its SID.
    UnnamedSid,
    /// A burst of the length that it asks for would carry nothing.
    TooShort,
}

impl Cause {
    pub const ALL: [Self; 9] = [
        Self::NoGapFits,
        Self::NoBurstHolds,
        Self::TooLarge,
        Self::OwnRate,
        Self::BacklogFull,
        Self::TooManyFlows,
        Self::Expired,
        Self::UnnamedSid,
        Self::TooShort,
    ];

    pub fn of(refusal: Refusal) -> Self {
        match (refusal, refusal.reason()) {
            (Refusal::NoGapFits { .. }, _) => Self::NoGapFits,
            (Refusal::OverLongestBurst { .. }, _) => Self::NoBurstHolds,
            (Refusal::UnnamedSid, _) => Self::UnnamedSid,
            (Refusal::AheadOfRate, _) => Self::OwnRate,
            (Refusal::TooManyFlows, _) => Self::TooManyFlows,
            (_, Reason::TooLarge) => Self::TooLarge,
            (_, Reason::QueueFull) => Self::BacklogFull,
            (_, Reason::Expired) => Self::Expired,
            // A replay cancels nothing, and does not shut down.
            _ => Self::TooShort,
        }
    }

    /// Whether it would go away if the senders slowed down.
    pub fn is_overload(self) -> bool {
        matches!(self, Self::OwnRate | Self::BacklogFull | Self::Expired)
    }
}
