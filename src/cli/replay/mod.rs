//! `grantd replay`: compares the policies on some traffic, in virtual time.

mod json;

use std::{
    io::{self, Write},
    path::PathBuf,
};

use super::{
    WrongCall,
    files::{self, Document, Stream},
    settings::{ChannelArgs, choose_channel, one_of},
    table,
    traffic::{self, Bar},
};
use crate::{
    channel::Policy,
    config::{Overrides, Spec},
    replay::{
        self, Comparison, grants, report,
        summary::{self, Table},
    },
};

const FLOWS_SHOWN: usize = 10;

#[derive(clap::Args)]
#[group(id = "replay")]
pub struct Args {
    /// Print one JSON object in place of the tables
    #[arg(long)]
    json: bool,
    /// Write every grant to this CSV file; `-` is standard output, in place of the tables
    #[arg(long, value_name = "FILE")]
    grants: Option<PathBuf>,
    /// Write a self-contained HTML page with MAP timelines and waits; `-` as for --grants
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    #[command(flatten)]
    traffic: traffic::Args,
    #[command(flatten)]
    channels: ChannelArgs,
    /// Which channel of the settings to use, if they have several
    #[arg(long, value_name = "NAME")]
    channel: Option<String>,
    /// The policies to compare [default: all]
    #[arg(long, env = "GRANTD_POLICY", value_name = "POLICY,...", value_delimiter = ',')]
    #[arg(value_parser = one_of(&Policy::ALL, Policy::name))]
    policy: Vec<Policy>,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let outputs = [("--grants", args.grants.as_deref()), ("--report", args.report.as_deref())];
    let mut inputs = args.traffic.inputs();
    inputs.push(("--config", args.channels.path()));
    files::check(&inputs, &outputs, args.json)?;
    let has_tables = !outputs.iter().any(|(_, path)| path.is_some_and(files::is_standard));
    let spec = args.spec()?;
    let traffic = args.traffic.open()?;
    let name = traffic.name().to_owned();
    // Opened first, so that a wrong path does not cost a long run.
    let report = args.report.as_deref().map(Document::open).transpose()?;
    let open_grants = |path| Stream::open(path, !has_tables && report.is_none());
    let mut grants = args.grants.as_deref().map(open_grants).transpose()?;

    if let Some(grants) = &mut grants {
        grants.write(|out| writeln!(out, "{}", grants::HEADER))?;
    }
    let bar = Bar::show(&traffic);
    let comparison =
        replay::compare(&spec, &args.policies(), traffic, |policy, map| match &mut grants {
            Some(grants) => grants.write(|out| grants::write(out, spec.phy.tempo, policy, map)),
            None => Ok(()),
        })?;
    drop(bar);

    grants.map(Stream::finish).transpose()?;
    if let Some(report) = report {
        report.write(|out| out.write_all(report::page(&name, &comparison).as_bytes()))?;
    }
    let mut out = io::stdout().lock();
    if args.json {
        writeln!(out, "{}", serde_json::to_string(&json::Summary::of(&comparison))?)?;
    } else if has_tables {
        print(&mut out, &name, &comparison)?;
    }
    Ok(())
}

impl Args {
    fn spec(&self) -> Result<Spec, WrongCall> {
        let mut channels = self.channels.load(Overrides::default())?.channels;
        let names: Vec<&str> = channels.iter().map(|spec| spec.name.as_str()).collect();
        let place = choose_channel(&names, self.channel.as_deref())?;
        Ok(channels.swap_remove(place))
    }

    /// In the order asked for, each once.
    fn policies(&self) -> Vec<Policy> {
        let mut policies = Vec::new();
        for &policy in &self.policy {
            if !policies.contains(&policy) {
                policies.push(policy);
            }
        }
        if policies.is_empty() { Policy::ALL.into() } else { policies }
    }
}

fn print(out: &mut impl Write, name: &str, comparison: &Comparison) -> io::Result<()> {
    let name = name.replace(char::is_control, "\u{fffd}");
    writeln!(out, "{name}: {}", summary::traffic(comparison))?;
    writeln!(out, "{}\n", summary::channel(comparison))?;
    let Table { header, rows } = summary::policies(comparison);
    table::write(out, &header, &rows)?;
    let groups = [
        ("By priority", summary::priorities(comparison)),
        ("The busiest flows", summary::flows(comparison, FLOWS_SHOWN)),
    ];
    for (title, groups) in groups {
        if let Some(Table { header, rows }) = groups {
            writeln!(out, "\n{title}: {}", summary::GROUP_CELLS)?;
            table::write(out, &header, &rows)?;
        }
    }
    let notes = summary::notes(comparison);
    if !notes.is_empty() {
        writeln!(out, "\n{}", notes.join("\n"))?;
    }
    Ok(())
}
