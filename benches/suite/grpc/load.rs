//! Ways to load a server with the `cable` workload. Each fails unless every datagram is granted.

use std::{process::Command, time::Instant};

use anyhow::{Context, ensure};
use grantd::internals::{
    client::Client,
    proto::{datagram::Size, *},
    traffic::workload::Workload,
};
use tokio::task::JoinSet;

use super::server::Server;

const CALLS_AT_ONCE: usize = 50;

/// Runs clients on this one thread.
pub fn block_on<T>(clients: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(clients)
}

/// Datagrams without end.
pub fn cable(seed: usize) -> impl Iterator<Item = Datagram> + Send + use<> {
    let sizes = Workload::named("cable").expect("a built-in workload").sizes(seed as u64);
    sizes.zip(0..).map(|(size, id)| Datagram {
        id,
        size: Some(Size::Minislots(size)),
        ..Default::default()
    })
}

/// The seconds that `streams` take to schedule `datagrams` between them, `batch` to a message.
pub fn streaming(
    server: &Server,
    datagrams: usize,
    batch: usize,
    streams: usize,
) -> anyhow::Result<f64> {
    side_by_side(server, streams, move |mut client, seed| async move {
        let (mut traffic, messages) = (cable(seed), datagrams / streams / batch);
        let requests = (0..messages).map(move |_| {
            let mut datagrams = Vec::with_capacity(batch);
            datagrams.extend(traffic.by_ref().take(batch));
            ScheduleRequest { datagrams, ..Default::default() }
        });
        let (mut responses, mut granted) =
            (client.schedule(tokio_stream::iter(requests)).await?.into_inner(), 0);
        while let Some(response) = responses.message().await? {
            granted += response.grants.iter().filter(|grant| grant.last).count();
        }
        ensure!(granted == messages * batch, "only {granted} datagrams were granted");
        Ok(())
    })
}

/// The seconds that `calls` of `Submit` take.
pub fn submitting(server: &Server, calls: usize) -> anyhow::Result<f64> {
    side_by_side(server, CALLS_AT_ONCE, move |mut client, seed| async move {
        for datagram in cable(seed).take(calls / CALLS_AT_ONCE) {
            let response = client
                .submit(SubmitRequest { datagram: Some(datagram), ..Default::default() })
                .await?;
            ensure!(response.get_ref().grants.iter().any(|grant| grant.last), "no last grant");
        }
        Ok(())
    })
}

/// Times `count` tasks on one connection.
fn side_by_side<F>(
    server: &Server,
    count: usize,
    task: impl Fn(Client, usize) -> F,
) -> anyhow::Result<f64>
where
    F: Future<Output = anyhow::Result<()>> + Send + 'static,
{
    block_on(async {
        let (client, start) = (server.connect().await?, Instant::now());
        let tasks: JoinSet<_> = (0..count).map(|seed| task(client.clone(), seed)).collect();
        tasks.join_all().await.into_iter().collect::<anyhow::Result<()>>()?;
        Ok(start.elapsed().as_secs_f64())
    })
}

pub fn has_ghz() -> bool {
    Command::new("ghz").arg("--version").output().is_ok()
}

/// The same as [`submitting`], by ghz.
pub fn ghz(server: &Server, calls: usize) -> anyhow::Result<f64> {
    let size = |datagram: Datagram| match datagram.size {
        Some(Size::Minislots(size)) => serde_json::json!({ "datagram": { "minislots": size } }),
        _ => serde_json::Value::Null,
    };
    let data = serde_json::Value::from_iter(cable(0).take(100).map(size));
    let output = Command::new("ghz")
        .args(["--insecure", "--format", "json", "--call", "grantd.v1.SchedulerService/Submit"])
        .args(["--proto", concat!(env!("CARGO_MANIFEST_DIR"), "/proto/grantd/v1/scheduler.proto")])
        .args(["--total", &calls.to_string(), "--concurrency", &CALLS_AT_ONCE.to_string()])
        .args(["--data", &data.to_string(), &server.address.to_string()])
        .output()?;
    let report: serde_json::Value =
        serde_json::from_slice(&output.stdout).context("ghz made no report")?;
    ensure!(report["statusCodeDistribution"]["OK"] == calls, "some of ghz's calls failed");
    Ok(report["total"].as_f64().context("ghz reported no time")? / 1e9)
}
