//! The metrics port.

use std::io::read_to_string;

use flate2::read::GzDecoder;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use crate::harness::*;

#[tokio::test]
async fn a_channels_name_stays_text() {
    let daemon = Daemon::start("[[channel]]\nname = '<b>\\\"\\\\n'").await;
    let metrics = daemon.fetch("GET /metrics").await;
    let series: Vec<_> = metrics.lines().filter(|line| line.contains("channel=")).collect();
    assert!(
        series.len() > 60 && series.iter().all(|line| line.contains(r#"channel="<b>\\\"\\\\n""#)),
        "{metrics}"
    );
    assert!(daemon.fetch("GET /").await.contains("&lt;b&gt;"));
}

#[tokio::test]
async fn the_metrics_port_is_read_only() {
    let daemon = Daemon::start(MANUAL).await;
    assert!(daemon.fetch("POST /").await.starts_with("HTTP/1.1 405"));
    assert!(daemon.fetch("GET /other").await.starts_with("HTTP/1.1 404"));
}

#[tokio::test]
async fn silent_connections_cannot_keep_a_scrape_out() {
    let daemon = Daemon::start(MANUAL).await;
    let mut silent = Vec::new();
    for _ in 0..100 {
        silent.push(TcpStream::connect(daemon.web).await.unwrap());
    }
    assert_eq!(daemon.metric(&["grantd_build_info"]).await, 1.0);
    #[cfg(target_os = "linux")]
    assert!(daemon.metric(&["process_open_fds"]).await < 90.0);
}

#[tokio::test]
async fn pages_are_compressed_only_on_request() {
    let daemon = Daemon::start(MANUAL).await;
    for (path, words) in
        [("/metrics", "grantd_maps_total{channel=\"default\"} 0\n"), ("/", "<title>")]
    {
        for (accepted, is_gzip) in [
            ("gzip", true),
            ("br, GZip ; q=0.5", true),
            ("gzip;q=0, identity", false),
            ("zstd, gzipped", false),
        ] {
            let (mut socket, mut response) =
                (TcpStream::connect(daemon.web).await.unwrap(), vec![]);
            let request = format!("GET {path} HTTP/1.0\r\nAccept-Encoding: {accepted}\r\n\r\n");
            socket.write_all(request.as_bytes()).await.unwrap();
            socket.read_to_end(&mut response).await.unwrap();
            let end_of_head = response.windows(4).position(|it| it == b"\r\n\r\n").unwrap();
            let (head, body) = response.split_at(end_of_head + 4);
            assert_eq!(read_to_string(head).unwrap().contains("content-encoding: gzip"), is_gzip);
            let page =
                if is_gzip { read_to_string(GzDecoder::new(body)) } else { read_to_string(body) };
            assert!(page.unwrap().contains(words), "{path} with {accepted}");
        }
    }
}

#[tokio::test]
async fn a_scrape_shows_all_that_happened_before_it_whoever_does_not_read() {
    let channel = |name| format!("[[channel]]\nname = '{name:x>100}'\nclock = 'manual'\n");
    let daemon = Daemon::start(&(0..400).map(channel).collect::<String>()).await;
    let mut stream = Stream::open(&daemon.connect().await).await.unwrap();
    let mut not_reading = Vec::new();
    for sent in 1..=8 {
        let mut socket = TcpStream::connect(daemon.web).await.unwrap();
        socket.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").await.unwrap();
        not_reading.push(socket);
        let mut request = request(datagrams(1, 4));
        (request.channel, request.flush) = (format!("{:x>100}", 0), true);
        stream.send(request);
        stream.read().await.unwrap();
        assert_eq!(daemon.metric(&["grantd_datagrams_granted_total"]).await, f64::from(sent));
    }
}
