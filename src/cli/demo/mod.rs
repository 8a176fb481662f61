//! `serve --demo`: a small head end inside the daemon.
//!
//! Each channel's traffic comes from a `feed`, which is an ordinary client. Tiers and calls go
//! through the channel's [`Control`], so `ControlService` need not be on.

mod feed;
#[cfg(test)]
mod tests;

use std::{
    error::Error,
    io::{self, Write},
    sync::mpsc::{SyncSender, sync_channel},
    thread,
    time::Duration,
};

use anyhow::bail;
use tokio::{task::JoinSet, time::sleep};
use tonic::Code;
use tracing::debug;

use self::feed::Feed;
use crate::{
    client,
    config::Spec,
    daemon::{Control, own_rule},
    proto::{Reservation, allocation::Kind, reservation},
    scheduler::{FlowRule, Invalid, Tier, Tiers},
    traffic::modems::Modems,
};

const MAX_UNPRINTED_LINES: usize = 256;

const CALL_NAME: &str = "demo call";
/// G.711 in RTP, with its headers.
const CALL_BYTES: u32 = 230;
const CALL_PERIOD: Duration = Duration::from_millis(20);
const CALL_LENGTH: Duration = Duration::from_secs(5);
const BETWEEN_CALLS: Duration = Duration::from_secs(3);

/// Prints `greeting`, and feeds the `channels` of the daemon at `address` until it stops.
pub async fn run(
    address: client::Address,
    channels: Vec<Control>,
    greeting: String,
) -> anyhow::Result<()> {
    let lines = start_printer()?;
    drop(lines.try_send(greeting));
    let width = channels.iter().map(|it| it.spec().name.chars().count()).max().unwrap_or(0);
    let (mut feeds, mut calls) = (JoinSet::new(), JoinSet::new());
    for (seed, control) in (1..).zip(channels) {
        let spec = control.spec();
        let modems = Modems::new(&spec.phy, &spec.rules, &provision(&control, &spec).await?, seed);
        let light: Vec<String> = modems.light_sids().map(|sid| sid.to_string()).collect();
        let mut line = format!("{:<width$}  light flows: SID {}", spec.name, light.join(", "));
        if let Some(sid) = modems.spare_sid(&spec.rules) {
            line += &format!("; a call that comes and goes: SID {sid}");
            calls.spawn(place_calls(control, call(&spec, sid)));
        }
        drop(lines.try_send(line));
        // One connection would run out of streams on a daemon with many channels.
        let client = client::connect(&address, None).await?;
        feeds.spawn(Feed::new(&spec, modems).run(client, lines.clone(), width));
    }
    while let Some(outcome) = feeds.join_next().await {
        match outcome? {
            Err(status) if status.code() != Code::Unavailable && status.source().is_none() => {
                bail!("the demo was refused: {}", client::describe(&status));
            }
            _daemon_stopped => {}
        }
    }
    Ok(())
}

/// The tiers of the settings. A channel that has none is given the demo's.
async fn provision(control: &Control, spec: &Spec) -> anyhow::Result<Tiers> {
    if spec.rules.tiers.iter().next().is_some() {
        return Ok(Tiers::clone(&spec.rules.tiers));
    }
    let tiers = own_tiers()?;
    let rules = tiers.iter().flat_map(|it| it.sids.clone().map(|sid| own_rule(sid, &it.rule)));
    if let Err(status) = control.set_flows(rules.collect()).await {
        debug!(channel = spec.name, "the demo's tiers were refused: {}", status.message());
    }
    Ok(tiers)
}

/// Signalling, business and residential.
fn own_tiers() -> Result<Tiers, Invalid> {
    let plain = FlowRule::default;
    let tiers = [
        (7..=7, FlowRule { priority: 7, max_rate_bps: Some(64_000), ..plain() }),
        (11..=14, FlowRule { weight: 4, ..plain() }),
        (21..=24, FlowRule { max_rate_bps: Some(3_000_000), ..plain() }),
    ];
    Tiers::new(tiers.map(|(sids, rule)| Tier { sids, rule }).into())
}

fn call(spec: &Spec, sid: u32) -> Reservation {
    let tempo = spec.phy.tempo;
    let maps = tempo.map_at(CALL_PERIOD).0.max(1) as u32;
    Reservation {
        name: CALL_NAME.into(),
        kind: Kind::Unsolicited.into(),
        sid,
        size: Some(reservation::Size::Bytes(CALL_BYTES)),
        period: maps * tempo.map_minislots,
        offset: None,
    }
}

/// A channel that has no room for the call goes without.
async fn place_calls(control: Control, call: Reservation) {
    loop {
        if let Err(status) = control.reserve(call.clone()).await {
            debug!("the demo's call was refused: {}", status.message());
        }
        sleep(CALL_LENGTH).await;
        drop(control.release(call.name.clone()).await);
        sleep(BETWEEN_CALLS).await;
    }
}

/// Prints from a thread of its own, so that a pipe which nobody reads cannot stall the daemon.
fn start_printer() -> io::Result<SyncSender<String>> {
    let (lines, unprinted) = sync_channel::<String>(MAX_UNPRINTED_LINES);
    let print = move || unprinted.iter().try_for_each(|line| writeln!(io::stdout(), "{line}"));
    thread::Builder::new().spawn(print)?;
    Ok(lines)
}
