//! Listening sockets that outlast a shortage of file descriptors.

mod tcp;
mod unix;

use std::{
    fmt,
    io::{self, ErrorKind},
    net::SocketAddr,
    time::Duration,
};

use anyhow::Context;
use tokio::net::{TcpStream, UnixStream};
use tokio_util::either::Either;
use tracing::warn;

use self::{tcp::Port, unix::SocketFile};
use super::log_limit::LogLimit;
use crate::config::{Address, TcpAddress};

/// Connections that the kernel holds for us, enough for every client returning at once.
const BACKLOG: u32 = 1024;
/// Without a pause, failing to accept would spin a core.
const BACK_OFF: Duration = Duration::from_millis(50);

pub type Socket = Either<TcpStream, UnixStream>;

/// Who is at the other end of a connection.
#[derive(Clone, Copy, Debug)]
pub enum Peer {
    Tcp(SocketAddr),
    /// A Unix socket's client has no address, but the kernel may tell its user and its process.
    Unix {
        uid: Option<u32>,
        pid: Option<i32>,
    },
}

impl fmt::Display for Peer {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Tcp(address) => address.fmt(out),
            Self::Unix { uid, pid } => {
                out.write_str("unix")?;
                uid.iter().try_for_each(|uid| write!(out, ":uid={uid}"))?;
                pid.iter().try_for_each(|pid| write!(out, ",pid={pid}"))
            }
        }
    }
}

pub struct Listener {
    source: Source,
    failures: LogLimit,
}

enum Source {
    Tcp(Port),
    Unix(SocketFile),
}

impl Listener {
    /// `flag` is the one that sets `address`.
    pub fn bind(address: &Address, flag: &str) -> anyhow::Result<Self> {
        let source = match address {
            Address::Tcp(address) => Port::bind(address, BACKLOG).map(Source::Tcp),
            Address::Unix(path) => SocketFile::bind(path, BACKLOG).map(Source::Unix),
        };
        let source = source.with_context(|| {
            format!("cannot listen on {address} (choose another address with {flag})")
        })?;
        Ok(Self { source, failures: LogLimit::default() })
    }

    /// The first of its addresses, with the port that it really got.
    pub fn address(&self) -> Address {
        match &self.source {
            Source::Tcp(port) => Address::Tcp(TcpAddress::Numeric(port.address())),
            Source::Unix(file) => Address::Unix(file.path().into()),
        }
    }

    /// Whether only this machine can connect.
    pub fn is_local(&self) -> bool {
        match &self.source {
            Source::Tcp(port) => port.is_loopback(),
            Source::Unix(_) => true,
        }
    }

    pub async fn accept(&mut self) -> (Socket, Peer) {
        loop {
            match self.try_accept().await {
                Ok(connection) => return connection,
                Err(error) if error.kind() == ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    if self.failures.allows_line() {
                        warn!(address = %self.address(), %error, "cannot accept connections; raise `ulimit -n` if files have run out");
                    }
                    tokio::time::sleep(BACK_OFF).await;
                }
            }
        }
    }

    async fn try_accept(&mut self) -> io::Result<(Socket, Peer)> {
        match &mut self.source {
            Source::Tcp(port) => {
                let (socket, address) = port.accept().await?;
                // It fails only on a connection that is already gone.
                let _ = socket.set_nodelay(true);
                Ok((Either::Left(socket), Peer::Tcp(address)))
            }
            Source::Unix(file) => {
                let socket = file.accept().await?;
                let client = socket.peer_cred().ok();
                let (uid, pid) = (client.map(|it| it.uid()), client.and_then(|it| it.pid()));
                Ok((Either::Right(socket), Peer::Unix { uid, pid }))
            }
        }
    }
}
