//! A light paced channel beside a heavy one, and on a daemon of its own at the same time.

use std::{
    thread,
    time::{Duration, Instant, SystemTime},
};

use anyhow::{Context, ensure};
use grantd::internals::proto::{datagram::Size, *};

use super::{
    load::{block_on, cable},
    paced_load::{MAP_INTERVAL, open},
    server::{Server, builds},
};
use crate::measure::{header, median};

const SPAN: Duration = Duration::from_secs(3);
const TURNS: usize = 3;
const LIGHT: &str = "[[channel]]\nname = '0'\n";
const WIDE: &str = "policy = 'fill'
window = 4096
map_minislots = 65535
map_interval = '100ms'
fixed = [{ kind = 'request', minislots = 8, period = 85 }]";
const DATAGRAMS_A_REQUEST: usize = 2000;
/// A request publishes its channel's MAP if that is due, so frequent ones would hide a slow clock.
const MAPS_A_LIGHT_REQUEST: u32 = 23;
const LIGHT_DATAGRAMS: usize = 18;

struct Heavy {
    name: &'static str,
    shape: &'static str,
    clock: &'static str,
    /// How many datagrams its client keeps unanswered.
    backlog: usize,
    /// Whether it cancels each backlog when that is complete.
    cancels: bool,
}

const NEIGHBOURS: [Heavy; 3] = [
    Heavy { name: "wide, paced", shape: WIDE, clock: "paced", backlog: 20_000, cancels: false },
    Heavy { name: "wide, demand", shape: WIDE, clock: "demand", backlog: 90_000, cancels: false },
    Heavy { name: "cancelling", shape: "", clock: "paced", backlog: 400_000, cancels: true },
];

pub fn run() -> anyhow::Result<()> {
    header(&[
        "heavy neighbour",
        "daemon",
        "its answers a second",
        "light MAPs missed",
        "on the control",
        "light grants late",
        "on the control",
    ]);
    for heavy in &NEIGHBOURS {
        for (build, program) in builds() {
            let turns = (0..TURNS).map(|_| turn(&program, heavy));
            let turns = turns.collect::<anyhow::Result<Vec<_>>>()?;
            let [answers, shares @ ..]: [f64; 5] =
                std::array::from_fn(|index| median(turns.iter().map(|it| it[index]).collect()));
            let shares = shares.map(|share| format!("{:.2}%", 100.0 * share)).join(" | ");
            println!("| {} | {build} | {answers:.0} | {shares} |", heavy.name);
        }
    }
    Ok(())
}

/// A row's figures.
fn turn(program: &str, heavy: &Heavy) -> anyhow::Result<[f64; 5]> {
    let Heavy { shape, clock, .. } = heavy;
    let both =
        format!("{LIGHT}[[channel]]\nname = '1'\nclock = '{clock}'\nmax_backlog = '1day'\n{shape}");
    let (shared, control) = (Server::plain(program, &both)?, Server::plain(program, LIGHT)?);
    thread::scope(|scope| {
        let answers = scope.spawn(|| block_on(press(&shared, heavy)));
        let on_control = scope.spawn(|| block_on(trickle(&control)));
        let (missed, late) = block_on(trickle(&shared))?;
        let (control_missed, control_late) =
            on_control.join().ok().context("a client panicked")??;
        let answers = answers.join().ok().context("a client panicked")??;
        Ok([answers, missed, control_missed, late, control_late])
    })
}

/// Keeps the heavy channel busy, and returns its answers a second.
async fn press(server: &Server, heavy: &Heavy) -> anyhow::Result<f64> {
    let (requests, mut responses) = open(&server.connect().await?, 1).await?;
    let (mut traffic, mut sent, mut answered) = (cable(0), 0, 0);
    let start = Instant::now();
    while start.elapsed() < SPAN {
        tokio::select! {
            permit = requests.reserve(), if sent - answered < heavy.backlog => {
                let mut request = ScheduleRequest::default();
                if heavy.cancels && sent % heavy.backlog == 0 {
                    request.cancel_sids.push(0);
                }
                request.datagrams.extend(traffic.by_ref().take(DATAGRAMS_A_REQUEST));
                sent += DATAGRAMS_A_REQUEST;
                permit?.send(request);
            }
            response = responses.message() => {
                let response = response?.context("the stream ended")?;
                ensure!(heavy.cancels || response.rejections.is_empty(), "a datagram was rejected");
                answered += response.grants.iter().filter(|grant| grant.last).count();
                answered += response.rejections.len();
            }
        }
    }
    Ok(answered as f64 / start.elapsed().as_secs_f64())
}

/// Sends the light channel datagrams that each fill a MAP. Returns the share of its MAPs that were
/// missed, and of its grants that had begun when they arrived here.
async fn trickle(server: &Server) -> anyhow::Result<(f64, f64)> {
    let counted = ["grantd_maps_total{channel=\"0\"", "grantd_maps_missed_total{channel=\"0\""];
    let mut client = server.connect().await?;
    let light = client.list_channels(ListChannelsRequest {}).await?.into_inner().channels.remove(0);
    let (before, (requests, mut responses)) = (server.metrics(counted)?, open(&client, 0).await?);
    let sending = async move {
        let datagram =
            Datagram { size: Some(Size::Minislots(light.map_minislots)), ..Default::default() };
        let mut ticks = tokio::time::interval(MAP_INTERVAL * MAPS_A_LIGHT_REQUEST);
        for _ in 0..SPAN.div_duration_f64(ticks.period()) as usize {
            ticks.tick().await;
            let datagrams = vec![datagram; LIGHT_DATAGRAMS];
            requests.send(ScheduleRequest { datagrams, ..Default::default() }).await?;
        }
        anyhow::Ok(())
    };
    let receiving = async {
        let (mut grants, mut late) = (0, 0);
        while let Some(response) = responses.message().await? {
            let now = SystemTime::UNIX_EPOCH.elapsed()?.as_nanos()
                * u128::from(light.map_minislots)
                / u128::from(light.map_interval_ns);
            grants += response.grants.len();
            late += response.grants.iter().filter(|grant| u128::from(grant.start) <= now).count();
        }
        Ok(late as f64 / grants as f64)
    };
    let (((), late), after) = (tokio::try_join!(sending, receiving)?, server.metrics(counted)?);
    let [maps, missed] = [0, 1].map(|index| after[index] - before[index]);
    Ok((missed / (maps + missed), late))
}
