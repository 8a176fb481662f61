//! The source addresses of one trace: which of them are kept, and a number for each.

use std::{
    fmt,
    net::{IpAddr, SocketAddr},
};

use anyhow::ensure;
use foldhash::HashMap;
use ipnet::IpNet;

/// A real upstream has at most 16,383 SIDs. This bounds the table when a trace holds a scan.
const MAX_SOURCES: usize = 1_000_000;
/// The longest host name.
const MAX_ADDRESS_BYTES: usize = 255;
const MAX_DROPPED_EXAMPLES: usize = 5;

/// Who sent a packet.
#[derive(Clone, Copy)]
pub enum Address<'a> {
    /// An IPv4, IPv6 or MAC address from a capture.
    Octets(&'a [u8]),
    /// A cell of a CSV trace.
    Text(&'a str),
}

impl<'a> Address<'a> {
    pub fn ip(self) -> Option<IpAddr> {
        match self {
            Self::Octets(&[a, b, c, d]) => Some([a, b, c, d].into()),
            Self::Octets(octets) => <[u8; 16]>::try_from(octets).ok().map(IpAddr::from),
            Self::Text(text) => {
                text.parse().or_else(|_| text.parse().map(|it: SocketAddr| it.ip())).ok()
            }
        }
    }

    fn bytes(self) -> &'a [u8] {
        match self {
            Self::Octets(octets) => octets,
            Self::Text(text) => text.as_bytes(),
        }
    }
}

impl fmt::Display for Address<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match (self, self.ip()) {
            (Self::Text(text), _) => out.write_str(text),
            (Self::Octets(_), Some(ip)) => ip.fmt(out),
            (Self::Octets(mac), None) => {
                let octets: Vec<String> = mac.iter().map(|octet| format!("{octet:02x}")).collect();
                out.write_str(&octets.join(":"))
            }
        }
    }
}

pub struct Sources {
    /// Each network of `--source`, and whether it has kept a packet. With none, all are kept.
    networks: Vec<(IpNet, bool)>,
    /// The first few addresses that were not kept, to show if nothing is.
    dropped: Vec<IpAddr>,
    numbers: HashMap<Box<[u8]>, u32>,
    are_text: bool,
}

impl Sources {
    pub fn keeping(networks: &[IpNet]) -> Self {
        Self {
            networks: networks.iter().map(|&network| (network, false)).collect(),
            dropped: Vec::new(),
            numbers: HashMap::default(),
            are_text: false,
        }
    }

    /// Whether a packet from `address` belongs to the traffic.
    pub fn keep(&mut self, address: Option<Address>) -> bool {
        if self.networks.is_empty() {
            return true;
        }
        let Some(ip) = address.and_then(Address::ip) else {
            return false;
        };
        let mut is_kept = false;
        for (_, has_kept) in self.networks.iter_mut().filter(|(network, _)| network.contains(&ip)) {
            (*has_kept, is_kept) = (true, true);
        }
        if !is_kept && self.dropped.len() < MAX_DROPPED_EXAMPLES && !self.dropped.contains(&ip) {
            self.dropped.push(ip);
        }
        is_kept
    }

    /// Numbers addresses from 1, in order of first appearance.
    pub fn number_of(&mut self, address: Address) -> anyhow::Result<u32> {
        if let Some(&number) = self.numbers.get(address.bytes()) {
            return Ok(number);
        }
        ensure!(
            address.bytes().len() <= MAX_ADDRESS_BYTES,
            "its source is longer than the limit of {MAX_ADDRESS_BYTES} bytes"
        );
        ensure!(
            self.numbers.len() < MAX_SOURCES,
            "there are more than {MAX_SOURCES} source addresses; use --sids instead"
        );
        let number = self.numbers.len() as u32 + 1;
        self.numbers.insert(address.bytes().into(), number);
        self.are_text = matches!(address, Address::Text(_));
        Ok(number)
    }

    /// Every address that has a number so far, in no order.
    pub fn numbered(&self) -> impl Iterator<Item = (u32, Address<'_>)> {
        self.numbers.iter().map(|(bytes, &number)| match str::from_utf8(bytes) {
            Ok(text) if self.are_text => (number, Address::Text(text)),
            _ => (number, Address::Octets(bytes)),
        })
    }

    /// The networks that have kept no packet so far.
    pub fn unmatched(&self) -> impl Iterator<Item = IpNet> {
        self.networks.iter().filter(|(_, has_kept)| !has_kept).map(|&(network, _)| network)
    }

    pub fn dropped_examples(&self) -> &[IpAddr] {
        &self.dropped
    }
}
