//! `grantd watch`, and DOCSIS frames in `WatchMaps`.

use std::{fs, process::Output};

use grantd::internals::proto::{datagram::Size, *};

use crate::harness::*;

const DOCSIS: &str = include_str!("../../deploy/docsis.toml");

fn watch(daemon: &Daemon, flags: &str) -> Output {
    daemon.command(&format!("watch {flags}"))
}

#[tokio::test]
async fn only_a_watcher_that_asks_gets_frames() {
    let daemon = Daemon::start(&DOCSIS.replace("policy =", "clock = 'manual'\npolicy =")).await;
    let mut client = daemon.connect().await;
    let mut watchers = Vec::new();
    for docsis in [false, true] {
        let request = WatchMapsRequest { docsis, ..Default::default() };
        watchers.push(client.watch_maps(request).await.unwrap().into_inner());
    }
    let mut stream = Stream::open(&client).await.unwrap();
    let datagram = Datagram { sid: 5000, size: Some(Size::Bytes(9000)), ..Default::default() };
    stream.send(ScheduleRequest { advance: Some(1), ..request(vec![datagram]) });
    stream.read().await.unwrap();
    let plain = watchers[0].message().await.unwrap().unwrap();
    let mut framed = watchers[1].message().await.unwrap().unwrap();
    let frame = std::mem::take(&mut framed.docsis_frame);
    assert_eq!(plain, framed);
    let pending_grant: u32 = 5000 << 18 | 6 << 14 | 160;
    assert_eq!(frame[frame.len() - 8..][..4], pending_grant.to_be_bytes());
}

#[tokio::test]
async fn a_person_reads_each_allocation_on_a_line() {
    let daemon = Daemon::start("").await;
    let lines = |flags| {
        let text = String::from_utf8(watch(&daemon, flags).stdout).unwrap();
        let lines = text.lines().filter(|line| !line.starts_with("Not shown")).skip(1);
        lines
            .map(|line| line.split_whitespace().skip(1).collect::<Vec<_>>().join(" "))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        lines("--count 1"),
        ["0 8 request", "8 80 idle", "88 10 unsolicited 4000", "98 62 idle"]
    );
    assert_eq!(lines("--count 3 --sid 4000"), ["88 10 unsolicited 4000"; 3]);
}

#[tokio::test]
async fn a_capture_has_a_record_for_each_map_at_its_start() {
    let daemon = Daemon::start(DOCSIS).await;
    assert!(watch(&daemon, "--count 5 --pcap maps.pcap").status.success());
    let file = fs::read(daemon.folder.path().join("maps.pcap")).unwrap();
    for capture in [file, watch(&daemon, "--count 5 --pcap -").stdout] {
        let word = |at: usize| u32::from_le_bytes(capture[at..at + 4].try_into().unwrap());
        assert_eq!([word(0), word(20)], [0xA1B2_C3D4, 143]);
        let mut at = 24;
        for _ in 0..5 {
            let minislot = (u64::from(word(at)) * 1_000_000 + u64::from(word(at + 4))) * 2 / 25;
            assert_eq!(u64::from(word(at + 16 + 30).swap_bytes()), minislot % (1 << 25));
            at += 16 + word(at + 8) as usize;
        }
        assert_eq!(at, capture.len());
    }
}

#[tokio::test]
async fn a_channel_without_docsis_settings_says_so_and_spoils_no_file() {
    let daemon = Daemon::start("").await;
    let path = daemon.folder.path().join("old.pcap");
    fs::write(&path, "old").unwrap();
    let (code, complaint) = complaint(&watch(&daemon, "--pcap old.pcap"));
    assert!(code == Some(1) && complaint.contains("[channel.docsis]"), "{complaint}");
    assert_eq!(fs::read_to_string(path).unwrap(), "old");
}

#[tokio::test]
async fn a_reload_may_keep_the_docsis_settings_but_not_change_them() {
    let settings = format!("[control]\n{DOCSIS}");
    let daemon = Daemon::start(&settings).await;
    daemon.write("grantd.toml", &settings.replace("ucd_count = 1", "ucd_count = 2"));
    let (code, complaint) = complaint(&daemon.command("reload"));
    assert!(code == Some(1) && complaint.contains("`docsis.ucd_count` has changed"), "{complaint}");
    daemon.write("grantd.toml", &settings.replace("\"fill\"", "\"nf-f\""));
    assert!(daemon.command("reload").status.success());
    assert!(watch(&daemon, "--count 1 --pcap -").status.success());
}
