//! What changing a running daemon costs: the time of `Reserve`, missed MAPs, memory, and packing.

use std::{
    fs, thread,
    time::{Duration, Instant},
};

use anyhow::{Context, ensure};
use futures_util::future::try_join_all;
use grantd::internals::{client::ControlClient, proto::*};
use tempfile::NamedTempFile;
use tokio::time::interval;
use tonic::Code;

use super::{
    load::{self, block_on},
    paced_load::load_all,
    server::Server,
};
use crate::measure::{header, median};

/// Requests in each MAP of 160 minislots, and ranging in every 500th.
const FIXED: &str = "fixed = [{ kind = 'request', minislots = 8, period = 160 }, { kind = 'ranging', minislots = 40, period = 80000, offset = 120 }]";
/// 200 bytes every 20 ms.
const CALL_MINISLOTS: u32 = 7;
const CALL_PERIOD: u32 = 1600;
const SPAN: Duration = Duration::from_secs(10);
const TURNS: usize = 3;

/// A daemon, and its settings file.
struct Daemon {
    server: Server,
    file: NamedTempFile,
}

impl Daemon {
    fn start(settings: &str) -> anyhow::Result<Self> {
        let file = NamedTempFile::new()?;
        fs::write(&file, settings)?;
        Ok(Self { server: Server::controlled(file.path())?, file })
    }

    async fn reload(
        &self,
        control: &mut ControlClient,
        settings: &str,
    ) -> anyhow::Result<ReloadResponse> {
        fs::write(&self.file, settings)?;
        Ok(control.reload(ReloadRequest {}).await?.into_inner())
    }

    /// The MAPs that were published and those that were missed, on all channels but `changed`.
    fn maps(&self) -> anyhow::Result<[f64; 2]> {
        let [maps, missed, changed_maps, changed_missed] = self.server.metrics([
            "grantd_maps_total",
            "grantd_maps_missed_total",
            "grantd_maps_total{channel=\"changed\"",
            "grantd_maps_missed_total{channel=\"changed\"",
        ])?;
        Ok([maps - changed_maps, missed - changed_missed])
    }

    fn resident_megabytes(&self) -> anyhow::Result<f64> {
        Ok(self.server.metrics(["process_resident_memory_bytes"])?[0] / 1e6)
    }
}

fn channel(name: impl std::fmt::Display, more: &str) -> String {
    format!("[[channel]]\nname = '{name}'\n{FIXED}\n{more}\n")
}

/// Returns whether there was room.
async fn reserve(
    control: &mut ControlClient,
    call: u32,
    offset: Option<u32>,
) -> anyhow::Result<bool> {
    let reservation = Some(Reservation {
        name: call.to_string(),
        kind: allocation::Kind::Unsolicited.into(),
        sid: 5000 + call,
        size: Some(reservation::Size::Minislots(CALL_MINISLOTS)),
        period: CALL_PERIOD,
        offset,
    });
    match control.reserve(ReserveRequest { channel: "0".into(), reservation }).await {
        Err(status) if offset.is_some() && status.code() == Code::ResourceExhausted => Ok(false),
        outcome => Ok(outcome.map(|_| true)?),
    }
}

async fn release(control: &mut ControlClient, call: u32) -> anyhow::Result<()> {
    let request = ReleaseRequest { channel: "0".into(), name: call.to_string() };
    ensure!(control.release(request).await?.get_ref().existed, "call {call} was lost");
    Ok(())
}

async fn place_calls(daemon: &Daemon, calls: u32) -> anyhow::Result<()> {
    let mut control = daemon.server.control().await?;
    for call in 0..calls {
        reserve(&mut control, call, None).await?;
    }
    Ok(())
}

/// Loads the first `channels` of both daemons with `offered` minislots a MAP, while `changes` runs.
/// Returns the percentage of MAPs that each missed, and what `changes` returns.
fn under_load<T>(
    daemons: &[Daemon; 2],
    (channels, offered): (usize, i64),
    changes: impl Future<Output = anyhow::Result<T>>,
) -> anyhow::Result<([f64; 2], T)> {
    let before = [daemons[0].maps()?, daemons[1].maps()?];
    let (loaded, outcome) = thread::scope(|scope| {
        let loads =
            || try_join_all(daemons.iter().map(|it| load_all(&it.server, channels, offered, SPAN)));
        let loaded = scope.spawn(move || block_on(loads()));
        let outcome = block_on(changes);
        (loaded.join(), outcome)
    });
    loaded.ok().context("the load panicked")??;
    let missed = |daemon: usize| {
        let after = daemons[daemon].maps()?;
        let [maps, missed] = [0, 1].map(|it| after[it] - before[daemon][it]);
        anyhow::Ok(100.0 * missed / (maps + missed))
    };
    Ok(([missed(0)?, missed(1)?], outcome?))
}

fn print_medians<const N: usize>(
    names: [&str; N],
    turn: impl Fn() -> anyhow::Result<[f64; N]>,
) -> anyhow::Result<()> {
    let turns = (0..TURNS).map(|_| turn()).collect::<anyhow::Result<Vec<_>>>()?;
    header(&["measure", "median", "each turn"]);
    for (row, name) in names.into_iter().enumerate() {
        let values: Vec<f64> = turns.iter().map(|turn| turn[row]).collect();
        println!("| {name} | {:.2} | {values:.2?} |", median(values.clone()));
    }
    Ok(())
}

/// 200 changes a second, beside 60 calls: a `Reserve`, a `Release`, a `SetFlows` and a `ResetFlows` in turn.
pub fn reserving() -> anyhow::Result<()> {
    const CALLS: u32 = 60;
    /// 80% of the 110 minislots that those calls leave in a MAP.
    const OFFERED: i64 = 88;
    let change = async |daemon: &Daemon| {
        let (mut control, mut ticks) =
            (daemon.server.control().await?, interval(Duration::from_millis(5)));
        let (start, mut times) = (Instant::now(), Vec::new());
        for call in (CALLS..).take_while(|_| start.elapsed() < SPAN) {
            ticks.tick().await;
            let asked = Instant::now();
            reserve(&mut control, call, None).await?;
            times.push(1e3 * asked.elapsed().as_secs_f64());
            ticks.tick().await;
            release(&mut control, call - CALLS).await?;
            ticks.tick().await;
            let rules = vec![FlowRule { sid: call, priority: 1, ..Default::default() }];
            control.set_flows(SetFlowsRequest { channel: "0".into(), rules }).await?;
            ticks.tick().await;
            control
                .reset_flows(ResetFlowsRequest { channel: "0".into(), sids: vec![call] })
                .await?;
        }
        times.sort_by(f64::total_cmp);
        Ok([times[times.len() / 2], times[times.len() * 99 / 100]])
    };
    let names = [
        "`Reserve` at the median, ms",
        "at p99, ms",
        "MAPs missed, %",
        "by a daemon without changes, %",
    ];
    print_medians(names, || {
        let daemons = [Daemon::start(&channel(0, ""))?, Daemon::start(&channel(0, ""))?];
        daemons.iter().try_for_each(|daemon| block_on(place_calls(daemon, CALLS)))?;
        let ([changed, control], [middle, slow]) =
            under_load(&daemons, (1, OFFERED), change(&daemons[0]))?;
        Ok([middle, slow, changed, control])
    })
}

/// A reload each second that changes one of 1,000 channels.
pub fn reloading() -> anyhow::Result<()> {
    /// So many channels carry 80% of their 152 minislots. Two daemons could not load all on two cores.
    const LOAD: (usize, i64) = (16, 122);
    let others: String = (0..999).map(|name| channel(name, "")).collect();
    let settings =
        |window: u32| others.clone() + &channel("changed", &format!("window = {window}"));
    let change = async |daemon: &Daemon| {
        let (mut control, mut ticks) =
            (daemon.server.control().await?, interval(Duration::from_secs(1)));
        let mut times = Vec::new();
        for window in 1..=SPAN.as_secs() as u32 {
            ticks.tick().await;
            let asked = Instant::now();
            let changed = daemon.reload(&mut control, &settings(window)).await?.changed;
            times.push(1e3 * asked.elapsed().as_secs_f64());
            ensure!(changed == ["changed"], "a reload changed {changed:?}");
        }
        Ok(median(times))
    };
    let names =
        ["a reload, ms", "MAPs missed by the other channels, %", "by a daemon without reloads, %"];
    print_medians(names, || {
        let daemons = [Daemon::start(&settings(64))?, Daemon::start(&settings(64))?];
        let ([changed, control], time) = under_load(&daemons, LOAD, change(&daemons[0]))?;
        Ok([time, changed, control])
    })
}

/// Resident memory while calls and channels come and go.
pub fn churning() -> anyhow::Result<()> {
    const CALLERS: u32 = 8;
    const STEPS: u32 = 5;
    const CALLS_A_STEP: u32 = 20_000;
    const CHANNELS_A_STEP: u32 = 200;
    let (calling, reloading) = (Daemon::start(&channel(0, ""))?, Daemon::start(&channel(0, ""))?);
    header(&["calls placed and ended", "resident MB", "channels added and removed", "resident MB"]);
    block_on(async {
        let (control, mut reloader) =
            (calling.server.control().await?, reloading.server.control().await?);
        for step in 0..STEPS {
            let calls = step * CALLS_A_STEP..(step + 1) * CALLS_A_STEP;
            let caller = async |first| {
                let mut control = control.clone();
                for call in calls.clone().skip(first).step_by(CALLERS as usize) {
                    reserve(&mut control, call, None).await?;
                    release(&mut control, call).await?;
                }
                anyhow::Ok(())
            };
            try_join_all((0..CALLERS as usize).map(caller)).await?;

            let names = step * CHANNELS_A_STEP..(step + 1) * CHANNELS_A_STEP;
            let mut client = reloading.server.connect().await?;
            for name in names.clone().map(|number| format!("passing {number}")) {
                reloading.reload(&mut reloader, &(channel(0, "") + &channel(&name, ""))).await?;
                client
                    .submit(SubmitRequest { channel: name, datagram: load::cable(1).next() })
                    .await?;
            }
            let [of_calls, of_channels] =
                [calling.resident_megabytes()?, reloading.resident_megabytes()?];
            println!("| {} | {of_calls:.1} | {} | {of_channels:.1} |", calls.end, names.end);
        }
        Ok(())
    })
}

/// `fill`'s loss on a full channel with 40 calls, placed by `Reserve` and at random.
pub fn placing() -> anyhow::Result<()> {
    const CALLS: u32 = 40;
    const SEEDS: u64 = 5;
    let loss = |mut random: Option<fastrand::Rng>| {
        let daemon = Daemon::start(&channel(0, "clock = 'demand'\npolicy = 'fill'"))?;
        block_on(async {
            let mut control = daemon.server.control().await?;
            let mut within_a_map = || {
                let random = random.as_mut()?;
                Some(160 * random.u32(..CALL_PERIOD / 160) + random.u32(..=160 - CALL_MINISLOTS))
            };
            for call in 0..CALLS {
                while !reserve(&mut control, call, within_a_map()).await? {}
            }
            Ok(())
        })?;
        load::streaming(&daemon.server, 500_000, 250, 1)?;
        let names = ["payload", "overhead", "wasted"]
            .map(|usage| format!("grantd_minislots_total{{channel=\"0\",use=\"{usage}\""));
        let [payload, overhead, wasted] =
            daemon.server.metrics(names.each_ref().map(String::as_str))?;
        anyhow::Ok(100.0 * (overhead + wasted) / (payload + overhead + wasted))
    };
    header(&["40 calls", "`fill`'s loss on `cable`, %"]);
    println!("| placed by `Reserve` | {:.2} |", loss(None)?);
    let at_random = (0..SEEDS).map(|seed| loss(Some(fastrand::Rng::with_seed(seed))));
    let at_random = at_random.collect::<anyhow::Result<Vec<_>>>()?;
    println!(
        "| at random offsets | {:.2}, the median of {at_random:.2?} |",
        median(at_random.clone())
    );
    Ok(())
}
