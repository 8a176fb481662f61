//! One stream of arrivals, whatever they come from.

use std::num::NonZeroU32;

use anyhow::{Context, ensure};

use super::{
    capture,
    csv::Csv,
    input::Input,
    order::Ordered,
    poisson::Poisson,
    progress::{Counter, Progress},
    record::{NS_PER_SECOND, Record, Records, Wanted, Warnings},
    workload::{Sizes, Workload},
};
use crate::channel::{Datagram, Size};

/// A datagram, and when it asks to be sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Arrival {
    /// Since the first arrival: never decreasing, and at most `i64::MAX`. Either every arrival of
    /// some traffic has a time, or none has.
    pub time_ns: Option<u64>,
    /// Its `id` counts the arrivals, from 0.
    pub datagram: Datagram,
}

/// How to turn a trace or a workload into arrivals.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    pub pace: Pace,
    pub sids: Sids,
    /// For a workload's sizes, and for Poisson times.
    pub seed: u64,
}

/// When datagrams arrive.
#[derive(Clone, Copy, Debug, Default)]
pub enum Pace {
    /// At the trace's times, if it has any.
    #[default]
    Recorded,
    /// At the trace's times, run this many times as fast.
    Scaled { speed: f64 },
    /// At random, at this mean rate.
    Poisson { per_second: f64 },
    /// With no times, in the order of the file.
    Saturated,
}

/// Which SID each datagram gets.
#[derive(Clone, Copy, Debug, Default)]
pub enum Sids {
    /// The trace's, or else 0.
    #[default]
    Recorded,
    /// One for each source address, from 1.
    BySource,
    /// From 1 to this one, in turn.
    InTurn(NonZeroU32),
}

/// The arrivals of a trace or a workload. It ends after its first error, which names the trace.
pub struct Traffic {
    name: String,
    source: Source,
    times: Times,
    sids: Sids,

    progress: Progress,
    arrived: Counter,
    warnings: Warnings,
}

enum Source {
    Trace(Ordered),
    Workload { sizes: Sizes, count: u64 },
    Failed,
}

impl Traffic {
    /// Reads a pcap, pcapng or CSV trace, told apart by content. An empty one is an error.
    pub fn from_trace(input: Input, options: Options) -> anyhow::Result<Self> {
        let (name, progress) = (input.name().to_owned(), input.progress());
        let mut warnings = Warnings::about(&name);
        let (first, records) =
            start_reading(input, options, &mut warnings).with_context(|| name.clone())?;
        Ok(Self {
            name,
            source: Source::Trace(Ordered::new(first, records)),
            times: Times::new(options, first.time_ns.is_some()),
            sids: options.sids,

            progress,
            arrived: Counter::default(),
            warnings,
        })
    }

    /// Draws `count` datagrams, sized in minislots.
    pub fn from_workload(workload: &Workload, count: u64, options: Options) -> Self {
        let sizes = workload.sizes(options.seed);
        let arrived = Counter::default();
        Self {
            name: workload.name.to_owned(),
            source: Source::Workload { sizes, count },
            times: Times::new(options, false),
            sids: options.sids,

            progress: Progress::new(&arrived, Some(count)),
            arrived,
            warnings: Warnings::about(workload.name),
        }
    }

    /// The trace's path, or the workload's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether the arrivals have times.
    pub fn is_timed(&self) -> bool {
        !matches!(self.times, Times::None)
    }

    /// In a trace's stored bytes, or in a workload's datagrams.
    pub fn progress(&self) -> Progress {
        self.progress.clone()
    }

    /// The arrivals handed out.
    pub fn arrived(&self) -> Counter {
        self.arrived.clone()
    }

    /// What has been logged about the trace so far.
    #[cfg(feature = "internals")]
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.messages()
    }

    fn read(&mut self) -> anyhow::Result<Option<Arrival>> {
        let id = self.arrived.get();
        let record =
            match &mut self.source {
                Source::Trace(records) => records.read(&mut self.warnings)?,
                Source::Workload { sizes, count } if id < *count => sizes
                    .next()
                    .map(|size| Record { time_ns: None, size: Size::Minislots(size), sid: None }),
                Source::Workload { .. } | Source::Failed => None,
            };
        let Some(record) = record else {
            return Ok(None);
        };
        let time_ns = self.times.next(record.time_ns);
        ensure!(
            time_ns.is_none_or(|time_ns| i64::try_from(time_ns).is_ok()),
            "datagram {} would arrive over 292 years after the first; raise --speed or --rate",
            id + 1
        );
        let datagram = Datagram {
            id,
            size: record.size,
            sid: match self.sids {
                Sids::InTurn(sids) => 1 + (id % u64::from(sids.get())) as u32,
                Sids::Recorded | Sids::BySource => record.sid.unwrap_or(0),
            },
            no_fragment: false,
        };
        self.arrived.advance(1);
        Ok(Some(Arrival { time_ns, datagram }))
    }
}

impl Iterator for Traffic {
    type Item = anyhow::Result<Arrival>;

    fn next(&mut self) -> Option<Self::Item> {
        let arrival = self.read().map_err(|error| {
            self.source = Source::Failed;
            error.context(self.name.clone())
        });
        arrival.transpose()
    }
}

fn start_reading(
    input: Input,
    options: Options,
    warnings: &mut Warnings,
) -> anyhow::Result<(Record, Box<dyn Records>)> {
    let wanted = Wanted {
        times: matches!(options.pace, Pace::Recorded | Pace::Scaled { .. }),
        sid_by_source: matches!(options.sids, Sids::BySource),
    };
    let mut records: Box<dyn Records> = match capture::Format::of(input.magic()) {
        Some(format) => format.open(input, wanted)?,
        None => Box::new(Csv::open(input, wanted, warnings)?),
    };
    let first = records.read(warnings)?.context("it holds no datagrams")?;
    Ok((first, records))
}

/// Where arrival times come from.
enum Times {
    None,
    Recorded { first_ns: Option<i64>, speed: Option<f64> },
    Poisson { pauses: Poisson, mean_pause_ns: f64, next_ns: f64 },
}

impl Times {
    fn new(options: Options, are_recorded: bool) -> Self {
        let recorded = |speed| Self::Recorded { first_ns: None, speed };
        match options.pace {
            Pace::Recorded if are_recorded => recorded(None),
            Pace::Scaled { speed } if are_recorded => recorded(Some(speed)),
            Pace::Poisson { per_second } => Self::Poisson {
                pauses: Poisson::new(options.seed),
                mean_pause_ns: NS_PER_SECOND as f64 / per_second,
                next_ns: 0.0,
            },
            _ => Self::None,
        }
    }

    fn next(&mut self, recorded_ns: Option<i64>) -> Option<u64> {
        match self {
            Self::None => None,
            Self::Recorded { first_ns, speed } => {
                let recorded_ns = recorded_ns?;
                let elapsed_ns = recorded_ns.abs_diff(*first_ns.get_or_insert(recorded_ns));
                let scale = |speed: f64| (elapsed_ns as f64 / speed).round() as u64;
                Some(speed.map_or(elapsed_ns, scale))
            }
            Self::Poisson { pauses, mean_pause_ns, next_ns } => {
                let time_ns = *next_ns as u64;
                *next_ns += pauses.pause() * *mean_pause_ns;
                Some(time_ns)
            }
        }
    }
}
