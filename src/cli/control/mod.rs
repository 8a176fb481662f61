//! The commands that change a running daemon, through `ControlService`.

pub mod changes;
pub mod flow;
pub mod reload;
pub mod reserve;
mod saved;
mod table;

use std::{
    io::{self, Write},
    path::PathBuf,
};

use serde::Serialize;

use super::{error::WrongCall, remote};
use crate::{client::Controller, proto, token::Token};

/// The flags that all of them have. Flatten it last.
#[derive(clap::Args)]
#[group(skip)]
struct Target {
    /// The channel, if the daemon has several or is behind a router
    #[arg(long, value_name = "NAME")]
    channel: Option<String>,
    /// A file that holds the daemon's control token
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Print the answer as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    remote: remote::Args,
}

impl Target {
    /// Connects, and does `work` to its end.
    fn run<T>(
        &self,
        work: impl AsyncFnOnce(&mut Controller) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let token = self.token_file.as_ref().map(|path| {
            Token::read(path)
                .map_err(|error| WrongCall(format!("--token-file {}: {error}", path.display())))
        });
        let token = token.transpose()?;
        self.remote.dial(async |connection| work(&mut Controller::new(connection, token)).await)
    }

    /// The same for work on the one channel that `--channel` means.
    fn run_on_channel<T>(
        &self,
        work: impl AsyncFnOnce(&mut Controller, proto::Channel) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        self.run(async |daemon| {
            let channel = remote::channel(&mut daemon.scheduler, self.channel.as_deref()).await?;
            work(daemon, channel).await
        })
    }

    /// The name by which a router finds the daemon, which may be empty.
    fn route(&self) -> &str {
        self.channel.as_deref().unwrap_or_default()
    }

    fn print(&self, json: &impl Serialize, text: &str) -> anyhow::Result<()> {
        let line = if self.json { &serde_json::to_string(json)? } else { text };
        Ok(writeln!(io::stdout(), "{line}")?)
    }
}
