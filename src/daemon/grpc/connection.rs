//! One client's connection, from its handshake to its end.

use std::{
    io::{self, Write},
    time::Duration,
};

use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader},
    time::{sleep, timeout},
};
use tokio_rustls::TlsAcceptor;
use tokio_util::either::Either;
use tracing::{debug, warn};

use super::{
    call::{Caller, NO_FREE_CONNECTION},
    http2::{Failure, Http2},
    router::Router,
};
use crate::{
    daemon::{listener::Socket, log_limit::LogLimit},
    tls::{Flaw, flaw_behind},
};

/// How long a client has for TLS and for HTTP/2's preface. Pings only start after those.
const HANDSHAKE: Duration = Duration::from_secs(10);
/// A spare connection is asked to leave after the first of these, and closed after the second.
const SPARE_STAY: Duration = Duration::from_secs(2);
const SPARE_GRACE: Duration = Duration::from_secs(1);
const READ_BUFFER_BYTES: usize = 16 << 10;
/// Two records. rustls would keep 64 KiB for each client that does not read.
const TLS_WRITE_BUFFER_BYTES: usize = 33 << 10;

pub struct Connections {
    pub router: Router,
    warnings: LogLimit,
}

impl Connections {
    pub fn new(router: Router) -> Self {
        Self { router, warnings: LogLimit::default() }
    }

    pub async fn serve(&self, socket: Socket, tls: Option<TlsAcceptor>, caller: Caller) {
        let end_of_stay = async {
            sleep(SPARE_STAY).await;
            caller.leave.cancel();
            sleep(SPARE_GRACE).await;
        };
        tokio::select! {
            biased;
            outcome = self.talk(socket, tls, &caller) => outcome.unwrap_or_else(|it| self.log(&caller, &it)),
            () = end_of_stay, if caller.is_spare => {}
        }
    }

    async fn talk(
        &self,
        socket: Socket,
        tls: Option<TlsAcceptor>,
        caller: &Caller,
    ) -> Result<(), Failure> {
        let handshake = timeout(HANDSHAKE, Box::pin(Self::shake_hands(socket, tls)));
        match caller.leave.run_until_cancelled(handshake).await {
            Some(http2) => http2.map_err(io::Error::from)??.serve(&self.router, caller).await,
            None => Ok(()),
        }
    }

    async fn shake_hands(socket: Socket, tls: Option<TlsAcceptor>) -> Result<Http2, Failure> {
        let socket = match tls {
            None => Either::Left(socket),
            Some(tls) => {
                let mut socket = tls.accept(socket).await?;
                socket.get_mut().1.set_buffer_limit(Some(TLS_WRITE_BUFFER_BYTES));
                Either::Right(Box::new(socket))
            }
        };
        let mut socket = BufReader::with_capacity(READ_BUFFER_BYTES, socket);
        if socket.fill_buf().await?.windows(8).any(|bytes| bytes == b" HTTP/1.") {
            let why = "this port serves gRPC, over HTTP/2; metrics are on `metrics_listen`\n";
            let head = "HTTP/1.1 415 Unsupported Media Type\r\nconnection: close";
            let response = format!("{head}\r\ncontent-length: {}\r\n\r\n{why}", why.len());
            socket.write_all(response.as_bytes()).await?;
            socket.shutdown().await?;
            return Err(io::Error::other("the client spoke HTTP/1").into());
        }
        Http2::accept(socket).await
    }

    /// Connections fail all the time. It warns only of what an operator can cure.
    fn log(&self, Caller { peer, .. }: &Caller, error: &Failure) {
        let flaw = if let Failure::Io(error) = error { flaw_behind(error) } else { None };
        match (error, flaw) {
            (_, Some(Flaw::Certificate(flaw))) if self.warnings.allows_line() => {
                warn!(%peer, %error, "refused a client whose certificate {flaw}");
            }
            (Failure::ResetFlood | Failure::NoMemory, _) if self.warnings.allows_line() => {
                warn!(%peer, "closed a connection: {error}");
            }
            _ => debug!(%peer, %error, "a connection failed"),
        }
    }

    /// Closes a connection for which there is not even a spare place. Without TLS, which would cost a
    /// handshake, it first says why.
    pub fn refuse(&self, socket: Socket) {
        const WHY: &[u8] = NO_FREE_CONNECTION.as_bytes();
        const SETTINGS: [u8; 9] = [0, 0, 0, 4, 0, 0, 0, 0, 0];
        const GO_AWAY: [u8; 9] = [0, 0, 8 + WHY.len() as u8, 7, 0, 0, 0, 0, 0];
        const NO_STREAM_WAS_READ: [u8; 4] = [0; 4];
        const REFUSED_STREAM: [u8; 4] = [0, 0, 0, 7];
        if self.router.setup().tls.is_none() {
            let frames =
                [&SETTINGS[..], &GO_AWAY, &NO_STREAM_WAS_READ, &REFUSED_STREAM, WHY].concat();
            let _ = match socket {
                Either::Left(socket) => socket.into_std().and_then(|mut it| it.write_all(&frames)),
                Either::Right(socket) => socket.into_std().and_then(|mut it| it.write_all(&frames)),
            };
        }
    }
}
