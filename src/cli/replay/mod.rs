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
    error::WrongCall,
    files::{self, Document, Stream},
    progress::Bar,
};
use crate::{
    config::Spec,
    docsis::{Framer, pcap},
    replay::{self, capture, grants, report, summary::setup::Call},
    scheduler::Policy,
    text::quoted,
};

#[derive(clap::Args)]
#[group(id = "replay")]
pub struct Args {
    /// Print one JSON object in place of the tables
    #[arg(long)]
    json: bool,
    /// Write every grant to this CSV file; `-` is standard output, in place of the tables
    #[arg(long, value_name = "FILE")]
    grants: Option<PathBuf>,
    /// Write one policy's MAPs as DOCSIS frames to this capture, for Wireshark; `-` as for --grants
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
    /// Write a self-contained HTML page with MAP timelines and waits; `-` as for --grants
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    #[command(flatten)]
    setup: setup::Args,
}

/// `arguments` are for the report to state.
pub fn run(args: Args, arguments: String) -> anyhow::Result<()> {
    let outputs = [("--grants", &args.grants), ("--pcap", &args.pcap), ("--report", &args.report)]
        .map(|(flag, path)| (flag, path.as_deref()));
    files::check(&args.setup.inputs(), &outputs, args.json)?;
    files::check_capture(args.pcap.as_deref())?;
    let paths = || outputs.iter().filter_map(|(_, path)| *path);
    let has_tables = !paths().any(files::is_standard);
    let (spec, policies) = (args.setup.spec()?, args.setup.policies());
    let framer = args.pcap.as_ref().map(|_| framer(&spec, &policies)).transpose()?;
    let mut traffic = args.setup.traffic.open()?;
    // Opened first, so that a wrong path does not cost a long run.
    let report = args.report.as_deref().map(Document::open).transpose()?;
    let open = |path| Stream::open(path, !has_tables && paths().count() == 1);
    let mut grants = args.grants.as_deref().map(open).transpose()?;
    let mut frames = args.pcap.as_deref().map(open).transpose()?.zip(framer);

    if let Some(grants) = &mut grants {
        grants.write(|out| grants::write_header(out, &spec.phy))?;
    }
    if let Some((frames, _)) = &mut frames {
        frames.write(pcap::write_header)?;
    }
    let bar = Bar::show(&traffic);
    let comparison = replay::compare(&spec, &policies, &mut traffic, |channel, map| {
        if let Some(grants) = &mut grants {
            grants.write(|out| grants::write(out, channel, map))?;
        }
        if let Some((frames, framer)) = &mut frames {
            frames.write(|out| capture::write(out, framer, spec.lead, channel, map))?;
        }
        Ok(())
    })?;
    drop(bar);

    grants.into_iter().chain(frames.map(|(frames, _)| frames)).try_for_each(Stream::finish)?;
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

/// What makes the frames of `--pcap`.
fn framer<'a>(spec: &'a Spec, policies: &[Policy]) -> Result<&'a Framer, WrongCall> {
    let framer = spec.docsis.as_ref().ok_or_else(|| {
        WrongCall(format!(
            "--pcap writes DOCSIS frames, but channel {} has none; give it [channel.docsis] in a --config file",
            quoted(&spec.name)
        ))
    })?;
    match policies {
        [_] => Ok(framer),
        _ => Err(WrongCall(format!(
            "--pcap writes the MAPs of one policy; choose it, as in --policy {}",
            spec.rules.policy.name()
        ))),
    }
}
