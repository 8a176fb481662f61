//! The daemon's peak memory at its default limits, with every connection and stream taken by clients
//! that stall.

use std::{future::poll_fn, time::Duration};

use anyhow::Context;
use futures_util::future::join_all;
use grantd::internals::{
    proto::{datagram::Size, *},
    transport::CONNECTION_WINDOW_BYTES,
};
use h2::{
    SendStream,
    client::{Builder, ResponseFuture, SendRequest},
};
use hyper::{Request, body::Bytes};
use prost::Message;
use tokio::{net::TcpStream, time::timeout};
use tonic_reflection::pb::v1::{
    ServerReflectionRequest, server_reflection_request::MessageRequest,
};

use super::{load::block_on, server::Server};
use crate::measure::header;

/// With the one that fills the queue, the default limits.
const CONNECTIONS: usize = 1023;
const CALLS_A_CONNECTION: usize = 2;
/// A stream that takes nothing for this long has stalled.
const STALLED: Duration = Duration::from_secs(3);
/// Datagrams of these SIDs wait for hours.
const SETTINGS: &str =
    "[[channel]]\nmax_backlog = '30days'\n[[channel.flow]]\nsid = '1-4096'\nmax_rate_bps = 8";

const SCHEDULE: &str = "grantd.v1.SchedulerService/Schedule";
const REFLECTION: &str = "grpc.reflection.v1.ServerReflection/ServerReflectionInfo";

#[derive(Clone, Copy)]
enum Load {
    /// Each connection makes as many calls at once as it may, and cancels them.
    Bursts,
    EmptyMessagesBehindFlush,
    UnreadRejections,
    UnreadReflection,
    /// Nearly all of a request of 4 MiB.
    Unfinished,
    /// All streams are cancelled, but the one that fills the queue.
    Leave,
    FullQueue,
}

pub fn run() -> anyhow::Result<()> {
    use Load::*;
    rlimit::increase_nofile_limit(2 * CONNECTIONS as u64)?;
    header(&["what the clients do", "peak resident memory"]);
    let rows: [(&str, &[Load]); 8] = [
        ("nothing", &[]),
        ("send empty messages behind a flush", &[EmptyMessagesBehindFlush]),
        ("never read their rejections", &[UnreadRejections]),
        ("leave requests of 4 MiB unfinished", &[Unfinished]),
        ("fill the queue", &[FullQueue]),
        (
            "fill the queue, then never read",
            &[Bursts, FullQueue, UnreadReflection, UnreadRejections],
        ),
        (
            "stall, then fill the queue",
            &[Bursts, UnreadReflection, EmptyMessagesBehindFlush, FullQueue],
        ),
        ("take and free memory, then fill the queue", &[UnreadRejections, Leave, FullQueue]),
    ];
    for (name, loads) in rows {
        let server = Server::daemon(SETTINGS)?;
        block_on(async {
            let mut crowd = Crowd::gather(&server).await?;
            for &load in loads {
                crowd.apply(load).await?;
            }
            Ok(())
        })?;
        println!("| {name} | {:.0} MB |", server.peak_megabytes()?);
    }
    Ok(())
}

struct Call {
    requests: SendStream<Bytes>,
    response: ResponseFuture,
}

impl Call {
    async fn open(connection: &SendRequest<Bytes>, method: &str) -> anyhow::Result<Self> {
        let head = Request::post(format!("http://bench/{method}"));
        let head = head.header("content-type", "application/grpc").body(())?;
        let (response, requests) = connection.clone().ready().await?.send_request(head, false)?;
        Ok(Self { requests, response })
    }

    /// Sends `bytes` so many times, or until the stream stalls or ends.
    async fn repeat(&mut self, bytes: &Bytes, times: usize) {
        for _ in 0..times {
            self.requests.reserve_capacity(1 << 10);
            while self.requests.capacity() == 0 {
                let room = poll_fn(|context| self.requests.poll_capacity(context));
                if !matches!(timeout(STALLED, room).await, Ok(Some(Ok(_)))) {
                    return;
                }
            }
            if self.requests.send_data(bytes.clone(), false).is_err() {
                return;
            }
        }
    }
}

fn framed(message: &impl Message) -> Bytes {
    [&[0], &(message.encoded_len() as u32).to_be_bytes()[..], &message.encode_to_vec()]
        .concat()
        .into()
}

fn slow_datagrams(count: u32, minislots: u32) -> ScheduleRequest {
    let datagram =
        |sid| Datagram { sid, size: Some(Size::Minislots(minislots)), ..Default::default() };
    ScheduleRequest { datagrams: (1..=count).map(datagram).collect(), ..Default::default() }
}

struct Crowd {
    connections: Vec<SendRequest<Bytes>>,
    streams: Vec<Call>,
    reflections: Vec<Call>,
    filler: Call,
}

impl Crowd {
    async fn gather(server: &Server) -> anyhow::Result<Self> {
        let mut connections = Vec::new();
        for _ in 0..=CONNECTIONS {
            let socket = TcpStream::connect(server.address).await?;
            socket.set_nodelay(true)?;
            let mut builder = Builder::new();
            builder
                .initial_connection_window_size(CONNECTION_WINDOW_BYTES)
                .max_send_buffer_size(1 << 10);
            let (client, connection) = builder.handshake(socket).await?;
            tokio::spawn(connection);
            connections.push(client);
        }
        let filler = Call::open(&connections.pop().context("no connection")?, SCHEDULE).await?;
        let streams = open_on_all(&connections, SCHEDULE).await?;
        Ok(Self { connections, streams, reflections: Vec::new(), filler })
    }

    async fn apply(&mut self, load: Load) -> anyhow::Result<()> {
        match load {
            Load::Bursts => {
                for connection in &self.connections {
                    let calls =
                        join_all((0..250).map(|_| Call::open(connection, REFLECTION))).await;
                    for call in calls {
                        call?.response.await?;
                    }
                }
            }
            Load::EmptyMessagesBehindFlush => {
                let flush = ScheduleRequest { flush: true, ..slow_datagrams(1, 100) };
                repeat_on_all(&mut self.streams, framed(&flush), 2).await;
                repeat_on_all(&mut self.streams, framed(&()), 20_000).await;
            }
            Load::UnreadRejections => {
                let invalid = ScheduleRequest {
                    datagrams: vec![Datagram::default(); 10_000],
                    ..Default::default()
                };
                repeat_on_all(&mut self.streams, framed(&invalid), 100).await;
            }
            Load::UnreadReflection => {
                let message_request =
                    Some(MessageRequest::FileContainingSymbol("grantd.v1.Grant".into()));
                let request =
                    framed(&ServerReflectionRequest { message_request, ..Default::default() });
                self.reflections = open_on_all(&self.connections, REFLECTION).await?;
                repeat_on_all(&mut self.reflections, request.repeat(100).into(), 100).await;
            }
            Load::Unfinished => {
                let bytes = 4 << 20;
                let prefix = [&[0], &(bytes as u32).to_be_bytes()[..]].concat();
                repeat_on_all(&mut self.streams, prefix.into(), 1).await;
                repeat_on_all(&mut self.streams, vec![0; 1 << 10].into(), (bytes >> 10) - 1).await;
            }
            Load::Leave => (self.streams, self.reflections) = (Vec::new(), Vec::new()),
            // It stalls when the daemon is full, since it reads no rejection.
            Load::FullQueue => self.filler.repeat(&framed(&slow_datagrams(4096, 1)), 20_000).await,
        }
        Ok(())
    }
}

async fn open_on_all(
    connections: &[SendRequest<Bytes>],
    method: &str,
) -> anyhow::Result<Vec<Call>> {
    let places = connections.iter().flat_map(|connection| [connection; CALLS_A_CONNECTION]);
    join_all(places.map(|connection| Call::open(connection, method))).await.into_iter().collect()
}

async fn repeat_on_all(calls: &mut [Call], bytes: Bytes, times: usize) {
    join_all(calls.iter_mut().map(|call| call.repeat(&bytes, times))).await;
}
