//! Many paced channels: what they cost, the MAPs that they miss, and how soon a top priority is
//! answered.

use std::{
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, ensure};
use grantd::internals::proto::{datagram::Size, *};
use tokio::time::sleep;

use super::{
    load,
    paced_load::{MAP_INTERVAL, load_all, open},
    scrape,
    server::{Server, builds},
    throughput,
};
use crate::measure::{header, median};

const LEAD: Duration = Duration::from_millis(3);
/// Of the 100 minislots in a MAP's gap.
const OFFERED_MINISLOTS: i64 = 80;
const URGENT_SID: u32 = 7;
const LOADED_SPAN: Duration = Duration::from_secs(4);
const IDLE_SPAN: Duration = Duration::from_secs(1);
const TURNS: usize = 3;

/// What a daemon did over some seconds. Shares are in percent.
#[derive(Default)]
struct Turn {
    cores: f64,
    missed: f64,
    /// By a thread that slept to such deadlines at the same time.
    bare_missed: f64,
    late_grants: f64,
    payload: f64,
    datagrams_a_second: f64,
    /// From request to grant, at the top priority.
    urgent_p99_ms: f64,
    peak_megabytes: f64,
}

pub fn run() -> anyhow::Result<()> {
    let (programs, has_baseline) = (builds(), builds().len() > 1);
    let in_turns = |turn: &dyn Fn(&str) -> anyhow::Result<Turn>| {
        let mut turns: Vec<Vec<Turn>> = programs.iter().map(|_| Vec::new()).collect();
        for _ in 0..TURNS {
            for ((_, program), turns) in programs.iter().zip(&mut turns) {
                turns.push(turn(program)?);
            }
        }
        anyhow::Ok(turns)
    };
    let medians = |turns: &[Vec<Turn>], figure: fn(&Turn) -> f64| -> Vec<f64> {
        turns.iter().map(|turns| median(turns.iter().map(figure).collect())).collect()
    };
    let compare = |measure: &str, figures: &[f64], unit: &str, target: &str| match figures {
        [old, new] => {
            let ratio = new / old;
            println!(
                "| {measure} | {new:.3} {unit} | the baseline: {old:.3} | ÷ {ratio:.2} | {target} |"
            );
        }
        _ => println!("| {measure} | {:.3} {unit} | | | |", figures[0]),
    };
    let compare_missed = |channels: &str, turns: &[Vec<Turn>]| {
        let (missed, bare) = (medians(turns, |it| it.missed), medians(turns, |it| it.bare_missed));
        let (new, bare) = (missed[missed.len() - 1], bare[bare.len() - 1]);
        let old =
            if has_baseline { format!("; the baseline: {:.2}", missed[0]) } else { "".into() };
        println!(
            "| MAPs missed by {channels} | {new:.2}% | a bare thread: {bare:.2}{old} | {:+.2} points | at most +0.1 |",
            new - bare
        );
    };

    header(&["measure", "this build", "beside it", "result", "target"]);
    let turns = in_turns(&|program| loaded(program, 256))?;
    compare(
        "CPU for 256 channels at 80%",
        &medians(&turns, |it| it.cores),
        "cores",
        "at most 0.55",
    );
    compare("their peak memory", &medians(&turns, |it| it.peak_megabytes), "MB", "");
    let waits = medians(&turns, |it| it.urgent_p99_ms);
    compare("among them, a top priority's p99 from request to grant", &waits, "ms", "at most 1");
    let cores = medians(&in_turns(&|program| idle(program, 1000))?, |it| it.cores);
    compare("CPU for 1,000 idle channels", &cores, "cores", "at most 0.15");
    compare_missed("512 channels at 80%", &in_turns(&|program| loaded(program, 512))?);
    compare_missed("4,096 idle channels", &in_turns(&|program| idle(program, 4096))?);
    compare("CPU for a scrape of 1,000 channels", &scrape::milliseconds()?, "ms", "at most 0.5");
    throughput::print_beside_echo()
}

/// Loads ever more channels, until the daemon or its clients no longer keep up.
pub fn capacity() -> anyhow::Result<()> {
    let (_, program) = builds().pop().context("no build")?;
    header(&[
        "channels",
        "datagrams a second",
        "payload",
        "the daemon's cores",
        "MAPs missed",
        "by a bare thread",
        "late grants",
    ]);
    for channels in [128, 256, 384, 512, 640, 768, 1024, 1536, 2048, 3072, 4096] {
        let Turn { datagrams_a_second, payload, cores, missed, bare_missed, late_grants, .. } =
            loaded(&program, channels)?;
        println!(
            "| {channels} | {datagrams_a_second:.0} | {payload:.0}% | {cores:.2} | {missed:.2}% | {bare_missed:.2}% | {late_grants:.2}% |"
        );
        if missed > bare_missed + 5.0 || late_grants > 20.0 || payload < 70.0 {
            break;
        }
    }
    Ok(())
}

/// A daemon that falls behind refuses nothing, so that it can be measured too.
fn start(program: &str, channels: usize) -> anyhow::Result<Server> {
    let channel = |number| {
        format!(
            "[[channel]]\nname = '{number}'\nmax_backlog = '1m'\n[[channel.flow]]\nsid = {URGENT_SID}\npriority = 7\n"
        )
    };
    let limits = format!("[limits]\nstreams = {}\n", channels + 1);
    Server::daemon_of(program, &(limits + &(0..channels).map(channel).collect::<String>()))
}

fn idle(program: &str, channels: usize) -> anyhow::Result<Turn> {
    Ok(observe(&start(program, channels)?, IDLE_SPAN, || Ok(()))?.0)
}

fn loaded(program: &str, channels: usize) -> anyhow::Result<Turn> {
    let server = start(program, channels)?;
    let (turn, urgent_p99_ms) = observe(&server, LOADED_SPAN, || {
        thread::scope(|scope| {
            let probe = scope.spawn(|| load::block_on(probe(&server)));
            load::block_on(load_all(&server, channels, OFFERED_MINISLOTS, LOADED_SPAN))?;
            probe.join().ok().context("the probe panicked")?
        })
    })?;
    Ok(Turn { urgent_p99_ms, ..turn })
}

/// What `server` does during `work`, and at least for `span`.
fn observe<T>(
    server: &Server,
    span: Duration,
    work: impl FnOnce() -> anyhow::Result<T>,
) -> anyhow::Result<(Turn, T)> {
    let counted = [
        "grantd_maps_total",
        "grantd_maps_missed_total",
        "grantd_datagrams_granted_total",
        "grantd_cuts_total",
        "grantd_grants_late_total",
        "grantd_payload_bytes_total",
    ];
    let before = server.metrics(counted)?;
    let (cpu_before, start) = (server.cpu_seconds()?, Instant::now());
    let (outcome, bare_missed) = thread::scope(|scope| {
        let bare = scope.spawn(|| missed_by_a_bare_thread(span));
        (work(), bare.join())
    });
    let (cpu_seconds, seconds) =
        (server.cpu_seconds()? - cpu_before, start.elapsed().as_secs_f64());
    let after = server.metrics(counted)?;
    let [maps, missed, granted, cuts, late, bytes] =
        std::array::from_fn(|index| after[index] - before[index]);
    let turn = Turn {
        cores: cpu_seconds / seconds,
        missed: 100.0 * missed / (maps + missed),
        bare_missed: 100.0 * bare_missed.ok().context("the bare thread panicked")?,
        late_grants: 100.0 * late / (granted + cuts),
        payload: bytes / 32.0 / (maps + missed),
        datagrams_a_second: granted / seconds,
        peak_megabytes: server.peak_megabytes()?,
        ..Turn::default()
    };
    Ok((turn, outcome?))
}

/// The share of MAPs that a thread would miss if publishing took no time at all.
fn missed_by_a_bare_thread(span: Duration) -> f64 {
    let (start, maps) = (Instant::now(), span.div_duration_f64(MAP_INTERVAL) as u32);
    let is_missed = |&map: &u32| {
        let due = start + MAP_INTERVAL * map;
        thread::sleep(due.saturating_duration_since(Instant::now()));
        due.elapsed() >= LEAD
    };
    (0..maps).filter(is_missed).count() as f64 / f64::from(maps)
}

/// Sends small urgent datagrams one by one. Returns the 99th percentile of the milliseconds until the
/// grant is back.
async fn probe(server: &Server) -> anyhow::Result<f64> {
    let (requests, mut responses) = open(&server.connect().await?, 0).await?;
    let datagram =
        Datagram { sid: URGENT_SID, size: Some(Size::Minislots(4)), ..Default::default() };
    let (start, mut waits, mut random) = (Instant::now(), Vec::new(), fastrand::Rng::with_seed(1));
    while start.elapsed() < LOADED_SPAN {
        // At random, so that requests fall anywhere between two MAPs.
        sleep(Duration::from_micros(random.u64(1000..9000))).await;
        let sent = Instant::now();
        requests.send(ScheduleRequest { datagrams: vec![datagram], ..Default::default() }).await?;
        let response = responses.message().await?.context("the stream ended")?;
        ensure!(
            response.grants.iter().any(|grant| grant.last),
            "an urgent datagram was not granted whole"
        );
        waits.push(1e3 * sent.elapsed().as_secs_f64());
    }
    waits.sort_by(f64::total_cmp);
    Ok(waits[waits.len() * 99 / 100])
}
