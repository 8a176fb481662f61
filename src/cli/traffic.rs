//! The flags that say which traffic to use.

use std::{net::IpAddr, num::NonZeroU32, path::PathBuf};

use clap::{
    ArgGroup,
    builder::{PossibleValuesParser, TypedValueParser},
    value_parser,
};
use ipnet::IpNet;

use super::{
    error::WrongCall,
    files::{self, Named},
    progress::Bar,
};
use crate::traffic::{
    self, Choice, Columns, MAX_COPIES, Options, Pace, Reading, Recording, Sids, Traffic,
    input::Input, workload::Workload,
};

/// The least that IPv4 allows.
const LEAST_MTU: i64 = 68;

#[derive(clap::Args)]
#[command(next_help_heading = "Traffic")]
#[command(group = ArgGroup::new("origin").required(true).args(["traces", "workload"]))]
#[command(group = ArgGroup::new("pace").args(["saturate", "speed", "rate"]))]
#[group(id = "traffic")]
pub struct Args {
    /// pcap, pcapng or CSV files, compressed or not, merged by time; `-` is standard input
    #[arg(value_name = "TRAFFIC")]
    traces: Vec<PathBuf>,
    /// Draw sizes from a named mix, in place of a file
    #[arg(long, value_name = "NAME", value_parser = workload_parser())]
    workload: Option<&'static Workload>,
    /// How many datagrams of the workload to draw
    #[arg(long, value_name = "N", default_value_t = 100_000, conflicts_with = "traces")]
    #[arg(value_parser = value_parser!(u64).range(1..))]
    count: u64,
    /// The seed for a workload's sizes, for --rate and for --copies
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
    /// Give the datagrams N SIDs in turn
    #[arg(long, value_name = "N")]
    sids: Option<NonZeroU32>,
    /// Give each source address of each trace its own SID
    #[arg(long, conflicts_with_all = ["sids", "workload"])]
    sid_by_source: bool,
    /// Run N copies of the traffic at once, each shifted in time and on SIDs of its own
    #[arg(long, value_name = "N", conflicts_with = "saturate")]
    #[arg(value_parser = value_parser!(u32).range(1..=i64::from(MAX_COPIES)))]
    copies: Option<u32>,
    /// Where --sids, --sid-by-source and --copies start counting [default: 1]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    first_sid: Option<u32>,
    /// Keep only packets from this IP address or network; repeat it for several
    #[arg(long, value_name = "ADDRESS[/PREFIX]", value_parser = network, value_delimiter = ',')]
    #[arg(conflicts_with = "workload")]
    source: Vec<IpNet>,
    /// A CSV file's columns, by name or by number from 1, as in time=1,bytes=len
    ///
    /// ROLE is time, delta (the time since the row before), bytes, minislots, sid, source or
    /// no_fragment. time and delta are in seconds, or take a unit as in time_ms or delta_us.
    #[arg(long, value_name = "ROLE=COLUMN,...", value_delimiter = ',')]
    #[arg(conflicts_with = "workload")]
    columns: Vec<Choice>,
    /// Cut IP packets longer than this, such as 1500, into frames that each repeat the headers
    #[arg(long, value_name = "BYTES", conflicts_with = "workload")]
    #[arg(value_parser = value_parser!(u16).range(LEAST_MTU..))]
    mtu: Option<u16>,
}

impl Args {
    /// The files that the traffic is read from.
    pub fn inputs(&self) -> Vec<Named<'_>> {
        self.traces.iter().map(|path| ("TRAFFIC", Some(path.as_path()))).collect()
    }

    /// Starts on the traffic, far enough to know whether it has times. For copies, it reads it all.
    pub fn open(&self) -> anyhow::Result<Traffic> {
        self.check_sids(self.copies)?;
        match self.copies {
            Some(copies) => self.record()?.copies(copies),
            None => self.stream(),
        }
    }

    /// Reads all of the traffic, for `plan` to make up to [`MAX_COPIES`] of it.
    pub fn record_for_plan(&self) -> anyhow::Result<Recording> {
        let wrong = |problem: &str| Err(WrongCall(problem.into()).into());
        if self.copies.is_some() {
            return wrong("plan finds the number of copies itself; drop --copies, or use replay");
        } else if self.saturate {
            return wrong("plan measures waits, which need times; drop --saturate");
        }
        self.check_sids(Some(1))?;
        self.record()
    }

    fn record(&self) -> anyhow::Result<Recording> {
        let traffic = self.stream()?;
        require_times(&traffic, "by which to shift copies")?;
        let _bar = Bar::show(&traffic);
        Recording::load(traffic)
    }

    fn stream(&self) -> anyhow::Result<Traffic> {
        let options = self.options();
        if let Some(workload) = self.workload {
            return Ok(Traffic::from_workload(workload, self.count, options));
        }
        let columns = Columns::new(&self.columns);
        let columns = columns.map_err(|problem| WrongCall(format!("--columns: {problem}")))?;
        files::check_inputs(&self.inputs())?;
        let inputs = self.traces.iter().map(|path| Input::open(path));
        let inputs: Vec<Input> = inputs.collect::<anyhow::Result<_>>()?;
        if !self.columns.is_empty() && inputs.iter().all(traffic::is_capture) {
            return Err(WrongCall("a capture has no columns; drop --columns".into()).into());
        }
        let reading = Reading { columns, sources: self.source.clone(), mtu: self.mtu };
        let traffic = Traffic::from_traces(inputs, options, &reading)?;
        if self.speed.is_some() {
            require_times(&traffic, "for --speed to scale")?;
        }
        Ok(traffic)
    }

    fn check_sids(&self, copies: Option<u32>) -> Result<(), WrongCall> {
        let counts_sids = self.sids.is_some() || self.sid_by_source || copies.is_some();
        if self.first_sid.is_some() && !counts_sids {
            return Err(WrongCall("--first-sid needs --sids, --sid-by-source or --copies".into()));
        }
        let sids = self.sids.map_or(1, NonZeroU32::get).checked_mul(copies.unwrap_or(1));
        match sids.and_then(|sids| self.options().first_sid.checked_add(sids - 1)) {
            Some(_) => Ok(()),
            None => Err(WrongCall(format!(
                "the SIDs would pass {}; lower --first-sid, --sids or --copies",
                u32::MAX
            ))),
        }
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
        Options { pace, sids, first_sid: self.first_sid.unwrap_or(1), seed: self.seed }
    }
}

fn require_times(traffic: &Traffic, purpose: &str) -> Result<(), WrongCall> {
    if traffic.is_timed() {
        return Ok(());
    }
    Err(WrongCall(format!("{} has no times {purpose}; --rate gives it some", traffic.name())))
}

fn network(text: &str) -> Result<IpNet, &'static str> {
    let network = text.parse().ok().or_else(|| text.parse::<IpAddr>().ok().map(IpNet::from));
    network.ok_or("expected an IP address or a network, such as 10.0.0.2 or 2001:db8::/32")
}

fn workload_parser() -> impl TypedValueParser<Value = &'static Workload> {
    PossibleValuesParser::new(Workload::all().map(|workload| workload.name))
        .try_map(|name| Workload::named(&name).ok_or("no such workload"))
}

fn positive(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok();
    let number = number.filter(|number: &f64| number.is_normal() && *number > 0.0);
    number.ok_or("expected a number above 0, such as 2.5")
}
