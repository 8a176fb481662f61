//! One TCP port, on every address that a setting stands for.

use std::{
    future::poll_fn,
    io::{self, ErrorKind},
    net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs},
    task::Poll,
};

use socket2::SockRef;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tracing::info;

use crate::config::TcpAddress;

pub struct Port {
    /// At least one.
    sockets: Vec<(TcpListener, SocketAddr)>,
    /// The socket that accepted last. The others go first, so that none is starved.
    latest: usize,
}

impl Port {
    pub fn bind(address: &TcpAddress, backlog: u32) -> io::Result<Self> {
        let mut addresses: Vec<SocketAddr> = match address {
            &TcpAddress::Numeric(address) => vec![address],
            &TcpAddress::EveryInterface { port } => {
                vec![(Ipv4Addr::UNSPECIFIED, port).into(), (Ipv6Addr::UNSPECIFIED, port).into()]
            }
            TcpAddress::Named { host, port } => (host.as_str(), *port).to_socket_addrs()?.collect(),
        };
        addresses.sort();
        addresses.dedup();
        Self::bind_all(&addresses, backlog)
    }

    /// Leaves out the addresses that this machine lacks, as it may all of IPv6, if any other is left.
    fn bind_all(addresses: &[SocketAddr], backlog: u32) -> io::Result<Self> {
        let (mut sockets, mut lacking) = (Vec::<(_, SocketAddr)>::new(), Vec::new());
        for mut address in addresses.iter().copied() {
            // For port 0, all take the one that the first was given.
            address.set_port(sockets.first().map_or(address.port(), |(_, first)| first.port()));
            match listen(address, addresses.len() > 1, backlog) {
                Ok(socket) => sockets.push(socket),
                Err(error) if error.kind() == ErrorKind::AddrInUse => return Err(error),
                Err(error) => lacking.push((address, error)),
            }
        }
        if sockets.is_empty() {
            return Err(lacking.into_iter().next().map_or(ErrorKind::NotFound.into(), |it| it.1));
        }
        for (address, error) in lacking {
            info!(%address, %error, "not listening on one of several addresses");
        }
        Ok(Self { sockets, latest: 0 })
    }

    pub fn address(&self) -> SocketAddr {
        self.sockets[0].1
    }

    pub fn is_loopback(&self) -> bool {
        self.sockets.iter().all(|(_, address)| address.ip().to_canonical().is_loopback())
    }

    pub async fn accept(&mut self) -> io::Result<(TcpStream, SocketAddr)> {
        poll_fn(|context| {
            for _ in 0..self.sockets.len() {
                self.latest = (self.latest + 1) % self.sockets.len();
                if let ready @ Poll::Ready(_) = self.sockets[self.latest].0.poll_accept(context) {
                    return ready;
                }
            }
            Poll::Pending
        })
        .await
    }
}

fn listen(
    address: SocketAddr,
    is_one_of_several: bool,
    backlog: u32,
) -> io::Result<(TcpListener, SocketAddr)> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    if address.is_ipv6() && is_one_of_several {
        // Or `[::]` would claim the IPv4 port as well.
        SockRef::from(&socket).set_only_v6(true)?;
    }
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    let address = socket.local_addr()?;
    Ok((socket.listen(backlog)?, address))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bind(addresses: &[&str]) -> io::Result<Port> {
        Port::bind_all(&addresses.iter().map(|it| it.parse().unwrap()).collect::<Vec<_>>(), 8)
    }

    #[cfg(target_os = "linux")]
    #[tokio::test]
    async fn a_name_is_served_on_all_of_its_addresses_that_the_machine_has() {
        // 192.0.2.1 is set aside for documentation.
        let mut port = bind(&["192.0.2.1:0", "127.0.0.1:0", "127.0.0.2:0"]).unwrap();
        for host in ["127.0.0.1", "127.0.0.2"] {
            let client = TcpStream::connect((host, port.address().port())).await.unwrap();
            assert_eq!(port.accept().await.unwrap().1, client.local_addr().unwrap());
        }
        let taken =
            ["127.0.0.3", "127.0.0.2"].map(|host| format!("{host}:{}", port.address().port()));
        assert_eq!(bind(&[&taken[0], &taken[1]]).err().unwrap().kind(), ErrorKind::AddrInUse);
    }

    #[tokio::test]
    async fn a_port_is_loopback_only_if_all_of_its_addresses_are() {
        let mut port = bind(&["127.0.0.1:0"]).unwrap();
        assert!(port.is_loopback());
        port.sockets.extend(bind(&["0.0.0.0:0"]).unwrap().sockets);
        assert!(!port.is_loopback());
    }
}
