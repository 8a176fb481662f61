//! `serve --demo`: an ordinary client that feeds every channel, and prints how each fares.

use std::{
    error::Error,
    io::{self, Write},
    mem,
    sync::mpsc::{SyncSender, sync_channel},
    thread,
    time::Duration,
};

use anyhow::bail;
use tokio::{
    sync::mpsc,
    task::JoinSet,
    time::{Instant, MissedTickBehavior, interval, interval_at},
};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Status};

use crate::{
    client::{self, BATCH_DATAGRAMS, Client},
    proto::{
        self, ScheduleRequest, ScheduleResponse, WatchMapsRequest, WatchMapsResponse,
        allocation::Kind,
    },
    traffic::lively::Lively,
};

const STEP: Duration = Duration::from_millis(4);
/// The demand clock's flush leaves the end of a MAP empty, so it gets more at a time.
const DEMAND_STEP: Duration = Duration::from_millis(20);
/// After a stall, the traffic goes on rather than catching up.
const LONGEST_STEP: Duration = Duration::from_millis(50);
const REPORT_PERIOD: Duration = Duration::from_secs(2);
/// A policy that cannot carry the load gets less of it, rather than an endless queue.
const MAX_UNANSWERED: usize = 512;
const MAX_MAPS_PER_STEP: u64 = 1000;
const MAX_UNPRINTED_LINES: usize = 256;

/// Feeds the daemon that listens at `address`, until it stops.
pub async fn run(address: client::Address) -> anyhow::Result<()> {
    let mut lister = client::connect(&address, None).await?;
    let channels = client::list_channels(&mut lister, "").await?;
    drop(lister);

    let lines = start_printer()?;
    let width = channels.iter().map(|channel| channel.name.chars().count()).max();
    let mut feeds = JoinSet::new();
    for (seed, channel) in (1..).zip(channels) {
        // One connection would run out of streams on a daemon with many channels.
        let client = client::connect(&address, None).await?;
        let feed = Feed::new(channel, seed);
        feeds.spawn(feed.run(client, lines.clone(), width.unwrap_or(0)));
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

/// Prints from a thread of its own, so that a pipe which nobody reads cannot stall the daemon.
fn start_printer() -> io::Result<SyncSender<String>> {
    let (lines, unprinted) = sync_channel::<String>(MAX_UNPRINTED_LINES);
    let print = move || unprinted.iter().try_for_each(|line| writeln!(io::stdout(), "{line}"));
    thread::Builder::new().spawn(print)?;
    Ok(lines)
}

/// One channel's traffic, and what became of it.
struct Feed {
    channel: proto::Channel,
    traffic: Lively,
    unanswered: usize,
    /// What the MAPs since the last step offered. Missed MAPs offer nothing, and so add no load.
    offered_minislots: u64,
    /// Wall time that the manual clock has yet to advance by.
    unadvanced_ns: u64,
    tally: Tally,
}

/// Counts since the last report.
#[derive(Default)]
struct Tally {
    gap_minislots: u64,
    payload_minislots: u64,
    granted: u64,
    fragmented: u64,
}

impl Feed {
    fn new(channel: proto::Channel, seed: u64) -> Self {
        let largest_minislots = match channel.policy.as_str() {
            "nf" => channel.largest_gap,
            _ => channel.map_minislots,
        };
        Self {
            traffic: Lively::new(channel.minislot_bytes, largest_minislots, seed),
            unanswered: 0,
            offered_minislots: 0,
            unadvanced_ns: 0,
            tally: Tally::default(),
            channel,
        }
    }

    async fn run(
        mut self,
        mut client: Client,
        lines: SyncSender<String>,
        width: usize,
    ) -> Result<(), Status> {
        let name = self.channel.name.clone();
        let watch = WatchMapsRequest { channel: name.clone(), docsis: false };
        let mut maps = client.watch_maps(watch).await?.into_inner();
        let (requests, queued) = mpsc::channel(4);
        let mut responses = client.schedule(ReceiverStream::new(queued)).await?.into_inner();

        let step = if self.channel.clock == "demand" { DEMAND_STEP } else { STEP };
        let mut last_step = Instant::now();
        let (mut steps, mut reports) =
            (interval(step), interval_at(last_step + REPORT_PERIOD / 2, REPORT_PERIOD));
        steps.set_missed_tick_behavior(MissedTickBehavior::Skip);
        reports.set_missed_tick_behavior(MissedTickBehavior::Skip);
        loop {
            tokio::select! {
                response = responses.message() => match response? {
                    Some(response) => self.count_answers(&response),
                    None => return Ok(()),
                },
                map = maps.message() => match map? {
                    Some(map) => self.count_minislots(&map),
                    None => return Ok(()),
                },
                _ = steps.tick() => if let Ok(permit) = requests.try_reserve() {
                    let step = mem::replace(&mut last_step, Instant::now()).elapsed();
                    permit.send(self.request(step.min(LONGEST_STEP)));
                },
                // With nobody reading, the traffic goes on for the live page and the metrics.
                _ = reports.tick() => drop(lines.try_send(self.report(width))),
            }
        }
    }

    fn request(&mut self, step: Duration) -> ScheduleRequest {
        let channel = &self.channel;
        let (step_ns, interval_ns) = (step.as_nanos() as u64, channel.map_interval_ns.max(1));
        let offered_minislots = mem::take(&mut self.offered_minislots);
        let minislots = match channel.clock.as_str() {
            // It publishes only what is asked for, so wall time has to set the pace.
            "demand" => ratio(step_ns, interval_ns) * f64::from(channel.map_minislots),
            _ => offered_minislots as f64,
        };
        let room = MAX_UNANSWERED.saturating_sub(self.unanswered).min(BATCH_DATAGRAMS);
        let datagrams = self.traffic.during(step, minislots, room);
        self.unanswered += datagrams.len();

        let advance = (channel.clock == "manual").then(|| {
            let due_ns = self.unadvanced_ns + step_ns;
            self.unadvanced_ns = due_ns % interval_ns;
            (due_ns / interval_ns).min(MAX_MAPS_PER_STEP) as u32
        });
        ScheduleRequest {
            channel: channel.name.clone(),
            datagrams: datagrams.into_iter().map(client::encode).collect(),
            advance,
            flush: channel.clock == "demand",
            ..ScheduleRequest::default()
        }
    }

    fn count_answers(&mut self, response: &ScheduleResponse) {
        let mut answered = response.rejections.len();
        for grant in response.grants.iter().filter(|grant| grant.last) {
            answered += 1;
            self.tally.granted += 1;
            self.tally.fragmented += u64::from(grant.fragment > 0);
        }
        self.unanswered = self.unanswered.saturating_sub(answered);
    }

    fn count_minislots(&mut self, map: &WatchMapsResponse) {
        let tally = &mut self.tally;
        for allocation in &map.allocations {
            if matches!(allocation.kind(), Kind::Grant | Kind::Wasted | Kind::Idle) {
                tally.gap_minislots += u64::from(allocation.minislots);
                self.offered_minislots += u64::from(allocation.minislots);
            }
            if allocation.kind() == Kind::Grant {
                let payload = allocation.minislots.saturating_sub(allocation.overhead);
                tally.payload_minislots += u64::from(payload);
            }
        }
    }

    fn report(&mut self, name_width: usize) -> String {
        const BAR_CELLS: usize = 20;
        let tally = mem::take(&mut self.tally);
        let utilisation = ratio(tally.payload_minislots, tally.gap_minislots);
        let bar = "#".repeat((utilisation * BAR_CELLS as f64).round() as usize);
        format!(
            "{:<name_width$}  utilisation {:5.1}% [{bar:.<BAR_CELLS$}]  fragmentation {:4.1}% of {} datagrams",
            self.channel.name,
            100.0 * utilisation,
            100.0 * ratio(tally.fragmented, tally.granted),
            tally.granted,
        )
    }
}

fn ratio(part: u64, whole: u64) -> f64 {
    part as f64 / whole.max(1) as f64
}
