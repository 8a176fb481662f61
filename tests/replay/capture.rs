//! `replay --pcap`.

use crate::folder::Folder;

const DOCSIS: &str = include_str!("../../deploy/docsis.toml");
const TRACE: &str = "time,bytes,sid\n0,64,5000\n10,64,5000\n";

fn folder() -> Folder {
    Folder::with(&[("s.toml", DOCSIS), ("t.csv", TRACE), ("old.pcap", "old")])
}

/// Each frame's time in microseconds, its first minislot and its ack time.
fn times(capture: &[u8]) -> Vec<[u32; 3]> {
    let word = |at: usize| u32::from_le_bytes(capture[at..at + 4].try_into().unwrap());
    let (mut at, mut times) = (24, Vec::new());
    while at < capture.len() {
        let [start, ack] = [46, 50].map(|field| word(at + field).swap_bytes());
        times.push([word(at) * 1_000_000 + word(at + 4), start, ack]);
        at += 16 + word(at + 8) as usize;
    }
    times
}

#[test]
fn idle_time_is_left_out_and_the_ack_time_follows_the_clock() {
    let folder = folder();
    let call = "replay t.csv --config s.toml --policy fill --pcap old.pcap";
    folder.text(call);
    // `lead` is 240 minislots, and `ack_delay` 80.
    assert_eq!(times(&folder.bytes("old.pcap")), [[4000, 320, 0], [10_004_000, 800_320, 800_000]]);
    folder.text(&call.replace("t.csv", "--workload upload-bytes --count 20 --sids 2"));
    assert_eq!(times(&folder.bytes("old.pcap"))[..2], [[0, 0, 0], [2000, 160, 80]]);
}

#[test]
fn a_wrong_call_names_its_cure_and_spoils_no_file() {
    let folder = folder();
    for (flags, cure) in [
        ("--config s.toml --pcap old.pcap", "--policy fill"),
        ("--policy fill --pcap old.pcap", "[channel.docsis]"),
        ("--config s.toml --policy fill --pcap ./t.csv", "a file of its own"),
        ("--config s.toml --policy fill --pcap s.toml", "a file of its own"),
        ("--config s.toml --policy fill --pcap old.pcap --grants old.pcap", "a file of its own"),
        ("--config s.toml --policy fill --pcap - --json", "a file of its own"),
    ] {
        let (code, complaint) = folder.replay(&format!("t.csv {flags}"));
        assert!(code == 2 && complaint.contains(cure), "{flags}: {complaint}");
    }
    assert_eq!(["old.pcap", "t.csv", "s.toml"].map(|it| folder.read(it)), ["old", TRACE, DOCSIS]);
}
