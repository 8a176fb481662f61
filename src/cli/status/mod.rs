//! `grantd status`.

mod json;
mod look;
mod terminal;

use std::{
    io::{self, IsTerminal, Write},
    ops::RangeInclusive,
    time::Duration,
};

use clap::builder::TypedValueParser;

use self::look::{Status, look};
use super::{choice::one_of, error::WrongCall, remote};
use crate::{
    client::list_channels,
    config,
    proto::{ListFlowsRequest, list_flows_request::Order},
    status::flows::{MAX_LISTED, ORDERS},
    text::grouped,
};

const REDRAW_PERIOD: Duration = Duration::from_secs(1);
/// Moves to the top left corner, and clears the screen from there.
const CLEAR: &[u8] = b"\x1b[H\x1b[J";

#[derive(clap::Args)]
pub struct Args {
    /// Show only this channel, and its busiest flows
    #[arg(long, value_name = "NAME")]
    channel: Option<String>,
    /// Show these flows: SIDs or ranges, as in 7,100-199
    #[arg(long, value_name = "SIDS", value_delimiter = ',', value_parser = sids)]
    sid: Vec<RangeInclusive<u32>>,
    /// Show this many flows [default: 20]
    #[arg(long, value_name = "N", conflicts_with = "sid", value_parser = clap::value_parser!(u32).range(1..=MAX_LISTED as i64))]
    limit: Option<u32>,
    /// Rank the flows by this column [default: rate]
    #[arg(long, value_name = "COLUMN", conflicts_with = "sid", value_parser = order())]
    sort: Option<Order>,
    /// Show it again every second
    #[arg(long)]
    watch: bool,
    /// Print one JSON object, or with --watch one a line
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    remote: remote::Args,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let mut listing = args.listing()?;
    args.remote.run(async |mut client| {
        match &mut listing {
            Some(listing) => {
                listing.channel = remote::channel(&mut client, args.channel.as_deref()).await?.name
            }
            // A first call says what to check if this is no daemon that we can talk to.
            None => drop(list_channels(&mut client, "").await?),
        }
        loop {
            args.print(&look(&mut client, listing.as_ref()).await?)?;
            if !args.watch {
                return Ok(());
            }
            tokio::time::sleep(REDRAW_PERIOD).await;
        }
    })
}

impl Args {
    /// Which flows the flags ask for, if any. Its channel is left empty.
    fn listing(&self) -> Result<Option<ListFlowsRequest>, WrongCall> {
        let sids: Vec<u32> = self.sid.iter().cloned().flatten().take(MAX_LISTED + 1).collect();
        if sids.len() > MAX_LISTED {
            let most = grouped(MAX_LISTED as u64);
            return Err(WrongCall(format!(
                "--sid names over {most} SIDs; ask for fewer at a time"
            )));
        }
        let is_wanted = self.channel.is_some()
            || !sids.is_empty()
            || self.limit.is_some()
            || self.sort.is_some();
        Ok(is_wanted.then(|| ListFlowsRequest {
            channel: String::new(),
            sids,
            limit: self.limit.unwrap_or(20),
            order: self.sort.unwrap_or_default().into(),
        }))
    }

    /// In one write, so that a redrawn screen does not flicker.
    fn print(&self, status: &Status) -> io::Result<()> {
        let (mut text, mut out) = (Vec::new(), io::stdout().lock());
        if self.json {
            writeln!(text, "{}", json::of(status))?;
        } else {
            let is_redrawn = self.watch && out.is_terminal();
            text.extend(if is_redrawn { CLEAR } else { b"" });
            terminal::write(&mut text, status)?;
            text.extend((self.watch && !is_redrawn).then_some(b'\n'));
        }
        out.write_all(&text).and_then(|()| out.flush())
    }
}

/// As in the settings, and SID 0 too.
fn sids(text: &str) -> Result<RangeInclusive<u32>, String> {
    match text.trim() {
        "0" => Ok(0..=0),
        text => config::sids(text).map_err(|expected| format!("expected 0, {expected}")),
    }
}

fn order() -> impl TypedValueParser<Value = Order> {
    one_of(&ORDERS, |(name, _)| name).map(|(_, order)| order)
}
