//! `grantd send`.

use std::{
    io::{self, Write},
    time::Instant,
};

use serde::Serialize;

use super::{progress::Bar, remote, table, traffic};
use crate::{
    client::{self, Summary},
    text::grouped,
};

#[derive(clap::Args)]
pub struct Args {
    /// The channel, if the daemon has several
    #[arg(long, value_name = "NAME")]
    channel: Option<String>,
    /// Print the summary as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    traffic: traffic::Args,
    #[command(flatten)]
    remote: remote::Args,
}

#[derive(Serialize)]
struct Report {
    #[serde(flatten)]
    summary: Summary,
    seconds: f64,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let traffic = args.traffic.open()?;
    let report = args.remote.run(async |mut client| {
        let channel = remote::channel(&mut client, args.channel.as_deref()).await?;
        let _bar = Bar::show(&traffic);
        let start = Instant::now();
        let summary = client::send(client, &channel, traffic).await?;
        Ok(Report { summary, seconds: start.elapsed().as_secs_f64() })
    })?;

    let out = &mut io::stdout().lock();
    if args.json {
        writeln!(out, "{}", serde_json::to_string(&report)?)?;
    } else {
        write_table(out, &report)?;
    }
    Ok(())
}

fn write_table(out: &mut impl Write, Report { summary, seconds }: &Report) -> io::Result<()> {
    let row = |name: &str, value: u64| vec![name.to_owned(), grouped(value)];
    let mut rows = vec![
        row("bytes", summary.bytes),
        row("granted", summary.granted),
        row("rejected", summary.rejected),
    ];
    let reasons = summary.rejected_by_reason.iter();
    rows.extend(reasons.map(|(reason, &rejected)| row(&format!("  {reason}"), rejected)));
    rows.extend([row("fragmented", summary.fragmented), row("cuts", summary.cuts)]);
    let rare = [("concatenated", summary.concatenated), ("resent", summary.resent)].into_iter();
    rows.extend(rare.filter(|&(_, count)| count > 0).map(|(name, count)| row(name, count)));
    rows.push(vec!["seconds".to_owned(), format!("{seconds:.3}")]);
    rows.push(row("datagrams a second", (summary.datagrams as f64 / seconds) as u64));
    table::write(out, &["datagrams", &grouped(summary.datagrams)], &rows)
}
