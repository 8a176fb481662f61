//! A daemon or an echo, in a process of its own.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{SocketAddr, TcpStream},
    path::Path,
    process::{Child, Command, Stdio},
};

use anyhow::{Context, bail};
use grantd::internals::client::{self, Client, ControlClient};

use super::echo;
use crate::measure;

const OUR_PROGRAM: &str = env!("CARGO_BIN_EXE_grantd");

/// This build of grantd, after the one that `GRANTD_BASELINE` names, if it is set.
pub fn builds() -> Vec<(&'static str, String)> {
    let baseline = std::env::var("GRANTD_BASELINE").ok().map(|program| ("baseline", program));
    baseline.into_iter().chain([("this build", OUR_PROGRAM.into())]).collect()
}

pub struct Server {
    process: Child,
    pub address: SocketAddr,
    pub metrics: SocketAddr,
}

impl Server {
    pub fn echo() -> anyhow::Result<Self> {
        Self::start(Command::new(std::env::current_exe()?).arg(echo::FLAG), "")
    }

    /// A daemon with one gap of 100 in each MAP.
    pub fn daemon(settings: &str) -> anyhow::Result<Self> {
        Self::daemon_of(OUR_PROGRAM, settings)
    }

    /// The same from any build of grantd.
    pub fn daemon_of(program: &str, settings: &str) -> anyhow::Result<Self> {
        Self::start(Self::serving(program).args(["--gaps", "100", "--config", "-"]), settings)
    }

    /// A daemon of any build, with the timelines that `settings` give.
    pub fn plain(program: &str, settings: &str) -> anyhow::Result<Self> {
        Self::start(Self::serving(program).args(["--config", "-"]), settings)
    }

    /// A daemon with `ControlService`, and the timelines that the settings in `file` give.
    pub fn controlled(file: &Path) -> anyhow::Result<Self> {
        Self::start(Self::serving(OUR_PROGRAM).args(["--control", "--config"]).arg(file), "")
    }

    pub fn on_demand(policy: &str) -> anyhow::Result<Self> {
        Self::daemon(&format!("[[channel]]\nclock = 'demand'\npolicy = '{policy}'"))
    }

    fn serving(program: &str) -> Command {
        let mut command = Command::new(program);
        command.args(["serve", "--log-format", "json"]);
        command.args(["--listen", "127.0.0.1:0", "--metrics-listen", "127.0.0.1:0"]);
        command
    }

    fn start(command: &mut Command, input: &str) -> anyhow::Result<Self> {
        let mut process = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        process.stdin.take().context("no input")?.write_all(input.as_bytes())?;
        let mut log = BufReader::new(process.stderr.take().context("no log")?).lines();
        let mut earlier = String::new();
        let serving = loop {
            let Some(line) = log.next().transpose()? else {
                bail!("the server did not start: {earlier}")
            };
            match serde_json::from_str::<serde_json::Value>(&line) {
                Ok(event) if event["message"] == "serving" => break event,
                _ => earlier += &line,
            }
        };
        std::thread::spawn(|| log.count());
        let address = |key| serde_json::from_value(serving[key].clone());
        Ok(Self { process, address: address("grpc")?, metrics: address("metrics")? })
    }

    pub async fn connect(&self) -> anyhow::Result<Client> {
        client::connect(&self.address.try_into()?, None).await
    }

    pub async fn control(&self) -> anyhow::Result<ControlClient> {
        Ok(ControlClient::new(client::dial(&self.address.try_into()?, None).await?))
    }

    /// The whole response to a request for `path`.
    pub fn page(&self, path: &str) -> anyhow::Result<String> {
        let (mut socket, mut page) = (TcpStream::connect(self.metrics)?, String::new());
        socket.write_all(format!("GET {path} HTTP/1.0\r\n\r\n").as_bytes())?;
        socket.read_to_string(&mut page)?;
        Ok(page)
    }

    /// One scrape, as the sum of each metric in `names`.
    pub fn metrics<const N: usize>(&self, names: [&str; N]) -> anyhow::Result<[f64; N]> {
        let page = self.page("/metrics")?;
        let value = |line: &str| line.rsplit(' ').next()?.parse::<f64>().ok();
        Ok(names
            .map(|name| page.lines().filter(|line| line.starts_with(name)).filter_map(value).sum()))
    }

    /// The time that the server's threads have run for.
    pub fn cpu_seconds(&self) -> anyhow::Result<f64> {
        let mut nanoseconds = 0.0;
        for thread in std::fs::read_dir(format!("/proc/{}/task", self.process.id()))? {
            let statistics = std::fs::read_to_string(thread?.path().join("schedstat"))?;
            nanoseconds += statistics.split(' ').next().unwrap_or_default().parse::<f64>()?;
        }
        Ok(nanoseconds / 1e9)
    }

    pub fn peak_megabytes(&self) -> anyhow::Result<f64> {
        measure::peak_megabytes(self.process.id())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
