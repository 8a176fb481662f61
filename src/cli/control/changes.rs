//! `grantd changes`: shows and saves what was set through `ControlService`, and sets it again.

use std::{
    io::{self, Write},
    path::{Path, PathBuf},
};

use anyhow::ensure;
use serde::Serialize;
use tracing::error;

use super::{
    Target,
    saved::{Channel, Reservation, Rule, Saved},
    table,
};
use crate::{
    cli::{
        choice::choose_channel,
        error::WrongCall,
        files::{Document, is_standard},
    },
    client::{self, ControlClient, Controller, Refused},
    proto::{FlowRule, ListChangesRequest, ReserveRequest, SetFlowsRequest},
    text::{counted, quoted},
    transport::MAX_FLOWS_A_CALL,
};

#[derive(clap::Args)]
#[command(mut_arg("channel", |it| it.help("Only this channel. A router needs it [default: all]")))]
pub struct Args {
    /// Write them to this JSON file
    #[arg(long, value_name = "FILE", conflicts_with = "apply")]
    save: Option<PathBuf>,
    /// Make the changes in this saved file. What the daemon has already stays
    #[arg(long, value_name = "FILE")]
    apply: Option<PathBuf>,
    #[command(flatten)]
    target: Target,
}

#[derive(Default, Serialize)]
struct Totals {
    rules: usize,
    reservations: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    refused: Option<usize>,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let target = &args.target;
    match (&args.save, &args.apply) {
        (Some(path), _) => save(target, path),
        (_, Some(path)) => apply(target, path),
        _ if target.json => target.print(&fetch(target)?, ""),
        _ => Ok(table::write(&mut io::stdout().lock(), &fetch(target)?)?),
    }
}

fn fetch(target: &Target) -> anyhow::Result<Saved> {
    target.run(async |daemon| {
        let listed = client::list_channels(&mut daemon.scheduler, target.route()).await?;
        let names = listed.into_iter().map(|channel| channel.name).collect();
        let mut channels = Vec::new();
        for name in chosen(names, String::as_str, target)? {
            let request = ListChangesRequest { channel: name.clone() };
            let changes = daemon.call(&name, ControlClient::list_changes, request).await?;
            let reservations = changes.reservations.into_iter().map(Reservation::try_from);
            channels.push(Channel {
                name,
                rules: changes.rules.into_iter().map(Rule::from).collect(),
                reservations: reservations.collect::<Result<_, _>>()?,
            });
        }
        Ok(Saved { channels })
    })
}

/// The one that `--channel` names, or all without that flag.
fn chosen<T>(mut all: Vec<T>, name: fn(&T) -> &str, target: &Target) -> Result<Vec<T>, WrongCall> {
    if target.channel.is_none() {
        return Ok(all);
    }
    let place =
        choose_channel(&all.iter().map(name).collect::<Vec<_>>(), target.channel.as_deref())?;
    Ok(vec![all.swap_remove(place)])
}

fn save(target: &Target, path: &Path) -> anyhow::Result<()> {
    let (file, saved) = (Document::open(path)?, fetch(target)?);
    file.write(|out| {
        serde_json::to_writer_pretty(&mut *out, &saved)?;
        writeln!(out)
    })?;
    let totals = Totals {
        rules: saved.channels.iter().map(|it| it.rules.len()).sum(),
        reservations: saved.channels.iter().map(|it| it.reservations.len()).sum(),
        refused: None,
    };
    if is_standard(path) { Ok(()) } else { totals.print(target, "saved") }
}

/// A refusal does not stop it, since one call that no longer fits must not cost all the others.
fn apply(target: &Target, path: &Path) -> anyhow::Result<()> {
    let saved = Saved::read(path)?;
    let channels = chosen(saved.channels, |channel| &channel.name, target)?;
    let (mut totals, mut refused) = (Totals::default(), 0);
    let mut count = |outcome: anyhow::Result<()>, made: &mut usize, count, what: String| {
        match outcome {
            Ok(()) => *made += count,
            Err(error) if error.downcast_ref().is_some_and(Refused::concerns_only_the_request) => {
                error!("{what}: {error}");
                refused += count;
            }
            Err(error) => return Err(error),
        }
        Ok(())
    };
    target.run(async |daemon| {
        for Channel { name, rules, reservations } in &channels {
            let place = format!("channel {}", quoted(name));
            let outcome = set_rules(daemon, name, rules).await;
            count(outcome, &mut totals.rules, rules.len(), place.clone())?;
            for saved in reservations {
                let request =
                    ReserveRequest { channel: name.clone(), reservation: Some(saved.into()) };
                let outcome = daemon.call(name, ControlClient::reserve, request).await.map(drop);
                let what = format!("{place}, reservation {}", quoted(&saved.name));
                count(outcome, &mut totals.reservations, 1, what)?;
            }
        }
        Ok(())
    })?;
    let printed = Totals { refused: Some(refused), ..totals }.print(target, "applied");
    ensure!(
        refused == 0,
        "the daemon refused {}; it is safe to apply the file again",
        counted(refused as u64, "change")
    );
    printed
}

async fn set_rules(daemon: &mut Controller, channel: &str, rules: &[Rule]) -> anyhow::Result<()> {
    let without_minimum = |rule: &Rule| FlowRule {
        min_rate_bps: None,
        max_burst_bytes: rule.max_rate_bps.and(rule.max_burst_bytes),
        ..rule.into()
    };
    // A minimum rate in an early call may need the room that a rule in a later call frees.
    let needs_two_passes =
        rules.len() > MAX_FLOWS_A_CALL && rules.iter().any(|rule| rule.min_rate_bps.is_some());
    let first_pass = rules.iter().filter(|_| needs_two_passes).map(without_minimum).collect();
    let passes: [Vec<FlowRule>; 2] = [first_pass, rules.iter().map(FlowRule::from).collect()];
    for rules in passes.iter().flat_map(|rules| rules.chunks(MAX_FLOWS_A_CALL)) {
        let request = SetFlowsRequest { channel: channel.into(), rules: rules.into() };
        daemon.call(channel, ControlClient::set_flows, request).await?;
    }
    Ok(())
}

impl Totals {
    fn print(&self, target: &Target, verb: &str) -> anyhow::Result<()> {
        let rules = counted(self.rules as u64, "rule");
        let reservations = counted(self.reservations as u64, "reservation");
        target.print(self, &format!("{verb} {rules} and {reservations}"))
    }
}
