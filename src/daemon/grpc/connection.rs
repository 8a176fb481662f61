//! One client's connection, from its handshake to its end.

use std::{
    io::{self, Cursor, Write},
    pin::pin,
    sync::Arc,
    time::Duration,
};

use hyper::{server::conn::http2, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite},
    time::{Instant, timeout_at},
};
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;

use super::{
    one_task::{self, Calls},
    router::Router,
};
use crate::daemon::listener::Socket;
use crate::transport::{CONNECTION_WINDOW_BYTES, STREAM_WINDOW_BYTES, STREAMS_PER_CONNECTION};

/// How long a client has for TLS and for HTTP/2's preface. Pings only start after those.
const HANDSHAKE: Duration = Duration::from_secs(10);
const PREFACE_BYTES: usize = 24;
/// A connection that is quiet for this long is pinged, and closed if no answer comes in time.
const PING_AFTER: Duration = Duration::from_secs(10);
const PING_TIMEOUT: Duration = Duration::from_secs(20);

pub struct Connections {
    pub router: Router,
    pub tls: Option<TlsAcceptor>,
    /// Asks clients to leave once their calls have ended.
    pub closed: CancellationToken,
}

impl Connections {
    pub async fn serve(self: Arc<Self>, socket: Socket) -> io::Result<()> {
        let deadline = Instant::now() + HANDSHAKE;
        match &self.tls {
            None => self.speak_http2(socket, deadline).await,
            Some(tls) => {
                self.speak_http2(self.handshake(deadline, tls.accept(socket)).await?, deadline)
                    .await
            }
        }
    }

    async fn handshake<T>(
        &self,
        deadline: Instant,
        step: impl Future<Output = io::Result<T>>,
    ) -> io::Result<T> {
        let outcome = self.closed.run_until_cancelled(timeout_at(deadline, step)).await;
        outcome.ok_or(io::ErrorKind::ConnectionAborted)??
    }

    async fn speak_http2(
        &self,
        socket: impl AsyncRead + AsyncWrite + Send + 'static,
        deadline: Instant,
    ) -> io::Result<()> {
        let (mut reader, writer) = tokio::io::split(socket);
        let mut preface = [0; PREFACE_BYTES];
        self.handshake(deadline, reader.read_exact(&mut preface)).await?;
        let socket = TokioIo::new(tokio::io::join(Cursor::new(preface).chain(reader), writer));

        one_task::run(|calls| self.answer(socket, calls)).await.map_err(io::Error::other)
    }

    async fn answer(
        &self,
        socket: impl hyper::rt::Read + hyper::rt::Write + Unpin,
        calls: Calls,
    ) -> hyper::Result<()> {
        let connection = http2::Builder::new(calls)
            .timer(TokioTimer::new())
            .initial_connection_window_size(CONNECTION_WINDOW_BYTES)
            .initial_stream_window_size(STREAM_WINDOW_BYTES)
            .max_concurrent_streams(STREAMS_PER_CONNECTION)
            .keep_alive_interval(PING_AFTER)
            .keep_alive_timeout(PING_TIMEOUT)
            .auto_date_header(false)
            .serve_connection(socket, service_fn(|request| self.router.call(request)));
        let mut connection = pin!(connection);
        if let Some(outcome) = self.closed.run_until_cancelled(connection.as_mut()).await {
            return outcome;
        }
        connection.as_mut().graceful_shutdown();
        connection.await
    }

    /// Closes a connection that is over the limit. Without TLS, which would cost a handshake, it
    /// first says why.
    pub fn refuse(&self, socket: Socket) -> io::Result<()> {
        const WHY: &[u8] =
            b"grantd has as many connections as `limits.connections` allows; try again later";
        const SETTINGS: [u8; 9] = [0, 0, 0, 4, 0, 0, 0, 0, 0];
        const GO_AWAY: [u8; 9] = [0, 0, 8 + WHY.len() as u8, 7, 0, 0, 0, 0, 0];
        const NO_STREAM_WAS_READ: [u8; 4] = [0; 4];
        const REFUSED_STREAM: [u8; 4] = [0, 0, 0, 7];
        if self.tls.is_some() {
            return Ok(());
        }
        let frames = [&SETTINGS[..], &GO_AWAY, &NO_STREAM_WAS_READ, &REFUSED_STREAM, WHY].concat();
        match socket {
            Socket::Left(socket) => socket.into_std()?.write_all(&frames),
            Socket::Right(socket) => socket.into_std()?.write_all(&frames),
        }
    }
}
