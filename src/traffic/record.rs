//! What the readers of all trace formats have in common.

use crate::channel::Size;

/// How much of a trace may pass without a datagram. Spreadsheets save a million empty rows at most.
pub const MAX_FILLER_MIB: u64 = 64;

pub const NS_PER_SECOND: i64 = 1_000_000_000;

/// One packet or row.
#[derive(Clone, Copy, Debug)]
pub struct Record {
    /// On the trace's own clock.
    pub time_ns: Option<i64>,
    pub size: Size,
    pub sid: Option<u32>,
}

/// What a reader should extract. It does not judge what is not wanted.
#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    pub times: bool,
    pub sid_by_source: bool,
}

/// A reader of one format.
pub trait Records: Send {
    /// The next record, or `None` at the end. Errors name their place.
    fn read(&mut self, warnings: &mut Warnings) -> anyhow::Result<Option<Record>>;

    /// Where the latest record stands, such as "line 7".
    fn place(&self) -> String;
}

/// Logs each kind of blemish once, since a trace may repeat it millions of times.
#[derive(Debug)]
pub struct Warnings {
    trace: String,
    logged: Vec<(&'static str, String)>,
}

impl Warnings {
    pub fn about(trace: &str) -> Self {
        Self { trace: trace.to_owned(), logged: Vec::new() }
    }

    pub fn once(&mut self, kind: &'static str, message: impl FnOnce() -> String) {
        if self.logged.iter().all(|(logged, _)| *logged != kind) {
            let message = message();
            tracing::warn!("{}: {message}", self.trace);
            self.logged.push((kind, message));
        }
    }

    #[cfg(feature = "internals")]
    pub fn messages(&self) -> impl Iterator<Item = &str> {
        self.logged.iter().map(|(_, message)| message.as_str())
    }
}
