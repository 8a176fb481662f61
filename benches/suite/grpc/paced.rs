//! 256 paced channels at 80% load: the MAPs that they miss, and how soon a top priority is answered.

use std::{
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, ensure};
use grantd::internals::{
    client::Client,
    proto::{datagram::Size, *},
};
use tokio::{sync::mpsc, task::JoinSet, time::sleep};
use tokio_stream::wrappers::ReceiverStream;

use super::{load, server::Server};
use crate::measure::{header, median};

const CHANNELS: usize = 256;
const CONNECTIONS: usize = 4;
const MAP_INTERVAL: Duration = Duration::from_millis(2);
const LEAD: Duration = Duration::from_millis(3);
/// Of the 100 minislots in a MAP's gap.
const OFFERED_MINISLOTS: i64 = 80;
/// Each channel gets one request for this many MAPs. The channels take turns.
const MAPS_A_REQUEST: usize = 5;
const URGENT_SID: u32 = 7;
pub const SPAN: Duration = Duration::from_secs(10);
const TURNS: usize = 5;

pub fn run() -> anyhow::Result<()> {
    let turns = (0..TURNS).map(|_| turn()).collect::<anyhow::Result<Vec<_>>>()?;
    header(&["measure", "median", "least", "most"]);
    for (row, (name, _)) in turns[0].iter().enumerate() {
        let values: Vec<f64> = turns.iter().map(|turn| turn[row].1).collect();
        let [least, most] =
            [f64::min, f64::max].map(|pick| values.iter().copied().fold(values[0], pick));
        println!("| {name} | {:.2} | {least:.2} | {most:.2} |", median(values));
    }
    Ok(())
}

fn settings(channels: usize) -> String {
    let channel = |number| {
        format!(
            "[[channel]]\nname = '{number}'\n[[channel.flow]]\nsid = {URGENT_SID}\npriority = 7\n"
        )
    };
    (0..channels).map(channel).collect()
}

fn turn() -> anyhow::Result<Vec<(&'static str, f64)>> {
    let (busy, quiet) = (Server::daemon(&settings(CHANNELS))?, Server::daemon(&settings(1))?);
    let counted = [
        "grantd_maps_total",
        "grantd_maps_missed_total",
        "grantd_datagrams_granted_total",
        "grantd_payload_bytes_total",
    ];
    let (before, cpu_before, start) = (busy.metrics(counted)?, busy.cpu_seconds()?, Instant::now());
    let (bare_missed, probes, loaded) = thread::scope(|scope| {
        let bare = scope.spawn(missed_by_a_bare_thread);
        let probes =
            scope.spawn(|| load::block_on(async { tokio::try_join!(probe(&busy), probe(&quiet)) }));
        let loaded = load::block_on(load_all(&busy, CHANNELS, OFFERED_MINISLOTS));
        (bare.join(), probes.join(), loaded)
    });
    let (cpu_seconds, seconds) = (busy.cpu_seconds()? - cpu_before, start.elapsed().as_secs_f64());
    let after = busy.metrics(counted)?;
    let [maps, missed, granted, bytes] = std::array::from_fn(|index| after[index] - before[index]);
    loaded?;
    let (busy_p99, quiet_p99) = probes.ok().context("a probe panicked")??;
    Ok(vec![
        ("payload, % of the gaps", 100.0 * bytes / 32.0 / (100.0 * (maps + missed))),
        ("thousand datagrams a second", granted / seconds / 1e3),
        ("MAPs missed, %", 100.0 * missed / (maps + missed)),
        (
            "the same by a bare sleeping thread, %",
            100.0 * bare_missed.ok().context("the bare thread panicked")?,
        ),
        ("request to grant at p99, top priority, ms", 1e3 * busy_p99),
        ("the same on an otherwise idle daemon, ms", 1e3 * quiet_p99),
        ("the daemon's cores", cpu_seconds / seconds),
        ("the daemon's peak resident memory, MB", busy.peak_megabytes()?),
    ])
}

/// The share of MAPs that a thread would miss if publishing took no time at all.
fn missed_by_a_bare_thread() -> f64 {
    let (start, maps) = (Instant::now(), SPAN.div_duration_f64(MAP_INTERVAL) as u32);
    let is_missed = |&map: &u32| {
        let due = start + MAP_INTERVAL * map;
        thread::sleep(due.saturating_duration_since(Instant::now()));
        due.elapsed() >= LEAD
    };
    (0..maps).filter(is_missed).count() as f64 / f64::from(maps)
}

async fn open(
    client: &Client,
    channel: usize,
) -> anyhow::Result<(mpsc::Sender<ScheduleRequest>, tonic::Streaming<ScheduleResponse>)> {
    let (requests, queue) = mpsc::channel(64);
    requests.send(ScheduleRequest { channel: channel.to_string(), ..Default::default() }).await?;
    Ok((requests, client.clone().schedule(ReceiverStream::new(queue)).await?.into_inner()))
}

/// One stream for each of the channels numbered below `channels`, with `offered` minislots a MAP.
pub async fn load_all(server: &Server, channels: usize, offered: i64) -> anyhow::Result<()> {
    let mut clients = Vec::new();
    for _ in 0..CONNECTIONS {
        clients.push(server.connect().await?);
    }
    let (mut senders, mut readers) = (Vec::new(), JoinSet::new());
    for channel in 0..channels {
        let (requests, mut responses) = open(&clients[channel % CONNECTIONS], channel).await?;
        senders.push((requests, load::cable(channel), 0));
        readers.spawn(async move {
            while let Some(response) = responses.message().await? {
                ensure!(response.rejections.is_empty(), "a datagram was rejected");
            }
            Ok(())
        });
    }
    let mut ticks = tokio::time::interval(MAP_INTERVAL);
    for map in 0..SPAN.div_duration_f64(MAP_INTERVAL) as usize {
        ticks.tick().await;
        for (requests, traffic, owed) in
            senders.iter_mut().skip(map % MAPS_A_REQUEST).step_by(MAPS_A_REQUEST)
        {
            *owed += offered * MAPS_A_REQUEST as i64;
            let mut request = ScheduleRequest::default();
            while *owed > 0
                && let Some(datagram @ Datagram { size: Some(Size::Minislots(size)), .. }) =
                    traffic.next()
            {
                *owed -= i64::from(size);
                request.datagrams.push(datagram);
            }
            requests.send(request).await?;
        }
    }
    drop(senders);
    readers.join_all().await.into_iter().collect()
}

/// Sends small urgent datagrams one by one. Returns the 99th percentile of the seconds until the
/// grant is back.
async fn probe(server: &Server) -> anyhow::Result<f64> {
    let (requests, mut responses) = open(&server.connect().await?, 0).await?;
    let datagram =
        Datagram { sid: URGENT_SID, size: Some(Size::Minislots(4)), ..Default::default() };
    let (start, mut waits, mut random) = (Instant::now(), Vec::new(), fastrand::Rng::with_seed(1));
    while start.elapsed() < SPAN {
        // At random, so that requests fall anywhere between two MAPs.
        sleep(Duration::from_micros(random.u64(1000..9000))).await;
        let sent = Instant::now();
        requests.send(ScheduleRequest { datagrams: vec![datagram], ..Default::default() }).await?;
        let response = responses.message().await?.context("the stream ended")?;
        ensure!(
            response.grants.iter().any(|grant| grant.last),
            "an urgent datagram was not granted whole"
        );
        waits.push(sent.elapsed().as_secs_f64());
    }
    waits.sort_by(f64::total_cmp);
    Ok(waits[waits.len() * 99 / 100])
}
