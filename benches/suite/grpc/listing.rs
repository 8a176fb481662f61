//! What an operator's questions cost: a listing of 100,000 flows, and the overview of 1,000 channels.
//!
//! Each is asked without pause for a while, in turns with a while of quiet, since a busy machine
//! makes a paced channel miss some MAPs by itself.

use std::{
    thread::{self, sleep},
    time::{Duration, Instant},
};

use anyhow::{anyhow, ensure};
use grantd::internals::proto::{datagram::Size, list_flows_request::Order, *};
use prost::Message;
use tokio::runtime;

use super::{paced_load::load_all, server::Server};
use crate::measure::{header, median};

const FLOWS: u32 = 100_000;
const CHANNELS: usize = 1000;
/// Idle channels sleep and cannot miss a MAP, so these get 80% of their 142 gap minislots.
const LOADED_CHANNELS: usize = 100;
const OFFERED: i64 = 114;
const TURNS: usize = 4;
const SPAN: Duration = Duration::from_secs(1);

pub fn flows() -> anyhow::Result<()> {
    let server =
        Server::daemon(&format!("[limits]\nflows = {FLOWS}\n[[channel]]\nmax_backlog = '1m'"))?;
    let runtime = runtime::Builder::new_current_thread().enable_all().build()?;
    let mut client = runtime.block_on(server.connect())?;
    runtime.block_on(async {
        let datagram = |sid| Datagram { sid, size: Some(Size::Minislots(1)), ..Default::default() };
        let datagrams = (1..=FLOWS).map(datagram).collect();
        let request = tokio_stream::once(ScheduleRequest { datagrams, ..Default::default() });
        let mut responses = client.schedule(request).await?.into_inner();
        while responses.message().await?.is_some() {}
        anyhow::Ok(())
    })?;

    write_header("listing");
    for (name, limit, order) in [
        ("the busiest 100", 100, Order::Unspecified),
        ("the busiest 10,000", 10_000, Order::Unspecified),
        ("the 100 with most waiting", 100, Order::Waiting),
    ] {
        let request = ListFlowsRequest { limit, order: order.into(), ..Default::default() };
        write_row(name, &server, || {
            let listing = runtime.block_on(client.list_flows(request.clone()))?.into_inner();
            ensure!(listing.total == FLOWS, "the channel remembers {} flows", listing.total);
            Ok(listing.encoded_len())
        })?;
    }
    Ok(())
}

pub fn overview() -> anyhow::Result<()> {
    let channel = |number| match number {
        ..LOADED_CHANNELS => format!("[[channel]]\nname = '{number}'\nmax_backlog = '1m'\n"),
        _ => format!("[[channel]]\nname = 'upstream-{number}'\n"),
    };
    let server = Server::daemon(&(0..CHANNELS).map(channel).collect::<String>())?;
    let runtime = runtime::Builder::new_current_thread().enable_all().build()?;
    let load = load_all(&server, LOADED_CHANNELS, OFFERED, (2 * TURNS as u32 + 1) * SPAN);
    write_header("page");
    thread::scope(|scope| {
        let row =
            scope.spawn(|| write_row("the overview", &server, || Ok(server.page("/")?.len())));
        runtime.block_on(load)?;
        row.join().map_err(|_| anyhow!("asking for the overview panicked"))?
    })
}

fn write_header(what: &str) {
    header(&[what, "size", "takes", "MAPs missed meanwhile", "and when nobody asks"]);
}

/// `ask` returns the size of the answer.
fn write_row(
    name: &str,
    server: &Server,
    mut ask: impl FnMut() -> anyhow::Result<usize>,
) -> anyhow::Result<()> {
    let counted = ["grantd_maps_total", "grantd_maps_missed_total"];
    let (mut bytes, mut seconds, mut maps) = (0, Vec::new(), [[0.0; 2]; 2]);
    for turn in 0..2 * TURNS {
        let (before, start) = (server.metrics(counted)?, Instant::now());
        while turn % 2 == 0 && start.elapsed() < SPAN {
            let asked = Instant::now();
            bytes = ask()?;
            seconds.push(asked.elapsed().as_secs_f64());
        }
        sleep(SPAN.saturating_sub(start.elapsed()));
        for ((sum, after), before) in
            maps[turn % 2].iter_mut().zip(server.metrics(counted)?).zip(before)
        {
            *sum += after - before;
        }
    }
    let [asking, quiet] =
        maps.map(|[published, missed]| format!("{missed} of {}", published + missed));
    let (kilobytes, milliseconds) = (bytes as f64 / 1e3, median(seconds) * 1e3);
    println!("| {name} | {kilobytes:.0} KB | {milliseconds:.1} ms | {asking} | {quiet} |");
    Ok(())
}
