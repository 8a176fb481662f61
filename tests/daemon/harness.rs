//! Starts `grantd serve`, and talks to it as a client would.

use std::{
    fs::{self, File},
    net::SocketAddr,
    path::Path,
    process::{Child, Command, ExitStatus, Output},
    time::{Duration, Instant},
};

use grantd::internals::{
    client::{self, Client, ControlClient},
    proto::{datagram::Size, *},
};
use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    sync::mpsc,
};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Status, Streaming, transport::Endpoint};

pub const MANUAL: &str = "[[channel]]\nclock = 'manual'\n";
/// A clock that a busy test machine can keep up with. Each MAP carries one datagram of 100.
pub const LEISURELY: &str =
    "[[channel]]\nmap_minislots = 100\nmap_interval = '10ms'\nlead = '100ms'\nmax_backlog = '1h'\n";

const PATIENCE: Duration = Duration::from_secs(60);

pub async fn eventually(what: &str, mut condition: impl AsyncFnMut() -> bool) {
    let start = Instant::now();
    while !condition().await {
        assert!(start.elapsed() < PATIENCE, "still waiting for {what}");
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
}

/// The program, with no setting from the environment.
pub fn grantd(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_grantd"));
    command.env_clear().current_dir(folder);
    command
}

pub fn complaint(output: &Output) -> (Option<i32>, String) {
    (output.status.code(), String::from_utf8_lossy(&output.stderr).into_owned())
}

/// Runs `grantd send` in `folder`, with ten datagrams.
pub fn send_to(folder: &Path, address: &str, flags: &str) -> (Option<i32>, String) {
    let mut send = grantd(folder);
    send.args(["send", "--workload", "cable", "--count", "10", "--to", address]);
    complaint(&send.args(flags.split_whitespace()).output().unwrap())
}

pub fn datagrams(count: u64, minislots: u32) -> Vec<Datagram> {
    (0..count)
        .map(|id| Datagram { id, size: Some(Size::Minislots(minislots)), ..Default::default() })
        .collect()
}

pub fn request(datagrams: Vec<Datagram>) -> ScheduleRequest {
    ScheduleRequest { datagrams, ..Default::default() }
}

pub async fn submit(client: &Client, minislots: u32) -> Result<Vec<Grant>, Status> {
    let request = SubmitRequest { channel: String::new(), datagram: datagrams(1, minislots).pop() };
    Ok(client.clone().submit(request).await?.into_inner().grants)
}

/// A call of SID 5000 in every MAP of 160, with its offset left to the daemon.
pub fn call(name: &str, minislots: u32) -> ReserveRequest {
    let reservation = Reservation {
        name: name.into(),
        kind: allocation::Kind::Unsolicited.into(),
        sid: 5000,
        size: Some(reservation::Size::Minislots(minislots)),
        period: 160,
        offset: None,
    };
    ReserveRequest { channel: String::new(), reservation: Some(reservation) }
}

pub fn set_flows(rules: impl IntoIterator<Item = FlowRule>) -> SetFlowsRequest {
    SetFlowsRequest { channel: String::new(), rules: rules.into_iter().collect() }
}

pub struct Daemon {
    process: Child,
    pub folder: TempDir,
    pub grpc: SocketAddr,
    pub web: SocketAddr,
}

impl Daemon {
    pub async fn start(settings: &str) -> Self {
        Self::start_in(TempDir::new().unwrap(), settings, &[]).await
    }

    pub async fn start_in(folder: TempDir, settings: &str, flags: &[&str]) -> Self {
        let config = folder.path().join("grantd.toml");
        fs::write(&config, settings).unwrap();
        let log = File::create(folder.path().join("log")).unwrap();
        let mut command = grantd(Path::new("/"));
        command.args(["serve", "--log-format", "json", "--config"]).arg(config).args(flags);
        command.env("GRANTD_METRICS_LISTEN", "127.0.0.1:0");
        if !settings.starts_with("listen") {
            command.env("GRANTD_LISTEN", "127.0.0.1:0");
        }
        let process = command.stdout(log.try_clone().unwrap()).stderr(log).spawn().unwrap();
        let mut daemon = Self::adopt(process);
        daemon.folder = folder;
        eventually("the daemon to serve", async || {
            assert!(daemon.process.try_wait().unwrap().is_none(), "{}", daemon.log());
            !daemon.logged("serving").is_empty()
        })
        .await;
        daemon.note_addresses(&daemon.logged("serving")[0]);
        daemon
    }

    /// A daemon that the caller has started. Its addresses are not known yet.
    pub fn adopt(process: Child) -> Self {
        let unknown = SocketAddr::from(([127, 0, 0, 1], 0));
        Self { process, folder: TempDir::new().unwrap(), grpc: unknown, web: unknown }
    }

    /// Takes them from the log's `serving` event. A Unix socket leaves `grpc` unknown.
    pub fn note_addresses(&mut self, serving: &serde_json::Value) {
        let address = |key| serving[key].as_str().unwrap().parse();
        (self.grpc, self.web) = (address("grpc").unwrap_or(self.grpc), address("metrics").unwrap());
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.folder.path().join("log")).unwrap_or_default()
    }

    /// The log's events whose message starts with `words`.
    pub fn logged(&self, words: &str) -> Vec<serde_json::Value> {
        let log = self.log();
        let events =
            log.lines().filter_map(|line| serde_json::from_str::<serde_json::Value>(line).ok());
        events.filter(|event| event["message"].as_str().unwrap().starts_with(words)).collect()
    }

    pub async fn connect(&self) -> Client {
        client::connect(&self.grpc.try_into().unwrap(), None).await.unwrap()
    }

    /// A connection for gRPC's standard services.
    pub async fn transport(&self) -> tonic::transport::Channel {
        Endpoint::from_shared(format!("http://{}", self.grpc)).unwrap().connect().await.unwrap()
    }

    pub async fn control(&self) -> ControlClient {
        ControlClient::new(self.transport().await)
    }

    /// Replaces a file beside the settings, or those themselves: `grantd.toml`.
    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.folder.path().join(name), text).unwrap();
    }

    /// Runs a command against this daemon, in its folder.
    pub fn command(&self, words: &str) -> Output {
        let mut command = grantd(self.folder.path());
        command.args(words.split_whitespace()).arg("--to").arg(self.grpc.to_string());
        command.output().unwrap()
    }

    /// What a command prints. It must succeed.
    #[track_caller]
    pub fn text(&self, words: &str) -> String {
        let output = self.command(words);
        assert!(output.status.success(), "{words}: {:?}", complaint(&output));
        String::from_utf8(output.stdout).unwrap()
    }

    /// The same with `--json`.
    #[track_caller]
    pub fn answer(&self, words: &str) -> serde_json::Value {
        serde_json::from_str(&self.text(&format!("{words} --json"))).unwrap()
    }

    /// The whole HTTP response.
    pub async fn fetch(&self, method_and_path: &str) -> String {
        let (mut socket, mut page) = (TcpStream::connect(self.web).await.unwrap(), String::new());
        socket
            .write_all(format!("{method_and_path} HTTP/1.1\r\nHost: test\r\n\r\n").as_bytes())
            .await
            .unwrap();
        socket.read_to_string(&mut page).await.unwrap();
        page
    }

    /// The sum of the series whose lines have all of `parts`.
    pub async fn metric(&self, parts: &[&str]) -> f64 {
        let page = self.fetch("GET /metrics").await;
        let series = page
            .lines()
            .filter(|line| !line.starts_with('#') && parts.iter().all(|part| line.contains(part)));
        let values = series.map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap());
        values.reduce(|sum, value| sum + value).unwrap_or_else(|| panic!("no series has {parts:?}"))
    }

    pub async fn await_metric(&self, parts: &[&str], value: u32) {
        eventually(&format!("{parts:?} to be {value}"), async || {
            self.metric(parts).await == f64::from(value)
        })
        .await;
    }

    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.process)
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    pub async fn exit(&mut self) -> ExitStatus {
        eventually("the daemon to exit", async || self.process.try_wait().unwrap().is_some()).await;
        self.process.wait().unwrap()
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
        assert!(std::thread::panicking() || !self.log().contains("panicked"), "{}", self.log());
    }
}

/// One `Schedule` call, and all that has been read from it.
pub struct Stream {
    requests: Option<mpsc::UnboundedSender<ScheduleRequest>>,
    responses: Streaming<ScheduleResponse>,
    pub grants: Vec<Grant>,
    pub rejections: Vec<Rejection>,
}

impl Stream {
    pub async fn open(client: &Client) -> Result<Self, Status> {
        let (requests, queue) = mpsc::unbounded_channel();
        let responses =
            client.clone().schedule(UnboundedReceiverStream::new(queue)).await?.into_inner();
        Ok(Self { requests: Some(requests), responses, grants: Vec::new(), rejections: Vec::new() })
    }

    pub fn send(&self, request: ScheduleRequest) {
        self.requests.as_ref().unwrap().send(request).unwrap();
    }

    /// Reads up to the next `done`, or to the end.
    pub async fn read(&mut self) -> Result<(), Status> {
        while let Some(response) =
            tokio::time::timeout(PATIENCE, self.responses.message()).await.unwrap()?
        {
            self.grants.extend(response.grants);
            self.rejections.extend(response.rejections);
            if response.done {
                break;
            }
        }
        Ok(())
    }

    /// Sends `datagrams`, publishes `maps` on the manual clock, and reads the answers.
    pub async fn step(&mut self, datagrams: Vec<Datagram>, maps: u32) {
        self.send(ScheduleRequest { advance: Some(maps), ..request(datagrams) });
        self.read().await.unwrap();
    }

    pub async fn finish(&mut self) -> Result<(), Status> {
        self.requests = None;
        self.read().await
    }

    pub fn granted(&self) -> usize {
        self.grants.iter().filter(|grant| grant.last).count()
    }
}
