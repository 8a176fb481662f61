//! The files that a command names, where `-` is standard input or output.

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use anyhow::Context;

use super::WrongCall;

type Writer = BufWriter<Box<dyn Write>>;

/// A file or standard output, whose errors name it.
pub struct Output {
    name: String,
    writer: Writer,
    /// Emptied by the first write, so that a run that fails before it leaves the old content.
    unemptied: Option<File>,
}

impl Output {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        if is_standard(path) {
            return Ok(Self::new("standard output".into(), io::stdout(), None));
        }
        let open = || {
            let file = File::options().write(true).create(true).truncate(false).open(path)?;
            let unemptied = file.metadata()?.is_file().then(|| file.try_clone()).transpose()?;
            io::Result::Ok(Self::new(path.display().to_string(), file, unemptied))
        };
        open().with_context(|| format!("cannot write {}", path.display()))
    }

    fn new(name: String, sink: impl Write + 'static, unemptied: Option<File>) -> Self {
        let writer: Writer = BufWriter::with_capacity(1 << 16, Box::new(sink));
        Self { name, writer, unemptied }
    }

    pub fn write(
        &mut self,
        write: impl FnOnce(&mut Writer) -> io::Result<()>,
    ) -> anyhow::Result<()> {
        let emptied = self.unemptied.take().map_or(Ok(()), |file| file.set_len(0));
        let written = emptied.and_then(|()| write(&mut self.writer));
        written.with_context(|| format!("cannot write {}", self.name))
    }

    pub fn finish(mut self) -> anyhow::Result<()> {
        self.write(Write::flush)
    }
}

pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// A flag, and the file that it names, if it was given.
pub type Named<'a> = (&'static str, Option<&'a Path>);

/// Refuses two inputs from standard input, and outputs that would overwrite an input or each other.
/// With `json`, standard output is taken.
pub fn check(inputs: &[Named], outputs: &[Named], json: bool) -> Result<(), WrongCall> {
    let mut taken: Vec<(&str, PathBuf)> = Vec::new();
    claim(&mut taken, inputs)?;
    taken.retain(|(_, path)| !is_standard(path));
    taken.extend(json.then(|| ("--json", "-".into())));
    claim(&mut taken, outputs)
}

fn claim<'a>(taken: &mut Vec<(&'a str, PathBuf)>, files: &[Named<'a>]) -> Result<(), WrongCall> {
    for (flag, path) in files.iter().filter_map(|&(flag, path)| Some((flag, path?))) {
        let place = resolved(path);
        if let Some((other, _)) = taken.iter().find(|(_, taken)| *taken == place) {
            let path = path.display();
            return Err(WrongCall(format!(
                "{other} and {flag} would both use `{path}`; give {flag} a file of its own"
            )));
        }
        taken.push((flag, place));
    }
    Ok(())
}

/// One spelling for a file, whether or not it exists yet.
fn resolved(path: &Path) -> PathBuf {
    if is_standard(path) {
        return path.into();
    }
    let absolute = path.canonicalize().or_else(|_| std::path::absolute(path));
    absolute.unwrap_or_else(|_| path.into())
}
