//! Finds who sent a packet.

use etherparse::{EtherType, LaxNetSlice, LaxSlicedPacket};
use pcap_parser::Linktype;

const LINUX_SLL2: Linktype = Linktype(276);

/// Calls `name` with the packet's IP source, or failing that its Ethernet source.
pub fn source<T>(link: Linktype, packet: &[u8], name: impl FnOnce(&[u8]) -> T) -> Option<T> {
    match slice(link, packet).and_then(|sliced| sliced.net) {
        Some(LaxNetSlice::Ipv4(ip)) => Some(name(&ip.header().source())),
        Some(LaxNetSlice::Ipv6(ip)) => Some(name(&ip.header().source())),
        _ if link == Linktype::ETHERNET => packet.get(6..12).map(name),
        _ => None,
    }
}

/// Lax slicing, since captures often keep only the headers.
fn slice(link: Linktype, packet: &[u8]) -> Option<LaxSlicedPacket<'_>> {
    let after_cooked_header = |type_offset: usize, header_bytes: usize| {
        let ether_type = u16::from_be_bytes(*packet.get(type_offset..)?.first_chunk()?);
        let payload = packet.get(header_bytes..)?;
        Some(LaxSlicedPacket::from_ether_type(EtherType(ether_type), payload))
    };
    match link {
        Linktype::ETHERNET => LaxSlicedPacket::from_ethernet(packet).ok(),
        Linktype::LINUX_SLL => after_cooked_header(14, 16),
        LINUX_SLL2 => after_cooked_header(0, 20),
        Linktype::NULL | Linktype::LOOP => LaxSlicedPacket::from_ip(packet.get(4..)?).ok(),
        // Old files hold their system's own number for raw IP: 12, or OpenBSD's 14.
        Linktype::RAW | Linktype::IPV4 | Linktype::IPV6 | Linktype(12 | 14) => {
            LaxSlicedPacket::from_ip(packet).ok()
        }
        _ => None,
    }
}
