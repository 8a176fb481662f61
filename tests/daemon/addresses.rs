//! The forms of `listen`.

use std::{
    fs,
    net::{TcpListener, TcpStream},
    os::unix::{
        fs::{PermissionsExt, symlink},
        net::UnixListener,
    },
};

use rustix::process::Signal;
use tempfile::TempDir;

use crate::harness::*;

const ON_A_SOCKET: &str = "listen = 'unix:socket'\n[[channel]]\nclock = 'demand'";

/// Stops the daemon, and says whether it warned of listening beyond loopback.
async fn warns(mut daemon: Daemon) -> bool {
    daemon.signal(Signal::TERM);
    assert!(daemon.exit().await.success());
    !daemon.logged("listening beyond loopback").is_empty()
}

#[tokio::test]
async fn a_port_alone_means_every_interface() {
    let daemon = Daemon::start(&format!("listen = ':0'\n{MANUAL}")).await;
    assert!(daemon.grpc.ip().is_unspecified());
    TcpStream::connect(("127.0.0.1", daemon.grpc.port())).unwrap();
    if TcpListener::bind("[::1]:0").is_ok() {
        TcpStream::connect(("::1", daemon.grpc.port())).unwrap();
    }
    assert!(warns(daemon).await);
}

#[tokio::test]
async fn a_host_name_is_looked_up() {
    // Only in lower case is it known without a lookup.
    let daemon = Daemon::start(&format!("listen = 'LOCALHOST:0'\n{MANUAL}")).await;
    assert!(submit(&daemon.connect().await, 4).await.is_ok());
    assert!(!warns(daemon).await);
}

#[tokio::test]
async fn a_unix_socket_replaces_a_dead_one_and_is_removed_on_a_clean_stop() {
    let folder = TempDir::new().unwrap();
    let socket = folder.path().join("socket");
    drop(UnixListener::bind(&socket).unwrap());
    let mut daemon = Daemon::start_in(folder, ON_A_SOCKET, &[]).await;
    assert_eq!(fs::metadata(&socket).unwrap().permissions().mode() & 0o7777, 0o660);
    for address in ["unix:socket".into(), format!("unix://{}", socket.display())] {
        assert_eq!(send_to(daemon.folder.path(), &address, "").0, Some(0));
    }
    daemon.signal(Signal::TERM);
    assert!(daemon.exit().await.success());
    assert!(!socket.exists() && daemon.logged("listening beyond loopback").is_empty());
}

#[tokio::test]
async fn a_unix_socket_replaces_and_removes_no_other_file() {
    let mut daemon = Daemon::start(ON_A_SOCKET).await;
    let folder = daemon.folder.path().to_owned();
    drop(UnixListener::bind(folder.join("dead")).unwrap());
    symlink("dead", folder.join("link")).unwrap();
    for (name, cause) in [
        ("socket", "another program is listening"),
        ("grantd.toml", "not a socket"),
        ("link", "not a socket"),
        (&"x".repeat(200), "longer than"),
    ] {
        let mut serve = grantd(&folder);
        serve.args([
            "serve",
            "--metrics-listen",
            "127.0.0.1:0",
            "--listen",
            &format!("unix:{name}"),
        ]);
        let (code, message) = complaint(&serve.output().unwrap());
        assert!(code == Some(1) && message.contains(cause), "{message}");
    }
    assert_eq!(send_to(&folder, "unix:socket", "").0, Some(0));

    fs::rename(folder.join("grantd.toml"), folder.join("socket")).unwrap();
    daemon.signal(Signal::TERM);
    daemon.exit().await;
    assert_eq!(fs::read_to_string(folder.join("socket")).unwrap(), ON_A_SOCKET);
}

#[tokio::test]
async fn the_demo_reaches_a_unix_socket() {
    let daemon = Daemon::start_in(TempDir::new().unwrap(), ON_A_SOCKET, &["--demo"]).await;
    eventually("a grant", async || daemon.metric(&["grantd_datagrams_granted_total"]).await > 0.0)
        .await;
}
