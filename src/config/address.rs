//! Where the daemon listens. Each error says what the text must be.

use std::{
    fmt,
    net::{Ipv4Addr, SocketAddr},
    path::PathBuf,
    str::FromStr,
};

use crate::transport::unix_path;

const TCP_FORMS: &str = "a host and a port, like 127.0.0.1:50051, [::1]:50051 or example.net:50051, or :50051 for every interface";

#[derive(Clone, Debug, PartialEq)]
pub enum Address {
    Tcp(TcpAddress),
    Unix(PathBuf),
}

#[derive(Clone, Debug, PartialEq)]
pub enum TcpAddress {
    Numeric(SocketAddr),
    EveryInterface {
        port: u16,
    },
    /// Looked up only when the daemon starts, so that reading settings needs no network.
    Named {
        host: String,
        port: u16,
    },
}

impl Address {
    /// Whether only this machine can connect. For a host name, that shows only once it is looked up.
    pub fn is_local(&self) -> Option<bool> {
        match self {
            Self::Unix(_) => Some(true),
            Self::Tcp(TcpAddress::Numeric(it)) => Some(it.ip().to_canonical().is_loopback()),
            Self::Tcp(TcpAddress::EveryInterface { .. }) => Some(false),
            Self::Tcp(TcpAddress::Named { .. }) => None,
        }
    }
}

impl TcpAddress {
    pub fn loopback(port: u16) -> Self {
        Self::Numeric((Ipv4Addr::LOCALHOST, port).into())
    }

    pub fn port(&self) -> u16 {
        match *self {
            Self::Numeric(address) => address.port(),
            Self::EveryInterface { port } | Self::Named { port, .. } => port,
        }
    }
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match unix_path(text) {
            Some(path) => Ok(Self::Unix(path.into())),
            None => text.parse().map(Self::Tcp).map_err(|forms| forms + ", or unix:PATH"),
        }
    }
}

impl FromStr for TcpAddress {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if let Ok(address) = text.parse() {
            return Ok(Self::Numeric(address));
        }
        let (host, port) = text.rsplit_once(':').ok_or(TCP_FORMS)?;
        let port = port.parse().map_err(|_| TCP_FORMS)?;
        match host {
            "" => Ok(Self::EveryInterface { port }),
            "localhost" => Ok(Self::loopback(port)),
            _ if is_host_name(host) => Ok(Self::Named { host: host.into(), port }),
            _ => Err(TCP_FORMS.into()),
        }
    }
}

/// A name does not end in a number, so a mistyped IP address is none.
fn is_host_name(host: &str) -> bool {
    let host = host.strip_suffix('.').unwrap_or(host);
    let is_label = |label: &str| {
        !label.is_empty()
            && label.bytes().all(|it| it.is_ascii_alphanumeric() || b"-_".contains(&it))
    };
    let ends_in_number = host.rsplit('.').next().is_some_and(|last| last.parse::<u64>().is_ok());
    host.len() <= 253 && host.split('.').all(is_label) && !ends_in_number
}

impl fmt::Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Tcp(address) => address.fmt(out),
            Self::Unix(path) => write!(out, "unix:{}", path.display()),
        }
    }
}

impl fmt::Display for TcpAddress {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Numeric(address) => address.fmt(out),
            Self::EveryInterface { port } => write!(out, ":{port}"),
            Self::Named { host, port } => write!(out, "{host}:{port}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_is_read_and_a_mistyped_one_is_not() {
        for text in ["127.0.0.1:1", "[::1]:0", ":50051", "cmts-1.example.net.:2", "unix:a/b:c"] {
            assert_eq!(text.parse::<Address>().unwrap().to_string(), text);
        }
        assert_eq!("unix:///run/a".parse(), Ok(Address::Unix("/run/a".into())));
        for text in [
            "",
            "50051",
            ":",
            "host",
            "host:",
            ":65536",
            "::1:80",
            "10.0.0:80",
            "10.0.0.256:80",
            "a..b:80",
            "a b:80",
            "http://a:80",
            "unix:",
            "unix://",
        ] {
            assert!(text.parse::<Address>().unwrap_err().contains("unix:PATH"), "{text}");
        }
        assert!("unix:/run/a".parse::<TcpAddress>().is_err());
    }
}
