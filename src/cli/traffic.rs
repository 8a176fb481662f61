//! The flags that say which traffic to use, and its progress bar.

use std::{
    io::{self, IsTerminal},
    num::NonZeroU32,
    path::{Path, PathBuf},
    sync::mpsc::{self, RecvTimeoutError},
    thread::{self, JoinHandle},
    time::Duration,
};

use clap::{
    ArgGroup,
    builder::{PossibleValuesParser, TypedValueParser},
};
use indicatif::{ProgressBar, ProgressStyle};

use super::{WrongCall, files::Named};
use crate::{
    text::grouped,
    traffic::{
        Options, Pace, Sids, Traffic,
        input::Input,
        workload::{WORKLOADS, Workload},
    },
};

#[derive(clap::Args)]
#[command(next_help_heading = "Traffic")]
#[command(group = ArgGroup::new("origin").required(true).args(["trace", "workload"]))]
#[command(group = ArgGroup::new("pace").args(["saturate", "speed", "rate"]))]
#[group(id = "traffic")]
pub struct Args {
    /// A pcap, pcapng or CSV file, gzipped or not; `-` is standard input
    #[arg(value_name = "TRAFFIC")]
    trace: Option<PathBuf>,
    /// Draw sizes from a named mix, in place of a file
    #[arg(long, value_name = "NAME", value_parser = workload_parser())]
    workload: Option<&'static Workload>,
    /// How many datagrams of the workload to draw
    #[arg(long, value_name = "N", default_value_t = 100_000, conflicts_with = "trace")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    count: u64,
    /// The seed for a workload's sizes, and for --rate
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Ignore times: offer datagrams as fast as the channel takes them
    #[arg(long)]
    saturate: bool,
    /// Run the trace this many times as fast; below 1 slows it down
    #[arg(long, value_name = "FACTOR", value_parser = positive, conflicts_with = "workload")]
    speed: Option<f64>,
    /// Let datagrams arrive at random (Poisson), this many a second on average
    #[arg(long, value_name = "PER_SECOND", value_parser = positive)]
    rate: Option<f64>,
    /// Deal the datagrams to SIDs 1 to N in turn
    #[arg(long, value_name = "N")]
    sids: Option<NonZeroU32>,
    /// Give each source address of the trace its own SID, from 1
    #[arg(long, conflicts_with_all = ["sids", "workload"])]
    sid_by_source: bool,
}

impl Args {
    /// The files that the traffic is read from.
    pub fn inputs(&self) -> Vec<Named<'_>> {
        vec![("TRAFFIC", self.trace.as_deref())]
    }

    /// Starts on the traffic, far enough to know whether it has times and SIDs.
    pub fn open(&self) -> anyhow::Result<Traffic> {
        let options = self.options();
        if let Some(workload) = self.workload {
            return Ok(Traffic::from_workload(workload, self.count, options));
        }
        let path = self.trace.as_deref().unwrap_or(Path::new("-"));
        let traffic = Traffic::from_trace(Input::open(path)?, options)?;
        if self.speed.is_some() && !traffic.is_timed() {
            let name = traffic.name();
            let problem = format!("{name} has no times for --speed to scale; --rate gives it some");
            return Err(WrongCall(problem).into());
        }
        Ok(traffic)
    }

    fn options(&self) -> Options {
        let pace = match (self.speed, self.rate) {
            (Some(speed), _) => Pace::Scaled { speed },
            (_, Some(per_second)) => Pace::Poisson { per_second },
            _ if self.saturate => Pace::Saturated,
            _ => Pace::Recorded,
        };
        let sids = match self.sids {
            Some(sids) => Sids::InTurn(sids),
            None if self.sid_by_source => Sids::BySource,
            None => Sids::Recorded,
        };
        let seed = self.seed;
        Options { pace, sids, seed }
    }
}

fn workload_parser() -> impl TypedValueParser<Value = &'static Workload> {
    PossibleValuesParser::new(WORKLOADS.iter().map(|workload| workload.name))
        .try_map(|name| Workload::named(&name).ok_or("no such workload"))
}

fn positive(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok();
    let number = number.filter(|number: &f64| number.is_normal() && *number > 0.0);
    number.ok_or("expected a number above 0, such as 2.5")
}

/// Shows how much of some traffic has been taken, if standard error is a terminal, until dropped.
///
/// It draws from a thread of its own, so it costs the work nothing and moves while the work waits.
#[must_use = "the bar goes when it is dropped"]
pub struct Bar(Option<(mpsc::Sender<()>, JoinHandle<()>)>);

impl Bar {
    pub fn show(traffic: &Traffic) -> Self {
        const REDRAW_PERIOD: Duration = Duration::from_millis(100);
        if !io::stderr().is_terminal() {
            return Self(None);
        }
        let (progress, arrived) = (traffic.progress(), traffic.arrived());
        let template = match progress.total() {
            Some(_) => "{bar:30} {percent:>3}%  {msg} datagrams  {elapsed}",
            None => "{spinner} {msg} datagrams  {elapsed}",
        };
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        let bar = ProgressBar::new(progress.total().unwrap_or(0)).with_style(style);
        let (stop, stopped) = mpsc::channel();
        let drawer = thread::Builder::new().spawn(move || {
            while stopped.recv_timeout(REDRAW_PERIOD) == Err(RecvTimeoutError::Timeout) {
                bar.set_message(grouped(arrived.get()));
                bar.set_position(progress.done());
            }
            bar.finish_and_clear();
        });
        Self(drawer.ok().map(|drawer| (stop, drawer)))
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        if let Some((stop, drawer)) = self.0.take() {
            drop(stop);
            // The line must be clear before results are printed. A failed bar is no failed run.
            drop(drawer.join());
        }
    }
}
