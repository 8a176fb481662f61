//! Outputs, whose errors name them.
//!
//! A reader that closes its pipe, as `head` does, has what it wanted. That ends only its output.

use std::{
    fs::{File, Permissions},
    io::{self, BufWriter, ErrorKind, Seek, Write},
    os::unix::fs::{MetadataExt, PermissionsExt, fchown},
    path::{Path, PathBuf},
};

use anyhow::Context;
use tempfile::NamedTempFile;

use super::links;
use crate::traffic::input::is_standard;

type Writer = BufWriter<Box<dyn Write>>;

fn buffered(sink: impl Write + 'static) -> Writer {
    BufWriter::with_capacity(1 << 16, Box::new(sink))
}

fn cannot_write(path: &Path) -> String {
    if is_standard(path) {
        return "cannot write standard output".into();
    }
    format!("cannot write {}", path.display())
}

/// An output that is written directly, as the work goes on.
pub struct Stream {
    path: PathBuf,
    /// `None` once its reader has gone.
    writer: Option<Writer>,
    /// Emptied by the first write, so that a run that fails before it leaves the old content.
    unemptied: Option<File>,
    is_only_output: bool,
}

impl Stream {
    /// If it `is_only_output`, a closed pipe leaves nothing to work for, and so is an error.
    pub fn open(path: &Path, is_only_output: bool) -> anyhow::Result<Self> {
        let open = || {
            if is_standard(path) {
                return Ok((buffered(io::stdout()), None));
            }
            let file = File::options().write(true).create(true).truncate(false).open(path)?;
            let unemptied = file.metadata()?.is_file().then(|| file.try_clone()).transpose()?;
            io::Result::Ok((buffered(file), unemptied))
        };
        let (writer, unemptied) = open().with_context(|| cannot_write(path))?;
        Ok(Self { path: path.into(), writer: Some(writer), unemptied, is_only_output })
    }

    pub fn write(
        &mut self,
        write: impl FnOnce(&mut Writer) -> io::Result<()>,
    ) -> anyhow::Result<()> {
        let Some(writer) = &mut self.writer else {
            return Ok(());
        };
        let emptied = self.unemptied.take().map_or(Ok(()), |file| file.set_len(0));
        match emptied.and_then(|()| write(writer)) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe && !self.is_only_output => {
                self.writer = None;
                Ok(())
            }
            written => written.with_context(|| cannot_write(&self.path)),
        }
    }

    pub fn finish(mut self) -> anyhow::Result<()> {
        self.write(Write::flush)
    }
}

/// An output that is written at once, such as a report. A stored file is replaced only by a whole
/// new one.
pub struct Document(Target);

enum Target {
    Replaced { named: PathBuf, real: PathBuf },
    Direct(Stream),
}

impl Document {
    /// Makes sure that `path` can be written, so that a wrong one does not cost a long run. A run
    /// that stops before [`write`](Self::write) leaves nothing behind.
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        Ok(Self(match replaceable(path).with_context(|| cannot_write(path))? {
            Some(real) => Target::Replaced { named: path.into(), real },
            None => Target::Direct(Stream::open(path, false)?),
        }))
    }

    pub fn write(self, write: impl FnOnce(&mut Writer) -> io::Result<()>) -> anyhow::Result<()> {
        match self.0 {
            Target::Replaced { named, real } => {
                replace(&real, write).with_context(|| cannot_write(&named))
            }
            Target::Direct(mut stream) => stream.write(write).and_then(|()| stream.finish()),
        }
    }
}

/// Where `path` leads, unless that is a pipe, a device or in a folder that takes no new file.
fn replaceable(path: &Path) -> io::Result<Option<PathBuf>> {
    let names_folder = path.as_os_str().as_encoded_bytes().ends_with(b"/");
    let Some(real) = links::follow(path).filter(|_| !is_standard(path) && !names_folder) else {
        return Ok(None);
    };
    match real.metadata() {
        // Renaming would get round a file's write protection.
        Ok(old) if old.is_file() => drop(File::options().write(true).open(&real)?),
        Err(error) if error.kind() == ErrorKind::NotFound => {}
        _ => return Ok(None),
    }
    match draft_beside(&real) {
        Ok(_) => Ok(Some(real)),
        Err(error) if matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded) => {
            Err(error.kind().into())
        }
        Err(_) => Ok(None),
    }
}

/// A new file with the mode of the one at `path`, and its owner where that is allowed.
fn draft_beside(path: &Path) -> io::Result<NamedTempFile> {
    let old = path.metadata().ok();
    // The umask narrows this, as it does for any new file.
    let mode = Permissions::from_mode(if old.is_some() { 0o600 } else { 0o666 });
    let mut builder = tempfile::Builder::new();
    let draft = builder.prefix(".grantd-").permissions(mode).tempfile_in(links::folder_of(path))?;
    if let Some(old) = old {
        drop(fchown(&draft, None, Some(old.gid())));
        drop(fchown(&draft, Some(old.uid()), None));
        draft.as_file().set_permissions(old.permissions())?;
    }
    Ok(draft)
}

fn replace(path: &Path, write: impl FnOnce(&mut Writer) -> io::Result<()>) -> io::Result<()> {
    let draft = draft_beside(path)?;
    let mut writer = buffered(draft.as_file().try_clone()?);
    write(&mut writer)?;
    writer.flush()?;
    // Some file systems tell of a full disk only now.
    draft.as_file().sync_all()?;
    let Err(mut refused) = draft.persist(path) else {
        return Ok(());
    };
    // A file that is mounted into a container, or another user's in /tmp, can only be written.
    refused.file.rewind()?;
    io::copy(&mut refused.file, &mut File::create(path)?).map(drop)
}
