//! Where to find a daemon.

use std::{fmt, net::SocketAddr, path::PathBuf, str::FromStr};

use tonic::codegen::http::uri::Authority;

use crate::transport::unix_path;

/// Where a daemon listens.
#[derive(Clone, Debug)]
pub struct Address {
    /// `localhost`, for a Unix socket.
    pub(super) authority: Authority,
    pub(super) unix_socket: Option<PathBuf>,
}

impl FromStr for Address {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let unix_socket = unix_path(text).map(PathBuf::from);
        let is_complete =
            |authority: &Authority| authority.port().is_some() && !authority.host().is_empty();
        let authority = match unix_socket {
            Some(_) => Some(Authority::from_static("localhost")),
            None => text.parse().ok().filter(is_complete),
        };
        let expected = "expected HOST:PORT, such as 127.0.0.1:50051 or [::1]:50051, or unix:PATH";
        Ok(Self { authority: authority.ok_or(expected)?, unix_socket })
    }
}

impl TryFrom<SocketAddr> for Address {
    type Error = anyhow::Error;

    fn try_from(address: SocketAddr) -> anyhow::Result<Self> {
        address.to_string().parse().map_err(anyhow::Error::msg)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match &self.unix_socket {
            Some(path) => write!(out, "unix:{}", path.display()),
            None => self.authority.fmt(out),
        }
    }
}
