//! Where the settings come from, and whether those files have changed.

use std::{
    fs,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use anyhow::{bail, ensure};

use crate::{config::Settings, daemon::setup::Setup};

/// Tells one version of a file from another, even behind a link that is swapped, as Kubernetes does.
/// `None` for a file that is not there.
type Stamp = Option<(u64, u64, u64, i64, i64)>;

fn stamp(path: &Path) -> Stamp {
    fs::metadata(path).ok().map(|it| (it.dev(), it.ino(), it.len(), it.ctime(), it.ctime_nsec()))
}

pub struct Source {
    file: Option<PathBuf>,
    read: Box<dyn Fn() -> anyhow::Result<Settings> + Send>,
    /// The files of the last load, failed or not, as they were just before it read them.
    loaded: Vec<(PathBuf, Stamp)>,
}

impl Source {
    /// `read` reads `file`, which is `None` for no file and for standard input.
    pub fn new(
        file: Option<PathBuf>,
        read: impl Fn() -> anyhow::Result<Settings> + Send + 'static,
    ) -> Self {
        Self { file, read: Box::new(read), loaded: Vec::new() }
    }

    pub fn load(&mut self) -> anyhow::Result<Setup> {
        let stamped = |path: &Path| (path.to_owned(), stamp(path));
        self.loaded = self.file.as_deref().map(stamped).into_iter().collect();
        let settings = (self.read)()?;
        self.loaded.extend(settings.files().map(stamped));
        Setup::new(settings)
    }

    pub(super) fn load_again(&mut self) -> anyhow::Result<Setup> {
        self.check_repeatable().inspect_err(|_| self.restamp())?;
        self.load()
    }

    /// Whether the settings can be read a second time.
    pub fn check_repeatable(&self) -> anyhow::Result<()> {
        let Some(file) = &self.file else {
            bail!(
                "the daemon has no settings file to read again, since it was started with none or with standard input; restart it with --config FILE"
            );
        };
        ensure!(
            fs::metadata(file).map_or(true, |it| it.is_file()),
            "{} is not a stored file, so it cannot be read again; restart the daemon with one",
            file.display()
        );
        Ok(())
    }

    /// How the files are now, if not as they were at the last load.
    pub(super) fn changes(&self) -> Option<Vec<Stamp>> {
        let now: Vec<Stamp> = self.loaded.iter().map(|(path, _)| stamp(path)).collect();
        now.iter().ne(self.loaded.iter().map(|(_, then)| then)).then_some(now)
    }

    fn restamp(&mut self) {
        self.loaded.iter_mut().for_each(|(path, then)| *then = stamp(path));
    }
}
