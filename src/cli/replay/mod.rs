//! `grantd replay`, which compares the policies on some traffic in virtual time, and `grantd plan`,
//! which replays ever more copies of it.

pub mod arguments;
mod json;
pub mod plan;
mod setup;
mod terminal;

use std::{
    io::{self, Write},
    path::PathBuf,
};

use super::{
    files::{self, Document, Stream},
    traffic::Bar,
};
use crate::replay::{self, grants, report, summary::setup::Call};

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
    setup: setup::Args,
}

/// `arguments` are for the report to state.
pub fn run(args: Args, arguments: String) -> anyhow::Result<()> {
    let outputs = [("--grants", args.grants.as_deref()), ("--report", args.report.as_deref())];
    files::check(&args.setup.inputs(), &outputs, args.json)?;
    let has_tables = !outputs.iter().any(|(_, path)| path.is_some_and(files::is_standard));
    let (spec, policies) = (args.setup.spec()?, args.setup.policies());
    let mut traffic = args.setup.traffic.open()?;
    // Opened first, so that a wrong path does not cost a long run.
    let report = args.report.as_deref().map(Document::open).transpose()?;
    let open_grants = |path| Stream::open(path, !has_tables && report.is_none());
    let mut grants = args.grants.as_deref().map(open_grants).transpose()?;

    if let Some(grants) = &mut grants {
        grants.write(|out| grants::write_header(out, &spec.phy))?;
    }
    let bar = Bar::show(&traffic);
    let comparison =
        replay::compare(&spec, &policies, &mut traffic, |policy, map| match &mut grants {
            Some(grants) => grants.write(|out| grants::write(out, &spec.phy, policy, map)),
            None => Ok(()),
        })?;
    drop(bar);

    grants.map(Stream::finish).transpose()?;
    let call = Call { name: traffic.name().into(), arguments, senders: traffic.senders() };
    if let Some(report) = report {
        report.write(|out| out.write_all(report::of_comparison(&call, &comparison).as_bytes()))?;
    }
    let mut out = io::stdout().lock();
    if args.json {
        let summary = json::Summary::of(&comparison, &call.senders);
        writeln!(out, "{}", serde_json::to_string(&summary)?)?;
    } else if has_tables {
        terminal::write_comparison(&mut out, &call, &comparison)?;
    }
    Ok(())
}
