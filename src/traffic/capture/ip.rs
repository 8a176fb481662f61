//! IPv4 and IPv6 headers, as far as they were captured.

const TCP: u8 = 6;
const UDP: u8 = 17;
/// IPv6's hop-by-hop options, routing header and destination options.
const EXTENSIONS: [u8; 3] = [0, 43, 60];

/// The start of an IP packet, at least to the end of its source address.
#[derive(Clone, Copy)]
pub struct Ip<'a>(&'a [u8]);

impl<'a> Ip<'a> {
    pub fn parse(packet: &'a [u8]) -> Option<Self> {
        let is_ip =
            matches!((packet.first()?, packet.len()), (0x45..=0x4f, 16..) | (0x60..=0x6f, 24..));
        is_ip.then_some(Self(packet))
    }

    pub fn source(self) -> &'a [u8] {
        if self.is_v4() { &self.0[12..16] } else { &self.0[8..24] }
    }

    /// The packet's own account of its length. Offload may leave it unset.
    pub fn stated_bytes(self) -> Option<usize> {
        let (at, uncounted) = if self.is_v4() { (2, 0) } else { (4, 40) };
        let stated = usize::from(u16::from_be_bytes([self.0[at], self.0[at + 1]]));
        (stated > 0).then_some(stated + uncounted)
    }

    /// IP's headers, with TCP's or UDP's. A TCP header that was not captured has no options.
    pub fn header_bytes(self) -> usize {
        let Self(packet) = self;
        let (mut protocol, mut bytes) = if self.is_v4() {
            (packet[9], 4 * usize::from(packet[0] & 0xf))
        } else {
            (packet[6], 40)
        };
        while !self.is_v4()
            && EXTENSIONS.contains(&protocol)
            && let Some(&[next, length]) = packet.get(bytes..bytes + 2)
        {
            (protocol, bytes) = (next, bytes + 8 * (usize::from(length) + 1));
        }
        let tcp_words = packet.get(bytes + 12).map_or(0, |offset| usize::from(offset >> 4));
        match protocol {
            TCP => bytes + 4 * tcp_words.max(5),
            UDP => bytes + 8,
            _ => bytes,
        }
    }

    fn is_v4(self) -> bool {
        self.0[0] >> 4 == 4
    }
}
