//! What a client asks for, and why it may not get it.

use super::limits::MAX_MINISLOTS;

/// A request to transmit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Datagram {
    /// The client's name for it, echoed and never interpreted.
    pub id: u64,
    pub size: Size,
    /// The service flow. With 0, any order will do.
    pub sid: u32,
    pub no_fragment: bool,
}

/// A datagram's size, in the unit that its client chose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Minislots(u32),
    Bytes(u32),
}

impl Size {
    /// Rounded up.
    #[inline]
    pub fn minislots(self, minislot_bytes: u32) -> u32 {
        match self {
            Self::Minislots(minislots) => minislots,
            Self::Bytes(bytes) => bytes.div_ceil(minislot_bytes),
        }
    }

    /// A size in minislots counts as that many full ones.
    #[inline]
    pub fn bytes(self, minislot_bytes: u32) -> u64 {
        match self {
            Self::Minislots(minislots) => u64::from(minislots) * u64::from(minislot_bytes),
            Self::Bytes(bytes) => bytes.into(),
        }
    }
}

/// Why a datagram gets no further grant. The text gives the cause and the cure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("the datagram has no size; set `bytes` or `minislots` to 1 or more")]
    NoSize,
    #[error("{minislots} minislots is over the limit of {MAX_MINISLOTS} for a datagram; split it")]
    OverSizeLimit { minislots: u32 },
    #[error(
        "{minislots} minislots is more than the channel's whole backlog of {limit}; split it, or raise `max_backlog`"
    )]
    OverBacklog { minislots: u32, limit: u32 },
    #[error(
        "{minislots} minislots may not be cut, and the largest gap is {gap}; split it, or allow fragments"
    )]
    NoGapFits { minislots: u32, gap: u32 },
    #[error(
        "a burst of {minislots} minislots holds no byte under this flow's profiles; ask for a longer one"
    )]
    HoldsNothing { minislots: u32 },
    #[error("a DOCSIS MAP can name only SIDs 1 to 8191; use one of those")]
    UnnamedSid,
    #[error(
        "it takes {minislots} minislots, and no burst of this flow's profiles, which end at {longest}, holds it whole; split it, or give its bytes and allow fragments"
    )]
    OverLongestBurst { minislots: u32, longest: u32 },
    #[error("this flow holds its share of a full backlog; send it again later")]
    BacklogFull,
    #[error(
        "this flow holds `max_backlog` at its `max_rate_bps`, and its burst; send it again later"
    )]
    AheadOfRate,
    #[error("this priority has as many active flows as `limits.flows` allows; send it again later")]
    TooManyFlows,
    #[error("the daemon holds as much as `limits.memory` allows; send it again later")]
    OutOfMemory,
    #[error("the daemon is stopping, or has removed this channel; send it again to its successor")]
    ShuttingDown,
    #[error("withdrawn by `cancel_sids`; send it again if it is still wanted")]
    Cancelled,
    #[error("it could not start within its flow's `max_wait`; send it again if it is still of use")]
    Expired,
}

/// The kinds of refusal that clients and metrics tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Invalid,
    TooLarge,
    QueueFull,
    ShuttingDown,
    Cancelled,
    Expired,
}

impl Refusal {
    pub fn reason(self) -> Reason {
        use Refusal::*;
        match self {
            NoSize | HoldsNothing { .. } | UnnamedSid => Reason::Invalid,
            OverSizeLimit { .. }
            | OverBacklog { .. }
            | NoGapFits { .. }
            | OverLongestBurst { .. } => Reason::TooLarge,
            BacklogFull | AheadOfRate | TooManyFlows | OutOfMemory => Reason::QueueFull,
            ShuttingDown => Reason::ShuttingDown,
            Cancelled => Reason::Cancelled,
            Expired => Reason::Expired,
        }
    }
}

impl Reason {
    pub const ALL: [Self; 6] = [
        Self::Invalid,
        Self::TooLarge,
        Self::QueueFull,
        Self::ShuttingDown,
        Self::Cancelled,
        Self::Expired,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Invalid => "invalid",
            Self::TooLarge => "too_large",
            Self::QueueFull => "queue_full",
            Self::ShuttingDown => "shutting_down",
            Self::Cancelled => "cancelled",
            Self::Expired => "expired",
        }
    }
}

/// Whose a datagram is. A key means nothing once its stream is closed, and is then used again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StreamKey(pub(super) u32);

impl StreamKey {
    /// A small number that no other open stream of the channel has.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A datagram that gets no further grant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rejection {
    pub stream: StreamKey,
    pub id: u64,
    pub sid: u32,
    pub refusal: Refusal,
}
