//! `grantd reserve` and `grantd release`.

use std::time::Duration;

use anyhow::Context;
use clap::ArgGroup;
use serde_json::json;

use super::{
    Target,
    saved::{Kind, Reservation},
};
use crate::{
    cli::{error::WrongCall, quantities},
    client::ControlClient,
    proto::{self, ReleaseRequest, ReserveRequest, reservation::Size},
    text::{counted, quoted, round_time},
};

#[derive(clap::Args)]
#[command(group(ArgGroup::new("size").required(true)), group(ArgGroup::new("rhythm").required(true)))]
pub struct Args {
    /// What to call it, within its channel
    name: String,
    /// What it is for
    #[arg(long, value_enum, ignore_case = true, default_value = "unsolicited")]
    kind: Kind,
    /// Whose it is. An unsolicited grant needs one, and a request region with one is a poll
    #[arg(long, default_value_t = 0, hide_default_value = true)]
    sid: u32,
    /// Its size, as that of a datagram of this SID
    #[arg(long, group = "size", value_parser = quantities::bytes)]
    bytes: Option<u32>,
    /// Its size in minislots
    #[arg(long, group = "size")]
    minislots: Option<u32>,
    /// How often it comes, like 20ms: a divisor or a multiple of a MAP's time
    #[arg(long, group = "rhythm", value_name = "TIME", value_parser = quantities::time)]
    every: Option<Duration>,
    /// The same in minislots
    #[arg(long, group = "rhythm", value_name = "MINISLOTS")]
    period: Option<u32>,
    /// Where it starts in each period [default: where it splits the fewest gaps]
    #[arg(long, value_name = "MINISLOTS")]
    offset: Option<u32>,
    #[command(flatten)]
    target: Target,
}

#[derive(clap::Args)]
pub struct ReleaseArgs {
    /// The name that it was reserved under
    name: String,
    #[command(flatten)]
    target: Target,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let response = args.target.run_on_channel(async |daemon, channel| {
        let period = args.every.map(|every| period_of(every, &channel)).transpose()?;
        let reservation = Some(proto::Reservation {
            name: args.name.clone(),
            kind: args.kind.on_the_wire().into(),
            sid: args.sid,
            size: args.bytes.map(Size::Bytes).or(args.minislots.map(Size::Minislots)),
            period: period.or(args.period).unwrap_or_default(),
            offset: args.offset,
        });
        let request = ReserveRequest { channel: channel.name.clone(), reservation };
        daemon.call(&channel.name, ControlClient::reserve, request).await
    })?;
    let (placed, map_number) = (response.reservation, response.map_number);
    let placed = Reservation::try_from(placed.context("the daemon's answer is empty")?)?;
    let text = format!(
        "reserved {}: {} at offset {} in every {}, from MAP {map_number} on",
        quoted(&placed.name),
        counted(placed.minislots.into(), "minislot"),
        placed.offset,
        placed.period,
    );
    args.target.print(&json!({ "reservation": placed, "map_number": map_number }), &text)
}

pub fn release(ReleaseArgs { name, target }: &ReleaseArgs) -> anyhow::Result<()> {
    let proto::ReleaseResponse { map_number, existed } =
        target.run_on_channel(async |daemon, channel| {
            let request = ReleaseRequest { channel: channel.name.clone(), name: name.clone() };
            daemon.call(&channel.name, ControlClient::release, request).await
        })?;
    let text = match existed {
        true => format!("released {}, from MAP {map_number} on", quoted(name)),
        false => format!("there was no reservation {}", quoted(name)),
    };
    target.print(&json!({ "existed": existed, "map_number": map_number }), &text)
}

/// The minislots that pass in `every`. It is not rounded, since a call that drifts is of no use.
fn period_of(every: Duration, channel: &proto::Channel) -> Result<u32, WrongCall> {
    let (map, map_ns) = (u128::from(channel.map_minislots), u128::from(channel.map_interval_ns));
    let scaled = every.as_nanos() * map;
    let period = scaled.checked_div(map_ns).filter(|period| period * map_ns == scaled);
    let period = period.filter(|&period| period.max(map).is_multiple_of(period.min(map)));
    period.and_then(|period| period.try_into().ok()).ok_or_else(|| {
        WrongCall(format!(
            "--every is {}, but must be a multiple of this channel's MAP of {}, or divide its {map} minislots evenly",
            humantime::format_duration(every),
            round_time(map_ns as f64 / 1e9)
        ))
    })
}
