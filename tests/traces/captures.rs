//! pcap and pcapng files, written here field by field.

use grantd::internals::scheduler::Size::Bytes;

use super::*;

const ETHERNET: u16 = 1;
const MICROSECONDS: u32 = 0xa1b2_c3d4;
const NANOSECONDS: u32 = 0xa1b2_3c4d;

#[derive(Clone, Copy)]
enum Order {
    Little,
    Big,
}

impl Order {
    const BOTH: [Self; 2] = [Self::Little, Self::Big];

    fn arrange<const N: usize>(self, mut little_endian: [u8; N]) -> [u8; N] {
        if let Self::Big = self {
            little_endian.reverse();
        }
        little_endian
    }

    fn halves(self, halves: [u16; 2]) -> Vec<u8> {
        halves.map(|half| self.arrange(half.to_le_bytes())).concat()
    }

    fn words(self, words: &[u32]) -> Vec<u8> {
        words.iter().flat_map(|word| self.arrange(word.to_le_bytes())).collect()
    }

    fn pcap(self, magic: u32, link: u16) -> Vec<u8> {
        [self.words(&[magic]), self.halves([2, 4]), self.words(&[0, 0, 96, link.into()])].concat()
    }

    fn frame(self, [seconds, fraction]: [u32; 2], wire_bytes: u32, captured: &[u8]) -> Vec<u8> {
        let header = self.words(&[seconds, fraction, captured.len() as u32, wire_bytes]);
        [&header, captured].concat()
    }

    fn block(self, kind: u32, body: &[Vec<u8>]) -> Vec<u8> {
        let body = body.concat();
        let length = body.len() as u32 + 12;
        [self.words(&[kind, length]), body, self.words(&[length])].concat()
    }

    fn section(self) -> Vec<u8> {
        let body = [self.words(&[0x1a2b_3c4d]), self.halves([1, 0]), vec![0xff; 8]];
        self.block(0x0a0d_0d0a, &body)
    }

    fn interface(self, resolution: u8, offset_seconds: i64) -> Vec<u8> {
        let body = [
            self.halves([ETHERNET, 0]),
            self.words(&[96]),
            self.halves([9, 1]),
            vec![resolution, 0, 0, 0],
            self.halves([14, 8]),
            self.arrange(offset_seconds.to_le_bytes()).into(),
        ];
        self.block(1, &body)
    }

    fn enhanced(self, interface: u32, ticks: u64, wire_bytes: u32) -> Vec<u8> {
        let fields = [interface, (ticks >> 32) as u32, ticks as u32, 4, wire_bytes, 0];
        self.block(6, &[self.words(&fields)])
    }

    fn simple(self, wire_bytes: u32) -> Vec<u8> {
        self.block(3, &[self.words(&[wire_bytes, 0])])
    }
}

/// A pcap file that keeps only each packet's time and length, in 16 bytes.
pub fn of_packets(count: u32) -> Vec<u8> {
    let frames = (0..count).flat_map(|at| Order::Little.frame([at, 0], 60 + at % 1000, &[]));
    Order::Little.pcap(MICROSECONDS, ETHERNET).into_iter().chain(frames).collect()
}

fn two_packets(order: Order, magic: u32) -> Vec<u8> {
    let first = order.frame([4_000_000_000, 999_999], 1514, &[0; 54]);
    let second = order.frame([4_000_000_001, 1], 1600, &[0; 54]);
    [order.pcap(magic, ETHERNET), first, second].concat()
}

#[test]
fn pcap_gives_lengths_on_the_wire_in_either_byte_order_and_resolution() {
    for order in Order::BOTH {
        for (magic, pause_ns) in [(MICROSECONDS, 2000), (NANOSECONDS, 999_000_002)] {
            let trace = read(two_packets(order, magic));
            assert_eq!(trace.sizes, [Bytes(1514), Bytes(1600)]);
            assert_eq!(trace.times_ns, [0, pause_ns]);
            assert_eq!(read(gzip(two_packets(order, magic))), trace);
        }
    }
}

#[test]
fn each_pcapng_interface_has_its_own_resolution_and_offset() {
    for (order, other) in [(Order::Little, Order::Big), (Order::Big, Order::Little)] {
        let obsolete = [order.halves([1, 7]), order.words(&[0, 2048, 0, 300])];
        let file = [
            order.section(),
            order.interface(9, 0),
            order.interface(0x80 | 10, 1_700_000_000),
            order.enhanced(0, 1_700_000_000_000_000_001, 100),
            order.block(5, &[vec![0; 12]]),
            order.enhanced(1, 512, 200),
            order.block(2, &obsolete),
            other.section(),
            other.interface(3, -10),
            other.enhanced(0, 1_700_000_013_000, 400),
        ];
        let trace = read(file.concat());
        assert_eq!(trace.sizes, [100, 200, 300, 400].map(Bytes));
        assert_eq!(trace.times_ns, [0, 499_999_999, 1_999_999_999, 2_999_999_999]);
    }
}

#[test]
fn the_first_packet_decides_whether_a_capture_has_times() {
    let order = Order::Little;
    let start = [order.section(), order.interface(0, 0)].concat();
    let with = |packets: &[Vec<u8>]| read([start.clone(), packets.concat()].concat());

    let untimed = with(&[order.simple(60), order.simple(1514)]);
    assert_eq!((untimed.times_ns, untimed.warnings), (vec![], vec![]));
    assert_eq!(untimed.sizes, [Bytes(60), Bytes(1514)]);

    let timed = with(&[order.enhanced(0, 5, 60), order.enhanced(0, 7, 60), order.simple(60)]);
    assert_eq!(timed.times_ns, [0, 2_000_000_000, 2_000_000_000]);
    assert_mentions(&timed.warnings[0], &["packet 3", "no timestamp"]);

    let late = with(&[order.simple(60), order.enhanced(0, 5, 60)]);
    assert_eq!((late.times_ns.len(), late.sizes.len()), (0, 2));
    assert_mentions(&late.warnings[0], &["packet 2", "ignored"]);
}

#[test]
fn a_capture_cut_anywhere_in_a_packet_is_read_up_to_there() {
    let order = Order::Big;
    let packet = order.enhanced(0, 0, 1514);
    let pcapng = [order.section(), order.interface(6, 0), packet.clone(), packet.clone()];
    for (file, last_bytes) in
        [(two_packets(order, MICROSECONDS), 70), (pcapng.concat(), packet.len())]
    {
        for lost in 1..last_bytes {
            let trace = read(&file[..file.len() - lost]);
            assert_eq!(trace.sizes, [Bytes(1514)]);
            assert_mentions(&trace.warnings[0], &["cut off at packet 2"]);
        }
        for kept in 4..file.len() - last_bytes {
            assert_refused(&file[..kept], &[]);
        }
        let zipped = gzip(&file);
        assert_mentions(&read(&zipped[..zipped.len() - 4]).warnings[0], &["cut off"]);
    }
}

#[test]
fn damage_is_named_with_its_packet_and_byte() {
    let order = Order::Little;
    let pcap = two_packets(order, MICROSECONDS);
    let giant = order.words(&[0, 0, u32::MAX, 60]);
    assert_refused([pcap.clone(), giant].concat(), &["packet 3 (byte 164)", "16 MiB"]);
    assert_refused([pcap, vec![0; 64]].concat(), &["packet 3", "length is 0"]);

    let start = [order.section(), order.interface(0, 0)].concat();
    for (block, part) in [
        (order.enhanced(1, 0, 60), "interface 1"),
        (order.enhanced(0, u64::MAX, 60), "--saturate"),
        (order.interface(100, 0), "damaged"),
        (order.words(&[6, 0, 0]), "damaged"),
        (order.words(&[99, 12, 16]), "damaged"),
        (order.block(6, &[]), "damaged"),
        (order.block(2, &[order.words(&[0, 0, 0, 0])]), "damaged"),
        (order.words(&[6, 1 << 30, 0]), "16 MiB"),
    ] {
        assert_refused([start.clone(), block].concat(), &["packet 1 (byte 68)", part]);
    }
}

fn ipv4(host: u8) -> Vec<u8> {
    vec![0x45, 0, 5, 220, 0, 0, 0, 0, 64, 17, 0, 0, 10, 0, 0, host, 10, 0, 0, 99]
}

fn ipv6(host: u8) -> Vec<u8> {
    [&[0x60, 0, 0, 0, 5, 0, 17, 64][..], &[host; 16], &[99; 16]].concat()
}

#[test]
fn sources_become_sids_on_every_link_type() {
    type Wrap = fn(&[u8]) -> Vec<u8>;
    fn ppp(kind: &[u8]) -> [u8; 2] {
        [0, if kind == [0x08, 0x00] { 0x21 } else { 0x57 }]
    }
    fn ethernet(rest: &[&[u8]]) -> Vec<u8> {
        [&[0; 12], &rest.concat()[..]].concat()
    }
    const SNAP: &[u8] = &[0xaa, 0xaa, 3, 0, 0, 0];
    const PPPOE: &[u8] = &[0x88, 0x64, 0x11, 0, 0, 1, 0, 0];
    const TWO_LABELS: &[u8] = &[0x88, 0x47, 0, 1, 0, 64, 0, 2, 1, 64];
    let links: [(u16, Wrap); 18] = [
        (ETHERNET, |kind| ethernet(&[kind])),
        (ETHERNET, |kind| ethernet(&[&[0x88, 0xa8, 0, 5, 0x81, 0, 0, 5], kind])),
        (ETHERNET, |kind| ethernet(&[&[0x81, 0, 0, 5], PPPOE, &ppp(kind)])),
        (ETHERNET, |_| ethernet(&[TWO_LABELS])),
        (ETHERNET, |kind| ethernet(&[TWO_LABELS, &[0; 4], &ethernet(&[kind])])),
        (ETHERNET, |kind| ethernet(&[&[0, 60], SNAP, kind])),
        (ETHERNET, |kind| ethernet(&[&[0x88, 0xe5, 0x20], &[0; 13], kind])),
        (113, |kind| [&[0; 14], kind].concat()),
        (113, |kind| [&[0; 14], PPPOE, &ppp(kind)].concat()),
        (276, |kind| [kind, &[0; 18]].concat()),
        (0, |_| vec![2, 0, 0, 0]),
        (101, |_| vec![]),
        (9, |kind| [[0xff, 3], ppp(kind)].concat()),
        (9, |kind| vec![ppp(kind)[1]]),
        (104, |kind| [&[0x0f, 0], kind].concat()),
        (100, |kind| [SNAP, kind].concat()),
        (143, |kind| [&[1, 2, 0, 0, 0, 0, 0, 0][..], &ethernet(&[kind])].concat()),
        (127, |kind| [&[0, 0, 8, 0, 0, 0, 0, 0, 0x88, 1][..], &[0; 24], SNAP, kind].concat()),
    ];
    for (link, header) in links {
        let mut file = Order::Little.pcap(MICROSECONDS, link);
        for ip in [ipv4(1), ipv6(1), ipv4(2), ipv4(1), ipv6(2), ipv6(1)] {
            let kind = if ip[0] == 0x45 { [0x08, 0x00] } else { [0x86, 0xdd] };
            file.extend(Order::Little.frame([0, 0], 1514, &[header(&kind), ip].concat()));
        }
        assert_eq!(read_with(&file, by_source()).sids, [1, 2, 3, 1, 4, 2], "link {link}");
        assert_eq!(read(&file).sids, [0; 6]);
    }
}

#[test]
fn a_packet_without_ip_goes_by_its_ethernet_source_or_gets_sid_0() {
    let mut file = Order::Little.pcap(MICROSECONDS, ETHERNET);
    for captured in [&[1; 14][..], &[2; 14], &[1; 14], &[1; 8]] {
        file.extend(Order::Little.frame([0, 0], 60, captured));
    }
    let trace = read_with(file, by_source());
    assert_eq!(trace.sids, [1, 2, 1, 0]);
    assert_mentions(&trace.warnings[0], &["packet 4", "SID 0"]);
}

#[test]
fn a_radios_header_is_pointed_out() {
    let file = [Order::Big.pcap(MICROSECONDS, 127), Order::Big.frame([0, 0], 90, &[])].concat();
    let trace = read(file);
    assert_eq!(trace.sizes, [Bytes(90)]);
    assert_mentions(&trace.warnings[0], &["radiotap header counts as traffic"]);
}

/// A capture of one Ethernet frame of `wire_bytes`, of which these headers were kept.
fn one_frame(wire_bytes: u32, headers: &[&[u8]]) -> Vec<u8> {
    let frame = Order::Big.frame([0, 0], wire_bytes, &[&[0; 12], &headers.concat()[..]].concat());
    [Order::Big.pcap(MICROSECONDS, ETHERNET), frame].concat()
}

#[test]
fn an_mtu_cuts_offloaded_frames_into_ones_that_repeat_the_headers() {
    // Offload leaves the length in the IP header unset.
    let tcp_in_ipv4 = [&[8, 0, 0x45, 0, 0, 0, 0, 0, 0, 0, 64, 6][..], &[0; 10]].concat();
    let tcp_with_options = [&[0; 12][..], &[0x80]].concat();
    let udp_in_ipv6 = [&[0x86, 0xdd, 0x60, 0, 0, 0, 0, 0, 0, 64][..], &[1; 32], &[17, 0]].concat();
    for (file, sizes) in [
        (one_frame(66 + 2 * 1448 + 1, &[&tcp_in_ipv4, &tcp_with_options]), &[1514, 1514, 67][..]),
        (one_frame(54 + 2 * 1460, &[&tcp_in_ipv4]), &[1514, 1514]),
        (one_frame(74 + 1444 + 500, &[&[0x81, 0, 0, 5], &udp_in_ipv6]), &[1518, 574]),
    ] {
        let trace = read_with(&file, with_mtu(1500));
        assert_eq!(trace.sizes, sizes.iter().copied().map(Bytes).collect::<Vec<_>>());
        assert_eq!((trace.times_ns, trace.warnings), (vec![0; sizes.len()], vec![]));
        assert_mentions(&read(&file).warnings[0], &["packet 1", "--mtu 1500"]);
    }
    let with_checksum = one_frame(1518, &[&[8, 0], &ipv4(1)]);
    assert_eq!(read_with(with_checksum, with_mtu(1500)).sizes, [Bytes(1518)]);
    let not_ip = read_with(one_frame(80_066, &[&[0x89, 6]]), with_mtu(1500));
    assert_eq!(not_ip.sizes, [Bytes(80_066)]);
    assert_mentions(&not_ip.warnings[0], &["stays whole"]);
    let crowded = one_frame(3000, &[&[0x86, 0xdd], &udp_in_ipv6[2..42], &[17, 9]]);
    assert_refused_with(crowded, with_mtu(68), &["packet 1", "raise --mtu"]);
}

#[test]
fn a_filter_keeps_a_captures_packets_from_a_network() {
    let mut file = Order::Little.pcap(MICROSECONDS, 101);
    for (second, ip) in (0..).zip([ipv4(9), ipv4(1), ipv6(1), ipv4(2), ipv6(2)]) {
        file.extend(Order::Little.frame([second, 0], 100 + second, &ip));
    }
    let sources = ["10.0.0.0/30", "202:202::/32"].map(|network| network.parse().unwrap()).into();
    let call = Call { options: by_source(), reading: Reading { sources, ..Reading::default() } };
    let trace = read_with(file, call);
    assert_eq!((trace.sizes, trace.sids), ([101, 103, 104].map(Bytes).into(), vec![1, 2, 3]));
    assert_eq!(trace.times_ns, [0, 2_000_000_000, 3_000_000_000]);
}

#[test]
fn endless_blocks_without_a_packet_are_refused() {
    let order = Order::Little;
    for (block, limit) in
        [(order.block(99, &[vec![0; 4096]]), "64 MiB"), (order.interface(6, 0), "65536")]
    {
        let error = try_read(limits::endless(order.section(), block), Options::default());
        assert_mentions(&error.unwrap_err(), &[limit]);
    }
}
