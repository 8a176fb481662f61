//! Sorts timestamps that step back a little, as those of several queues or interfaces do.

use std::{collections::VecDeque, time::Duration};

use anyhow::{Context, bail};

use super::{
    record::{NS_PER_SECOND, Record, Records},
    warnings::Warnings,
};

/// A longer step back is a reset clock or a second trace, which no sorting should hide.
const MAX_STEP_BACK_NS: u64 = NS_PER_SECOND as u64;
const MAX_HELD_RECORDS: usize = 16_384;

/// The kept records of a reader. All have times that never decrease, or all have none.
pub struct Ordered {
    source: Box<dyn Records>,
    is_timed: bool,
    is_exhausted: bool,
    /// In order of time, and of the file among equal times.
    held: VecDeque<Record>,
    latest_ns: i64,
    released_ns: i64,
}

impl Ordered {
    /// Reads on to the first kept record, which decides whether there are times.
    pub fn new(mut source: Box<dyn Records>, warnings: &mut Warnings) -> anyhow::Result<Self> {
        let mut first = Some(source.read(warnings)?.context("it holds no datagrams")?);
        while first.is_some_and(|record| !record.is_kept) {
            first = source.read(warnings)?;
        }
        let time_ns = first.and_then(|first| first.time_ns);
        Ok(Self {
            source,
            is_timed: time_ns.is_some(),
            is_exhausted: first.is_none(),
            held: first.into_iter().collect(),
            latest_ns: time_ns.unwrap_or(0),
            released_ns: i64::MIN,
        })
    }

    pub fn source(&self) -> &dyn Records {
        &*self.source
    }

    /// The earliest record that is held. Before any is read, `None` means that none was kept.
    pub fn peek(&self) -> Option<&Record> {
        self.held.front()
    }

    pub fn read(&mut self, warnings: &mut Warnings) -> anyhow::Result<Option<Record>> {
        while !self.is_exhausted && !self.is_first_settled() {
            match self.source.read(warnings)? {
                Some(record) if !record.is_kept => {}
                Some(record) if self.is_timed => self.sort_in(record, warnings)?,
                Some(record) => return Ok(Some(self.without_time(record, warnings))),
                None => self.is_exhausted = true,
            }
        }
        let record = self.held.pop_front();
        if let Some(time_ns) = record.and_then(|record| record.time_ns) {
            self.released_ns = time_ns;
        }
        Ok(record)
    }

    /// Whether no record that is yet to be read can come before the earliest one held.
    fn is_first_settled(&self) -> bool {
        let is_old = |time_ns| self.latest_ns.abs_diff(time_ns) >= MAX_STEP_BACK_NS;
        let first = self.held.front();
        self.held.len() >= MAX_HELD_RECORDS
            || first.is_some_and(|first| first.time_ns.is_none_or(is_old))
    }

    fn without_time(&self, mut record: Record, warnings: &mut Warnings) -> Record {
        if record.time_ns.take().is_some() {
            warnings.once("late times", || {
                let place = self.source.place();
                format!("{place} has a time, but the first has none, so all times are ignored")
            });
        }
        record
    }

    fn sort_in(&mut self, mut record: Record, warnings: &mut Warnings) -> anyhow::Result<()> {
        let place = || self.source.place();
        let time_ns = *record.time_ns.get_or_insert_with(|| {
            warnings.once("no time", || {
                let effect = "it, and any like it, arrives with the packet before";
                format!("{} has no timestamp; {effect}", place())
            });
            self.latest_ns
        });
        if time_ns >= self.latest_ns {
            self.latest_ns = time_ns;
            self.held.push_back(record);
            return Ok(());
        }

        if self.latest_ns.abs_diff(time_ns) > MAX_STEP_BACK_NS {
            let advice = self.source.delta_advice().map(|advice| advice + ", and if not, ");
            bail!(
                "{}: time steps back from {} to {} s, by more than the {:?} that is put right; \
                 {}sort the trace, or ignore its times with --saturate",
                place(),
                seconds(self.latest_ns),
                seconds(time_ns),
                Duration::from_nanos(MAX_STEP_BACK_NS),
                advice.unwrap_or_default(),
            );
        }
        if time_ns < self.released_ns {
            warnings.once("too late", || {
                let effect = "it, and any like it, arrives later than its time says";
                format!("{} belongs over {MAX_HELD_RECORDS} places earlier; {effect}", place())
            });
            record.time_ns = Some(self.released_ns);
        }
        let position = self.held.partition_point(|held| held.time_ns <= record.time_ns);
        self.held.insert(position, record);
        Ok(())
    }
}

fn seconds(time_ns: i64) -> String {
    let sign = if time_ns < 0 { "-" } else { "" };
    let time = Duration::from_nanos(time_ns.unsigned_abs());
    let exact = format!("{sign}{}.{:09}", time.as_secs(), time.subsec_nanos());
    exact.trim_end_matches('0').trim_end_matches('.').to_owned()
}
