//! From a settings file and flags to validated settings. `docs/settings.md` is the reference.

mod address;
mod bursts;
mod channel;
mod docsis;
mod error;
mod keys;
mod overrides;
mod spec;
mod table;
mod timelines;
mod values;

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
    time::Duration,
};

pub use self::{
    address::{Address, TcpAddress},
    error::Error,
    overrides::Overrides,
    spec::{Clock, Spec},
    values::sids,
};
use self::{table::Table, timelines::Timelines};
use crate::scheduler::defaults;

const MAX_CHANNELS: usize = 4096;

#[derive(Clone, Debug)]
pub struct Settings {
    pub listen: Address,
    pub metrics_listen: TcpAddress,
    /// How long paced channels go on granting after a signal to stop.
    pub drain: Duration,
    pub limits: Limits,
    pub tls: Option<Tls>,
    /// `None` if `ControlService` is off.
    pub control: Option<Control>,
    /// At least one, with distinct names.
    pub channels: Vec<Spec>,
    /// False if the only channel is the built-in one.
    pub has_written_channels: bool,
}

/// What all clients together may take.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub connections: usize,
    pub streams: usize,
    /// For each priority of each channel.
    pub flows: usize,
    pub memory_bytes: usize,
}

/// PEM files, as the settings name them.
#[derive(Clone, Debug)]
pub struct Tls {
    pub cert: PathBuf,
    pub key: PathBuf,
    pub client_ca: Option<PathBuf>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Control {
    pub token_file: Option<PathBuf>,
}

/// The settings that `text` alone gives. The empty text gives the defaults.
#[cfg(any(test, feature = "internals"))]
pub fn parse(text: &str) -> Result<Settings, Error> {
    Settings::new(text, &Overrides::default())
}

impl Settings {
    pub fn new(text: &str, overrides: &Overrides) -> Result<Self, Error> {
        let document = table::Document::parse(text)?;
        let root = document.root(&keys::ROOT)?;
        let limits = limits(&root.table("limits", &keys::LIMITS)?)?;
        let drain = root.duration("drain", Duration::ZERO..=Duration::from_secs(3600))?;
        let metrics_listen =
            overrides.metrics_listen.clone().or(root.text("metrics_listen", str::parse)?);
        let metrics_listen = metrics_listen.unwrap_or(TcpAddress::loopback(9464));
        let listen = overrides.listen.clone().or(root.text("listen", str::parse)?);
        let listen = listen.unwrap_or(Address::Tcp(TcpAddress::loopback(50051)));
        if listen == Address::Tcp(metrics_listen.clone()) && metrics_listen.port() != 0 {
            return Err(Error::of_flag(format!(
                "`listen` and `metrics_listen` are both {listen}; give each its own port"
            )));
        }
        let settings = Self {
            listen,
            metrics_listen,
            drain: drain.unwrap_or(Duration::from_secs(5)),
            limits,
            tls: tls(&root.table("tls", &keys::TLS)?)?,
            control: control(&root.table("control", &keys::CONTROL)?, overrides)?,
            channels: channels(&root, overrides, limits)?,
            has_written_channels: !root.tables("channel", &keys::CHANNEL)?.is_empty(),
        };
        settings.check_control(settings.listen.is_local().unwrap_or(true))?;
        Ok(settings)
    }

    /// Whether `ControlService` is off or guarded, if `listen` is local or not as given.
    pub fn check_control(&self, is_local: bool) -> Result<(), Error> {
        let is_guarded = is_local || self.token_file().is_some() || self.has_mutual_tls();
        if self.control.is_some() && !is_guarded {
            return Err(Error::of_flag(format!(
                "ControlService would be open to anyone who can reach {}; set `token_file` under [control] or `client_ca` under [tls], or listen on loopback or a Unix socket",
                self.listen
            )));
        }
        Ok(())
    }

    pub fn token_file(&self) -> Option<&Path> {
        self.control.as_ref()?.token_file.as_deref()
    }

    pub fn has_mutual_tls(&self) -> bool {
        self.tls.as_ref().is_some_and(|tls| tls.client_ca.is_some())
    }

    /// The certificates, the key and the token.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let of_tls =
            self.tls.iter().flat_map(|it| [&it.cert, &it.key].into_iter().chain(&it.client_ca));
        of_tls.map(PathBuf::as_path).chain(self.token_file())
    }

    /// Makes those of the [`files`](Self::files) that are relative lie in `folder`.
    pub fn find_files_in(&mut self, folder: &Path) {
        let of_tls = self
            .tls
            .iter_mut()
            .flat_map(|it| [&mut it.cert, &mut it.key].into_iter().chain(&mut it.client_ca));
        for file in of_tls.chain(self.control.iter_mut().flat_map(|it| &mut it.token_file)) {
            *file = folder.join(&file);
        }
    }
}

fn limits(table: &Table) -> Result<Limits, Error> {
    Ok(Limits {
        connections: table.number("connections", 1..=1_000_000)?.unwrap_or(1024),
        streams: table.number("streams", 1..=1_000_000)?.unwrap_or(2048),
        flows: table.number("flows", 1..=100_000_000)?.unwrap_or(defaults::MAX_FLOWS),
        memory_bytes: table.text("memory", values::memory_bytes)?.unwrap_or(512 << 20),
    })
}

fn tls(table: &Table) -> Result<Option<Tls>, Error> {
    let path = |key| table.text(key, |text| Ok(PathBuf::from(text)));
    if !table.is_written() {
        return Ok(None);
    }
    Ok(Some(Tls {
        cert: table.required("cert", path)?,
        key: table.required("key", path)?,
        client_ca: path("client_ca")?,
    }))
}

fn control(table: &Table, overrides: &Overrides) -> Result<Option<Control>, Error> {
    let token_file = table.text("token_file", |text| Ok(PathBuf::from(text)))?;
    Ok((table.is_written() || overrides.control).then_some(Control { token_file }))
}

fn channels(root: &Table, overrides: &Overrides, limits: Limits) -> Result<Vec<Spec>, Error> {
    let (mut channels, mut names) = (Vec::new(), HashSet::new());
    let mut timelines = Timelines::default();
    for table in root.tables("channel", &keys::CHANNEL)? {
        let spec = channel::read(&table, overrides, limits.flows, &mut timelines)?;
        if !names.insert(spec.name.clone()) {
            let message =
                format!("two channels are called {:?}; give each its own `name`", spec.name);
            return Err(table.error("name", message));
        } else if channels.len() == MAX_CHANNELS {
            let message = format!("a daemon has at most {MAX_CHANNELS} channels; run more daemons");
            return Err(table.error("name", message));
        }
        channels.push(spec);
    }
    if channels.is_empty() {
        channels.push(channel::read(&Table::unwritten(), overrides, limits.flows, &mut timelines)?);
    }
    Ok(channels)
}

#[cfg(test)]
mod tests;
