//! A listening socket that outlasts a shortage of file descriptors.

use std::{
    io::ErrorKind,
    net::SocketAddr,
    time::{Duration, Instant},
};

use anyhow::Context;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tracing::warn;

/// Connections that the kernel holds for us, enough for every client returning at once.
const BACKLOG: u32 = 1024;
/// Without a pause, failing to accept would spin a core.
const BACK_OFF: Duration = Duration::from_millis(50);

pub struct Listener {
    socket: TcpListener,
    pub address: SocketAddr,
    failures: Seldom,
}

impl Listener {
    /// `flag` is the one that sets `address`.
    pub fn bind(address: SocketAddr, flag: &str) -> anyhow::Result<Self> {
        let listen = || {
            let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
            socket.set_reuseaddr(true)?;
            socket.bind(address)?;
            socket.listen(BACKLOG)
        };
        let socket = listen().with_context(|| {
            format!("cannot listen on {address} (choose another address with {flag})")
        })?;
        Ok(Self { address: socket.local_addr()?, socket, failures: Seldom::default() })
    }

    pub async fn accept(&mut self) -> (TcpStream, SocketAddr) {
        loop {
            match self.socket.accept().await {
                Ok(connection) => return connection,
                Err(error) if error.kind() == ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    if self.failures.is_due() {
                        warn!(address = %self.address, %error, "cannot accept connections; raise `ulimit -n` if files have run out");
                    }
                    tokio::time::sleep(BACK_OFF).await;
                }
            }
        }
    }
}

/// Keeps a warning that clients can provoke from flooding the log.
#[derive(Default)]
pub struct Seldom(Option<Instant>);

impl Seldom {
    pub fn is_due(&mut self) -> bool {
        let is_due = self.0.is_none_or(|last| last.elapsed() >= Duration::from_secs(10));
        if is_due {
            self.0 = Some(Instant::now());
        }
        is_due
    }
}
