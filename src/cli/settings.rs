//! The flags and variables that make up the settings.

use std::{
    path::{Path, PathBuf},
    str::FromStr,
};

use clap::builder::BoolishValueParser;

use super::{choice::one_of, error::WrongCall, files};
use crate::{
    config::{Address, Clock, Overrides, Settings, TcpAddress},
    daemon::{Setup, Source},
    scheduler::Policy,
    traffic::text::TextLimits,
};

const FILE_LIMITS: TextLimits = TextLimits { line_mib: 1, total_mib: 16 };

/// What `serve`, `check` and `replay` share.
#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Channels")]
pub struct ChannelArgs {
    /// A TOML settings file. Flags and variables beat it, for every channel
    #[arg(long, env = "GRANTD_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
    /// How many waiting datagrams a policy may choose from [default: 64]
    #[arg(long, env = "GRANTD_WINDOW", value_name = "DATAGRAMS")]
    window: Option<u32>,
    /// What every fragment costs [default: 1]
    #[arg(long, env = "GRANTD_OVERHEAD", value_name = "MINISLOTS")]
    overhead: Option<u32>,
    /// Replace the timeline by a MAP of these gaps, each after a request region of one minislot
    #[arg(long, env = "GRANTD_GAPS", value_name = "MINISLOTS,...", value_delimiter = ',')]
    gaps: Option<Vec<u32>>,
}

/// What `serve` and `check` share.
#[derive(clap::Args)]
pub struct DaemonArgs {
    /// Where to serve gRPC: HOST:PORT, :PORT for every interface, or unix:PATH [default: 127.0.0.1:50051]
    #[arg(long, env = "GRANTD_LISTEN", value_name = "ADDRESS", value_parser = address::<Address>)]
    listen: Option<Address>,
    /// Where to serve /metrics and the live page [default: 127.0.0.1:9464]
    #[arg(long, env = "GRANTD_METRICS_LISTEN", value_name = "ADDRESS", value_parser = address::<TcpAddress>)]
    metrics_listen: Option<TcpAddress>,
    /// Serve ControlService, as a [control] table in the settings does
    #[arg(long, env = "GRANTD_CONTROL", value_parser = BoolishValueParser::new())]
    control: bool,
    #[command(flatten)]
    channels: ChannelArgs,
    /// What makes a channel publish its next MAP [default: paced]
    #[arg(long, env = "GRANTD_CLOCK", value_parser = one_of(&Clock::ALL, Clock::name))]
    clock: Option<Clock>,
    /// How to pack datagrams into gaps [default: ffd-f]
    #[arg(long, env = "GRANTD_POLICY", value_parser = one_of(&Policy::ALL, Policy::name))]
    policy: Option<Policy>,
}

fn address<T: FromStr<Err = String>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|expected| format!("it must be {expected}"))
}

impl ChannelArgs {
    pub fn path(&self) -> Option<&Path> {
        self.config.as_deref()
    }

    /// The settings, with these flags and those in `others` applied.
    pub fn load(&self, others: Overrides) -> Result<Settings, WrongCall> {
        let overrides = Overrides {
            window: self.window,
            overhead: self.overhead,
            gaps: self.gaps.clone(),
            ..others
        };
        let Some(path) = &self.config else {
            return Settings::new("", &overrides).map_err(|error| WrongCall(error.to_string()));
        };
        let (name, text) = files::read_text(path, FILE_LIMITS)?;
        let mut settings = Settings::new(&text, &overrides).map_err(|error| match error.line {
            Some(_) => WrongCall(format!("{name}, {error}")),
            None => WrongCall(error.to_string()),
        })?;
        let folder = path.parent().unwrap_or(path);
        settings.find_files_in(folder);
        if let (Address::Unix(socket), None) = (&mut settings.listen, &overrides.listen) {
            *socket = folder.join(&socket);
        }
        Ok(settings)
    }
}

impl DaemonArgs {
    /// The settings with the files that they name, and the way to read them all again.
    pub fn load(&self) -> Result<(Source, Setup), WrongCall> {
        let overrides = Overrides {
            listen: self.listen.clone(),
            metrics_listen: self.metrics_listen.clone(),
            control: self.control,
            clock: self.clock,
            policy: self.policy,
            ..Overrides::default()
        };
        let channels = self.channels.clone();
        let file = channels.config.clone().filter(|path| !files::is_standard(path));
        let mut source = Source::new(file, move || Ok(channels.load(overrides.clone())?));
        let setup = source.load().map_err(|error| WrongCall(format!("{error:#}")))?;
        Ok((source, setup))
    }
}
