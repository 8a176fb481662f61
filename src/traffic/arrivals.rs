//! One stream of arrivals, whatever they come from.

use anyhow::ensure;

use super::{
    copies::Copies,
    input::Input,
    merge::Merged,
    poisson::Poisson,
    progress::{Counter, Progress},
    record::{NS_PER_SECOND, Reading, Wanted},
    sids::{Numbering, Senders, Sids},
    trace::{Packet, Trace},
    workload::{Sizes, Workload},
};
use crate::{
    scheduler::{Datagram, Size},
    text::quoted,
};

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
#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub pace: Pace,
    pub sids: Sids,
    /// Where SIDs start that are given in turn, by source or to copies. At least 1.
    pub first_sid: u32,
    /// For a workload's sizes, Poisson times, and the shifts of copies.
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self { pace: Pace::default(), sids: Sids::default(), first_sid: 1, seed: 0 }
    }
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

/// The arrivals of traces, of a workload, or of copies of either. It ends after its first error.
pub struct Traffic {
    name: String,
    source: Source,
    options: Options,
    times: Times,
    numbering: Numbering,
    progress: Progress,
    arrived: Counter,
    has_ended: bool,
}

enum Source {
    Traces(Merged),
    Workload { sizes: Sizes, unit: fn(u32) -> Size, count: u64 },
    Copies(Copies, Senders),
}

impl Traffic {
    /// Reads one or more pcap, pcapng or CSV traces, merged by time. An empty one is an error.
    pub fn from_traces(
        inputs: Vec<Input>,
        options: Options,
        reading: &Reading,
    ) -> anyhow::Result<Self> {
        let name = match &inputs[..] {
            [first, _, _, _, ..] => format!("{} and {} more", first.name(), inputs.len() - 1),
            few => few.iter().map(Input::name).collect::<Vec<_>>().join(" + "),
        };
        let progress = Progress::of_all(&inputs.iter().map(Input::progress).collect::<Vec<_>>());
        let wanted = Wanted {
            times: matches!(options.pace, Pace::Recorded | Pace::Scaled { .. }),
            sid_by_source: matches!(options.sids, Sids::BySource),
            reading: reading.clone(),
        };
        let traces = inputs.into_iter().map(|input| Trace::open(input, wanted.clone()));
        let merged = Merged::new(traces.collect::<anyhow::Result<_>>()?)?;
        Ok(Self { progress, ..Self::new(name, Source::Traces(merged), options, None) })
    }

    /// Draws `count` datagrams.
    pub fn from_workload(workload: &Workload, count: u64, options: Options) -> Self {
        let source =
            Source::Workload { sizes: workload.sizes(options.seed), unit: workload.unit, count };
        Self::new(workload.name.to_owned(), source, options, Some(count))
    }

    pub(super) fn from_copies(name: String, copies: Copies, count: u64, senders: Senders) -> Self {
        Self::new(name, Source::Copies(copies, senders), Options::default(), Some(count))
    }

    fn new(name: String, source: Source, options: Options, count: Option<u64>) -> Self {
        let (has_times, traces) = match &source {
            Source::Traces(merged) => (merged.is_timed(), merged.traces().len()),
            Source::Workload { .. } => (false, 0),
            Source::Copies(..) => (true, 0),
        };
        let arrived = Counter::default();
        Self {
            name,
            source,
            options,
            times: Times::new(options, has_times),
            numbering: Numbering::new(options.sids, options.first_sid, traces),
            progress: Progress::new(&arrived, count),
            arrived,
            has_ended: false,
        }
    }

    /// What to call it: the traces' paths or the workload's name, and the number of copies.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether the arrivals have times.
    pub fn is_timed(&self) -> bool {
        !matches!(self.times, Times::None)
    }

    /// In the traces' stored bytes, or else in datagrams.
    pub fn progress(&self) -> Progress {
        self.progress.clone()
    }

    /// The arrivals handed out.
    pub fn arrived(&self) -> Counter {
        self.arrived.clone()
    }

    /// Who is behind each SID. Streamed traces tell all of it only once they have ended.
    pub fn senders(&self) -> Senders {
        match &self.source {
            Source::Copies(_, senders) => senders.clone(),
            _ => self.numbering.senders(self.traces()),
        }
    }

    /// What has been logged about the traces so far.
    #[cfg(feature = "internals")]
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.traces().iter().flat_map(|trace| trace.warnings().messages())
    }

    pub(super) fn options(&self) -> Options {
        self.options
    }

    /// By the index that [`read`](Self::read) gives.
    pub(super) fn trace_names(&self) -> Vec<&str> {
        match self.traces() {
            [] => vec![&self.name],
            traces => traces.iter().map(Trace::name).collect(),
        }
    }

    fn traces(&self) -> &[Trace] {
        match &self.source {
            Source::Traces(merged) => merged.traces(),
            _ => &[],
        }
    }

    /// The next arrival, with the index of its trace.
    // Inlined, with the steps below it, to spare copying each packet once for every step.
    #[inline(always)]
    pub(super) fn read(&mut self) -> anyhow::Result<Option<(usize, Arrival)>> {
        let id = self.arrived.get();
        let next = match &mut self.source {
            Source::Traces(merged) => merged.read()?,
            Source::Workload { sizes, unit, count } => {
                sizes.next().filter(|_| id < *count).map(|size| {
                    (0, Packet { time_ns: None, size: unit(size), sid: 0, no_fragment: false })
                })
            }
            Source::Copies(copies, _) => copies.next().map(|packet| (0, packet)),
        };
        let Some((trace, Packet { time_ns, size, sid, no_fragment })) = next else {
            return Ok(None);
        };
        let time_ns = self.times.next(time_ns);
        ensure!(
            time_ns.is_none_or(|time_ns| i64::try_from(time_ns).is_ok()),
            "{}: datagram {} would arrive over 292 years after the first; raise --speed or --rate",
            self.name,
            id + 1
        );
        let sid = self.numbering.assign(id, trace, sid)?;
        self.arrived.advance(1);
        Ok(Some((trace, Arrival { time_ns, datagram: Datagram { id, size, sid, no_fragment } })))
    }

    fn log_senders(&self) {
        if tracing::enabled!(tracing::Level::DEBUG) {
            for sender in self.senders().first_copy() {
                let address = sender.address.as_deref().map_or("a flow".into(), quoted);
                tracing::debug!("SID {} is {address} of {}", sender.sid, sender.trace);
            }
        }
    }
}

impl Iterator for Traffic {
    type Item = anyhow::Result<Arrival>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.has_ended {
            return None;
        }
        match self.read() {
            Ok(Some((_, arrival))) => Some(Ok(arrival)),
            end => {
                self.has_ended = true;
                self.log_senders();
                end.err().map(Err)
            }
        }
    }
}

/// Where arrival times come from.
enum Times {
    None,
    Recorded { speed: Option<f64> },
    Poisson { pauses: Poisson, mean_pause_ns: f64, next_ns: f64 },
}

impl Times {
    fn new(options: Options, are_recorded: bool) -> Self {
        let recorded = |speed| Self::Recorded { speed };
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

    fn next(&mut self, recorded_ns: Option<u64>) -> Option<u64> {
        match self {
            Self::None => None,
            Self::Recorded { speed } => {
                let elapsed_ns = recorded_ns?;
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
