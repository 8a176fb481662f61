//! A steady load for many paced channels.

use std::time::Duration;

use anyhow::ensure;
use grantd::internals::{
    client::Client,
    proto::{datagram::Size, *},
};
use tokio::{sync::mpsc, task::JoinSet};
use tokio_stream::wrappers::ReceiverStream;

use super::{load, server::Server};

pub const MAP_INTERVAL: Duration = Duration::from_millis(2);
const LEAST_CONNECTIONS: usize = 4;
const MOST_STREAMS_A_CONNECTION: usize = 256;
/// Each channel gets one request for this many MAPs. The channels take turns.
const MAPS_A_REQUEST: usize = 5;

pub async fn open(
    client: &Client,
    channel: usize,
) -> anyhow::Result<(mpsc::Sender<ScheduleRequest>, tonic::Streaming<ScheduleResponse>)> {
    let (requests, queue) = mpsc::channel(64);
    requests.send(ScheduleRequest { channel: channel.to_string(), ..Default::default() }).await?;
    Ok((requests, client.clone().schedule(ReceiverStream::new(queue)).await?.into_inner()))
}

/// One stream for each of the channels numbered below `channels`, with `offered` minislots a MAP.
pub async fn load_all(
    server: &Server,
    channels: usize,
    offered: i64,
    span: Duration,
) -> anyhow::Result<()> {
    let mut clients = Vec::new();
    for _ in 0..channels.div_ceil(MOST_STREAMS_A_CONNECTION).max(LEAST_CONNECTIONS) {
        clients.push(server.connect().await?);
    }
    let (mut senders, mut readers) = (Vec::new(), JoinSet::new());
    for channel in 0..channels {
        let (requests, mut responses) = open(&clients[channel % clients.len()], channel).await?;
        senders.push((requests, load::cable(channel), 0));
        readers.spawn(async move {
            while let Some(response) = responses.message().await? {
                ensure!(response.rejections.is_empty(), "a datagram was rejected");
            }
            Ok(())
        });
    }
    let mut ticks = tokio::time::interval(MAP_INTERVAL);
    for map in 0..span.div_duration_f64(MAP_INTERVAL) as usize {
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
