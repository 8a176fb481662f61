//! Finds the IP packet in a frame, behind any link headers, tags and labels.
//!
//! Captures often keep only a frame's first bytes, so each header is read only as far as it must.

use pcap_parser::Linktype;

use super::ip::Ip;

/// What the captured bytes of a frame show.
#[derive(Default)]
pub struct Frame<'a> {
    pub ip: Option<Ip<'a>>,
    /// The outermost link's sender.
    pub mac_source: Option<&'a [u8]>,
    /// The headers in front of IP, or as many as are understood.
    pub link_bytes: usize,
}

/// A kind of header.
#[derive(Clone, Copy, PartialEq)]
enum Layer {
    Radiotap,
    Wifi,
    Docsis,
    Ethernet,
    /// A header of this length, with an EtherType at this offset.
    Typed {
        offset: usize,
        bytes: usize,
    },
    MacSec,
    Snap,
    Pppoe,
    Ppp,
    Mpls,
    Ip,
}

const VLAN_TAG: Layer = Layer::Typed { offset: 2, bytes: 4 };

/// The name of the header that a capturing radio puts in front of each frame, if there is one.
pub fn radio_header(link: Linktype) -> Option<&'static str> {
    match link.0 {
        119 => Some("Prism"),
        127 => Some("radiotap"),
        163 => Some("AVS"),
        192 => Some("PPI"),
        _ => None,
    }
}

impl<'a> Frame<'a> {
    pub fn parse(link: Linktype, captured: &'a [u8]) -> Self {
        let mut frame = Self::default();
        let mut next = first_layer(link);
        while let Some((skipped, layer)) = next {
            frame.link_bytes += skipped;
            let (Some(layer), Some(header)) = (layer, captured.get(frame.link_bytes..)) else {
                break;
            };
            match layer {
                Layer::Ip => frame.ip = Ip::parse(header),
                Layer::Ethernet => frame.mac_source = frame.mac_source.or(header.get(6..12)),
                Layer::Wifi => frame.mac_source = header.get(10..16),
                _ => {}
            }
            next = layer.next(header);
        }
        frame
    }

    /// The IP source, or failing that the link's.
    pub fn source(&self) -> Option<&'a [u8]> {
        self.ip.map(Ip::source).or(self.mac_source)
    }
}

/// How many bytes to skip, and what follows them if that is known.
type Step = Option<(usize, Option<Layer>)>;

/// The numbers are the LINKTYPE_ values of pcap and pcapng.
fn first_layer(link: Linktype) -> Step {
    let (skipped, layer) = match link.0 {
        1 => (0, Layer::Ethernet),
        // BSD and OpenBSD loopback.
        0 | 108 => (4, Layer::Ip),
        // Raw IP. Old files hold their system's own number for it: 12, or OpenBSD's 14.
        101 | 228 | 229 | 12 | 14 => (0, Layer::Ip),
        // Linux SLL and SLL2.
        113 => (0, Layer::Typed { offset: 14, bytes: 16 }),
        276 => (0, Layer::Typed { offset: 0, bytes: 20 }),
        // PPP: plain, in HDLC framing, Cisco's HDLC, and after a byte for the direction.
        9 | 50 | 104 => (0, Layer::Ppp),
        204 => (1, Layer::Ppp),
        51 => (0, Layer::Pppoe),
        // ATM, as on DSL.
        100 | 106 => (0, Layer::Snap),
        105 => (0, Layer::Wifi),
        127 => (0, Layer::Radiotap),
        143 => (0, Layer::Docsis),
        219 => (0, Layer::Mpls),
        _ => return None,
    };
    Some((skipped, Some(layer)))
}

fn of_ether_type(ether_type: u16) -> Option<Layer> {
    Some(match ether_type {
        0x0800 | 0x86dd => Layer::Ip,
        0x8100 | 0x88a8 | 0x9100 => VLAN_TAG,
        0x8847 | 0x8848 => Layer::Mpls,
        0x8864 => Layer::Pppoe,
        0x88e5 => Layer::MacSec,
        // An 802.3 frame has its length here.
        ..=1500 => Layer::Snap,
        _ => return None,
    })
}

impl Layer {
    fn next(self, header: &[u8]) -> Step {
        let byte = |at: usize| header.get(at).copied();
        let pair = |at: usize| Some(u16::from_be_bytes([byte(at)?, byte(at + 1)?]));
        let typed = |offset, bytes| Some((bytes, of_ether_type(pair(offset)?)));
        match self {
            Self::Radiotap => Some((pair(2)?.swap_bytes().into(), Some(Self::Wifi))),
            Self::Wifi => wifi_header_bytes(header).map(|bytes| (bytes, Some(Self::Snap))),
            Self::Docsis => {
                let (is_packet, has_extension) = (byte(0)? >> 6 == 0, byte(0)? & 1 == 1);
                let extension_bytes = if has_extension { byte(1)?.into() } else { 0 };
                is_packet.then_some((6 + extension_bytes, Some(Self::Ethernet)))
            }
            Self::Ethernet => typed(12, 14),
            Self::Typed { offset, bytes } => typed(offset, bytes),
            Self::MacSec => {
                let (is_readable, has_channel) = (byte(0)? & 0x0c == 0, byte(0)? & 0x20 != 0);
                let bytes = if has_channel { 14 } else { 6 };
                typed(bytes, bytes + 2).filter(|_| is_readable)
            }
            Self::Snap => match header {
                // RFC 2684's bridged Ethernet.
                [0xaa, 0xaa, 3, 0, 0x80, 0xc2, 0, 1 | 7, ..] => Some((10, Some(Self::Ethernet))),
                [0xaa, 0xaa, 3, 0, 0, 0 | 0xf8, ..] => typed(6, 8),
                _ => None,
            },
            Self::Pppoe => Some((6, Some(Self::Ppp))),
            Self::Ppp => match header {
                [0xff, 3, ..] => Some((2, Some(Self::Ppp))),
                // Cisco's HDLC.
                [0x0f | 0x8f, 0, ..] => typed(2, 4),
                // A protocol number may be shortened to its low byte.
                [0x21 | 0x57, ..] => Some((1, Some(Self::Ip))),
                [0, 0x21 | 0x57, ..] => Some((2, Some(Self::Ip))),
                [2, 0x81 | 0x83, ..] => Some((2, Some(Self::Mpls))),
                _ => None,
            },
            // Nothing names what the last label carries. A control word starts with 0.
            Self::Mpls if byte(2)? & 1 == 0 => Some((4, Some(Self::Mpls))),
            Self::Mpls if byte(4)? >> 4 == 0 => Some((8, Some(Self::Ethernet))),
            Self::Mpls => Some((4, Some(Self::Ip))),
            Self::Ip => None,
        }
    }
}

/// The length of an 802.11 header, if unencrypted data follows it.
fn wifi_header_bytes(header: &[u8]) -> Option<usize> {
    let &[kind, flags] = header.first_chunk()?;
    let (is_data, has_qos) = (kind & 0x0c == 0x08, kind & 0x80 != 0);
    let (is_relayed, is_encrypted) = (flags & 3 == 3, flags & 0x40 != 0);
    let has_ht_control = has_qos && flags & 0x80 != 0;
    let bytes = 24
        + 6 * usize::from(is_relayed)
        + 2 * usize::from(has_qos)
        + 4 * usize::from(has_ht_control);
    // Some drivers pad the header to a multiple of four.
    let mut ends = [bytes, bytes.next_multiple_of(4)].into_iter();
    ends.find(|&end| is_data && !is_encrypted && header.get(end..end + 3) == Some(&[0xaa, 0xaa, 3]))
}
