//! One file's packets, in order of time.

use anyhow::Context;

use super::{
    capture,
    csv::Csv,
    input::Input,
    order::Ordered,
    record::{Record, Records, Wanted},
    sources::Sources,
    warnings::Warnings,
};
use crate::scheduler::Size;

/// A datagram of a trace.
#[derive(Clone, Copy)]
pub struct Packet {
    /// Since the trace's first.
    pub time_ns: Option<u64>,
    pub size: Size,
    /// The trace's own, or the number of its source address. 0 if it has neither.
    pub sid: u32,
    pub no_fragment: bool,
}

/// A pcap, pcapng or CSV file, told apart by content. Its errors name it.
pub struct Trace {
    name: String,
    records: Ordered,
    /// `None` if `--source` keeps nothing of it.
    is_timed: Option<bool>,
    first_ns: Option<i64>,
    /// What is left of a frame that `--mtu` cuts.
    rest: Option<Record>,
    warnings: Warnings,
}

pub fn is_capture(input: &Input) -> bool {
    capture::Format::of(input.magic()).is_some()
}

impl Trace {
    /// An empty file is an error.
    pub fn open(input: Input, wanted: Wanted) -> anyhow::Result<Self> {
        let name = input.name().to_owned();
        let mut warnings = Warnings::about(&name);
        let open = || {
            let records: Box<dyn Records> = match capture::Format::of(input.magic()) {
                Some(format) => format.open(input, wanted)?,
                None => Box::new(Csv::open(input, wanted, &mut warnings)?),
            };
            Ordered::new(records, &mut warnings)
        };
        let records = open().with_context(|| name.clone())?;
        let is_timed = records.peek().map(|first| first.time_ns.is_some());
        Ok(Self { name, records, is_timed, first_ns: None, rest: None, warnings })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// `None` if `--source` keeps nothing of it.
    pub fn is_timed(&self) -> Option<bool> {
        self.is_timed
    }

    pub fn sources(&self) -> &Sources {
        self.records.source().sources()
    }

    #[cfg(feature = "internals")]
    pub fn warnings(&self) -> &Warnings {
        &self.warnings
    }

    #[inline(always)]
    pub fn read(&mut self) -> anyhow::Result<Option<Packet>> {
        let record = match self.rest {
            None => self.records.read(&mut self.warnings).with_context(|| self.name.clone())?,
            Some(_) => self.rest.take(),
        };
        let Some(record @ Record { mut size, sid, no_fragment, .. }) = record else {
            return Ok(None);
        };
        if let (Some(segments), Size::Bytes(bytes)) = (record.segments, size)
            && let Some((first, rest)) = segments.split(bytes)
        {
            size = Size::Bytes(first);
            self.rest = Some(Record { size: Size::Bytes(rest), ..record });
        }
        let time_ns = record.time_ns.map(|it| it.abs_diff(*self.first_ns.get_or_insert(it)));
        Ok(Some(Packet { time_ns, size, sid, no_fragment }))
    }
}
