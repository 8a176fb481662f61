//! Refuses a call in which two flags mean one file, under whatever names.

use std::{
    ffi::OsString,
    fs::{self, File, Metadata},
    io::{self, IsTerminal},
    os::{
        fd::AsFd,
        unix::fs::{FileTypeExt, MetadataExt},
    },
    path::Path,
};

use super::links;
use crate::{cli::error::WrongCall, traffic::input::is_standard};

/// A flag, and the file that it names, if it was given.
pub type Named<'a> = (&'static str, Option<&'a Path>);

/// Refuses two inputs from one pipe, and outputs that would overwrite an input or each other.
///
/// With `json`, standard output is taken. Without, it gets tables unless an output is `-`.
pub fn check(inputs: &[Named], outputs: &[Named], json: bool) -> Result<(), WrongCall> {
    let standard = Path::new("-");
    let mut claims: Vec<Claim> = Claim::all(inputs, false).collect();
    if json {
        claims.push(Claim::new("--json", standard, true));
    } else if !outputs.iter().any(|(_, path)| path.is_some_and(is_standard)) {
        // In a pipe, the tables only follow what else was written. In a file, they overwrite it.
        let tables = Claim::new("standard output", standard, true);
        claims.extend(Some(tables).filter(|tables| !tables.is_pipe()));
    }
    claims.extend(Claim::all(outputs, true));
    refuse_clashes(&claims)
}

/// Refuses two inputs from one pipe.
pub fn check_inputs(inputs: &[Named]) -> Result<(), WrongCall> {
    refuse_clashes(&Claim::all(inputs, false).collect::<Vec<_>>())
}

/// Refuses to write the capture of `--pcap` over a terminal.
pub fn check_capture(path: Option<&Path>) -> Result<(), WrongCall> {
    if path.is_some_and(is_standard) && io::stdout().is_terminal() {
        let message = "--pcap - would write a capture to the terminal; pipe it into `tshark -r -`, or name a file";
        return Err(WrongCall(message.into()));
    }
    Ok(())
}

fn refuse_clashes(claims: &[Claim]) -> Result<(), WrongCall> {
    for (at, claim) in claims.iter().enumerate() {
        if let Some(earlier) = claims[..at].iter().find(|earlier| earlier.clashes_with(claim)) {
            let path = if is_standard(claim.path) { earlier.path } else { claim.path };
            return Err(WrongCall(format!(
                "{} and {flag} would both use `{}`; give {flag} a file of its own",
                earlier.flag,
                path.display(),
                flag = claim.flag
            )));
        }
    }
    Ok(())
}

/// One flag's use of a file.
struct Claim<'a> {
    flag: &'static str,
    path: &'a Path,
    is_output: bool,
    identity: Option<Identity>,
}

impl<'a> Claim<'a> {
    fn all(files: &[Named<'a>], is_output: bool) -> impl Iterator<Item = Self> {
        files.iter().filter_map(move |&(flag, path)| Some(Self::new(flag, path?, is_output)))
    }

    fn new(flag: &'static str, path: &'a Path, is_output: bool) -> Self {
        let identity = match (is_standard(path), is_output) {
            (true, true) => Identity::of_open(io::stdout()),
            (true, false) => Identity::of_open(io::stdin()),
            (false, _) => Identity::of_path(path),
        };
        Self { flag, path, is_output, identity }
    }

    fn is_pipe(&self) -> bool {
        self.identity.as_ref().is_some_and(|identity| identity.is_pipe)
    }

    fn clashes_with(&self, other: &Self) -> bool {
        if is_standard(self.path) && is_standard(other.path) && self.is_output == other.is_output {
            return true;
        }
        let is_same = self.identity.is_some() && self.identity == other.identity;
        // A stored file can be read twice.
        is_same && (self.is_output || other.is_output || self.is_pipe())
    }
}

/// What all names of one file have in common.
#[derive(PartialEq)]
struct Identity {
    device: u64,
    inode: u64,
    is_pipe: bool,
    /// For a file that does not exist yet, its name. The numbers are then its folder's.
    new_name: Option<OsString>,
}

impl Identity {
    /// `None` for a terminal, a socket or `/dev/null`, which any number of flags may share.
    fn of(metadata: &Metadata) -> Option<Self> {
        let kind = metadata.file_type();
        (!kind.is_char_device() && !kind.is_socket()).then(|| Self {
            device: metadata.dev(),
            inode: metadata.ino(),
            is_pipe: kind.is_fifo(),
            new_name: None,
        })
    }

    fn of_open(file: impl AsFd) -> Option<Self> {
        Self::of(&File::from(file.as_fd().try_clone_to_owned().ok()?).metadata().ok()?)
    }

    fn of_path(path: &Path) -> Option<Self> {
        if let Ok(metadata) = fs::metadata(path) {
            return Self::of(&metadata);
        }
        let path = links::follow(path)?;
        let folder = Self::of(&fs::metadata(links::folder_of(&path)).ok()?)?;
        Some(Self { new_name: Some(path.file_name()?.to_owned()), ..folder })
    }
}
