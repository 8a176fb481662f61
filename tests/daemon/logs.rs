//! A standard error that is read late, or never.

use std::{
    fs,
    io::{self, BufRead, BufReader, Write},
    process::Stdio,
    thread,
    time::Duration,
};

use rustix::process::Signal;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use crate::harness::*;

#[tokio::test]
async fn a_log_that_nobody_reads_stops_nothing_and_its_losses_are_counted() {
    let (log, writer) = io::pipe().unwrap();
    let mut command = grantd("/".as_ref());
    command.args(["serve", "--clock", "manual", "--log-format", "json", "--log-level", "debug"]);
    command.args(["--listen", "127.0.0.1:0", "--metrics-listen", "127.0.0.1:0"]);
    let mut daemon = Daemon::adopt(command.stderr(writer).spawn().unwrap());
    let (mut log, mut serving) = (BufReader::new(log), String::new());
    log.read_line(&mut serving).unwrap();
    daemon.note_addresses(&serde_json::from_str(&serving).unwrap());
    assert_eq!(daemon.metric(&["grantd_log_lines_dropped_total"]).await, 0.0);

    // Each of these connections is logged as failed.
    eventually("a dropped line", async || {
        for _ in 0..500 {
            let mut socket = TcpStream::connect(daemon.grpc).await.unwrap();
            socket.write_all(&[0; 24]).await.unwrap();
            let _ = socket.read_to_end(&mut Vec::new()).await;
        }
        daemon.metric(&["grantd_log_lines_dropped_total"]).await > 0.0
    })
    .await;
    assert!(submit(&daemon.connect().await, 4).await.is_ok());
    daemon.signal(Signal::TERM);
    assert!(daemon.exit().await.success());
}

#[tokio::test]
async fn the_daemons_last_line_is_written_before_it_exits() {
    let mut daemon = Daemon::start(MANUAL).await;
    let mut second = grantd(daemon.folder.path());
    let output = second.args(["serve", "--listen", &daemon.grpc.to_string()]).output().unwrap();
    let (code, message) = complaint(&output);
    assert!(code == Some(1) && message.starts_with("error: cannot listen on"), "{message}");

    daemon.signal(Signal::TERM);
    daemon.exit().await;
    assert_eq!(daemon.logged("stopped").len(), 1);
}

#[test]
fn a_short_command_waits_until_its_warnings_are_read() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("sizes"), "10 2,5 30").unwrap();
    let (log, writer) = io::pipe().unwrap();
    let mut filler = writer.try_clone().unwrap();
    thread::spawn(move || filler.write_all(&[b'.'; 1 << 20]));
    let mut pack = grantd(folder.path());
    pack.args(["pack", "--capacity", "100", "sizes"]).stdout(Stdio::null()).stderr(writer);
    let mut process = pack.spawn().unwrap();
    drop(pack);
    // Longer than the daemon would wait.
    thread::sleep(Duration::from_secs(1));
    let log = io::read_to_string(log).unwrap().replace('.', "");
    assert!(process.wait().unwrap().success() && log.contains("read as several sizes"), "{log}");
}
