//! Reading the settings again, and applying all of them or none.

mod restart;
mod source;

use std::{
    collections::{HashMap, HashSet},
    fmt,
    sync::Arc,
    time::Duration,
};

use anyhow::{Context, ensure};
use metrics::Gauge;
use tokio::{
    sync::{Mutex, watch},
    task::spawn_blocking,
    time::{Instant, sleep},
};
use tokio_util::sync::CancellationToken;
use tracing::{error, info};

pub use self::source::Source;
use super::{
    budget::Budget,
    channels::Channels,
    listener::Peer,
    metrics::Metrics,
    setup::Setup,
    upstream::{Revision, Upstream},
    warnings,
};
use crate::{
    config::{Settings, Spec},
    proto::ReloadResponse,
    text::{listed, quoted},
};

/// How often `--reload-on-change` looks at the files.
const LOOK_EVERY: Duration = Duration::from_millis(250);
/// A file that has changed more lately than this may be half written.
const STAND_STILL: Duration = Duration::from_secs(1);

/// What asked for a reload.
#[derive(Clone, Copy)]
pub enum Cause {
    Signal,
    ChangedFiles,
    Call(Peer),
}

impl fmt::Display for Cause {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Signal => out.write_str("SIGHUP"),
            Self::ChangedFiles => out.write_str("changed files"),
            Self::Call(peer) => write!(out, "a call from {peer}"),
        }
    }
}

pub struct Reloader {
    /// Held for the whole of a reload, so that one follows another.
    source: Arc<Mutex<Source>>,
    pub(super) setup: watch::Sender<Arc<Setup>>,
    pub(super) channels: Channels,
    /// Whether only this machine can connect to `listen`.
    is_local: bool,
    was_successful: Gauge,
    /// Cancelled when the drain begins, after which no reload succeeds.
    pub(super) stopping: CancellationToken,
}

impl Reloader {
    /// Starts the channels of `setup`, which `source` has loaded.
    pub(super) fn start(
        source: Source,
        setup: Setup,
        is_local: bool,
        budget: &Arc<Budget>,
        metrics: &Metrics,
    ) -> anyhow::Result<Arc<Self>> {
        setup.settings.check_control(is_local)?;
        let channels = Channels::new(budget)?;
        channels.keep_to(&setup.settings.channels)?;
        Ok(Arc::new(Self {
            source: Arc::new(source.into()),
            setup: watch::Sender::new(Arc::new(setup)),
            channels,
            is_local,
            was_successful: metrics.reload_gauge(),
            stopping: CancellationToken::new(),
        }))
    }

    /// It logs its outcome. Once begun it is finished, even if the future is dropped.
    pub async fn reload(self: &Arc<Self>, cause: Cause) -> anyhow::Result<ReloadResponse> {
        let (reloader, mut source) =
            (Arc::clone(self), Arc::clone(&self.source).lock_owned().await);
        let reload = move || {
            let outcome = source.load_again().and_then(|setup| reloader.apply(setup));
            reloader.was_successful.set(u8::from(outcome.is_ok()));
            log(cause, &outcome);
            outcome
        };
        spawn_blocking(reload).await?
    }

    /// Reloads whenever the files have changed and then stood still. It never returns.
    pub async fn follow_files(self: Arc<Self>) {
        let (mut seen, mut since) = (None, Instant::now());
        loop {
            sleep(LOOK_EVERY).await;
            let source = Arc::clone(&self.source).lock_owned().await;
            let changes = spawn_blocking(move || source.changes()).await.ok().flatten();
            if changes != seen {
                (seen, since) = (changes, Instant::now());
            } else if seen.is_some() && since.elapsed() >= STAND_STILL {
                let _logged = self.reload(Cause::ChangedFiles).await;
            }
        }
    }

    fn apply(&self, setup: Setup) -> anyhow::Result<ReloadResponse> {
        let (before, setup) = (Arc::clone(&self.setup.borrow()), Arc::new(setup));
        let (old, new) = (&before.settings, &setup.settings);
        ensure!(
            new.has_written_channels || !old.has_written_channels,
            "the file has no [[channel]] any more, so it may be half written; to serve the built-in channel, restart the daemon"
        );
        restart::check_daemon(old, new)?;
        new.check_control(self.is_local)?;
        let revisions = self.revise(old, new)?;
        ensure!(!self.stopping.is_cancelled(), "the daemon is stopping");

        // Nothing that the file says can fail from here on.
        let mut changed = Vec::new();
        for (name, revision) in revisions {
            revision.commit().map_err(|status| anyhow::Error::msg(status.message().to_owned()))?;
            changed.push(name);
        }
        let (added, removed) = self.channels.keep_to(&new.channels)?;
        self.setup.send_replace(Arc::clone(&setup));
        let is_new: HashSet<&String> = added.iter().chain(&changed).collect();
        warnings::of_channels(new.channels.iter().filter(|spec| is_new.contains(&spec.name)));
        if old.control != new.control {
            warnings::of_control(new, self.is_local);
        }
        Ok(ReloadResponse { added, changed, removed })
    }

    /// Each channel that stays and changes. No other change is made to those while these are held.
    fn revise(&self, old: &Settings, new: &Settings) -> anyhow::Result<Vec<(String, Revision)>> {
        let old: HashMap<&str, &Spec> = old.channels.iter().map(|it| (&*it.name, it)).collect();
        let revise = |old: &Spec, new: &Spec, upstream: Arc<Upstream>| {
            restart::check_channel(old, new)?;
            anyhow::Ok(upstream.edit_blocking().revise(new)?)
        };
        let mut revisions = Vec::new();
        for new in &new.channels {
            if let Some(&old) = old.get(&*new.name).filter(|old| **old != new)
                && let Some(upstream) = self.channels.registry.find(&new.name)
            {
                let revision = revise(old, new, upstream);
                let revision =
                    revision.with_context(|| format!("channel {}", quoted(&new.name)))?;
                revisions.push((new.name.clone(), revision));
            }
        }
        Ok(revisions)
    }
}

fn log(cause: Cause, outcome: &anyhow::Result<ReloadResponse>) {
    let names = |names: &[String]| listed(names.iter().map(String::as_str));
    match outcome {
        Ok(ReloadResponse { added, changed, removed }) => {
            info!(%cause, added = %names(added), changed = %names(changed), removed = %names(removed), "reloaded");
        }
        Err(error) => error!(%cause, "a reload failed, and changed nothing: {error:#}"),
    }
}
