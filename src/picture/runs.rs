//! What every picture is made of: rows of coloured runs.

/// What a run is used for, which decides its colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Whole,
    Fragment,
    Overhead,
    Wasted,
    Idle,
    Fixed,
}

impl Kind {
    pub const ALL: [Self; 6] =
        [Self::Whole, Self::Fragment, Self::Overhead, Self::Wasted, Self::Idle, Self::Fixed];

    /// Its word in a legend, and its class in the style sheet.
    pub fn name(self) -> &'static str {
        match self {
            Self::Whole => "whole",
            Self::Fragment => "fragment",
            Self::Overhead => "overhead",
            Self::Wasted => "wasted",
            Self::Idle => "idle",
            Self::Fixed => "fixed",
        }
    }

    pub(super) fn meaning(self) -> &'static str {
        match self {
            Self::Whole => "The payload of a datagram that was not cut",
            Self::Fragment => "The payload of one piece of a cut datagram",
            Self::Overhead => "What a fragment or a burst costs beside its payload",
            Self::Wasted => "Left empty although a datagram was waiting",
            Self::Idle => "Left empty while the channel had room to spare",
            Self::Fixed => "Taken periodically: request, ranging and unsolicited grants",
        }
    }
}

/// A stretch of one colour. Its texts are plain, and may be empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Run {
    pub kind: Kind,
    pub length: u64,
    /// Written on the run, if it fits.
    pub label: String,
    pub tooltip: String,
}

/// Runs end to end, with a label to their left.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Row {
    pub label: String,
    pub runs: Vec<Run>,
}

impl Row {
    pub(super) fn length(&self) -> u64 {
        self.runs.iter().map(|run| run.length).sum()
    }
}
