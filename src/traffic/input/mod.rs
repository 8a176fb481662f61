//! A file or standard input, decompressed and with its size limited.

mod compression;
mod limits;

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Cursor, Read, Seek},
    path::Path,
};

use anyhow::{Context, ensure};

use super::progress::{Counter, Progress};
use compression::Compression;
use limits::{Counted, Expanded};

const BUFFER_BYTES: usize = 32 << 10;

const FOREIGN_FORMATS: [(&[u8], &str); 5] = [
    (b"PK\x03\x04", "a zip archive or a workbook"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook"),
    (b"\xfd7zX", "compressed with xz"),
    (b"\x02\x21\x4c\x18", "in lz4's legacy format"),
    (b"BZh9", "compressed with bzip2"),
];

/// Whether `path` is `-`, which means standard input or output.
pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The bytes of an input. Errors in opening it name it; errors in reading it do not.
pub struct Input {
    name: String,
    progress: Progress,
    magic: Vec<u8>,
    bytes: BufReader<Box<dyn Read + Send>>,
}

impl Input {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        if is_standard(path) {
            return Self::new("standard input", io::stdin());
        }
        let name = path.display().to_string();
        let opened = open_file(path).and_then(|(file, bytes)| Self::start(&name, file, bytes));
        opened.with_context(|| format!("cannot read {name}"))
    }

    /// Reads from `source`, which messages call `name`.
    pub fn new(name: &str, source: impl Read + Send + 'static) -> anyhow::Result<Self> {
        Self::start(name, source, None).with_context(|| format!("cannot read {name}"))
    }

    fn start(
        name: &str,
        source: impl Read + Send + 'static,
        total_bytes: Option<u64>,
    ) -> anyhow::Result<Self> {
        let stored_bytes = Counter::default();
        let (mut magic, mut bytes) = peek_magic(Counted::new(source, &stored_bytes))?;
        if let Some(compression) = Compression::of(&magic) {
            (magic, bytes) = peek_magic(Expanded::new(compression, bytes, &stored_bytes))?;
        }
        ensure!(Compression::of(&magic).is_none(), "it is compressed twice; unpack it once");
        for (foreign_magic, what) in FOREIGN_FORMATS {
            ensure!(
                !magic.starts_with(foreign_magic),
                "it is {what}; unpack it, or save it as CSV"
            );
        }
        Ok(Self {
            name: name.to_owned(),
            progress: Progress::new(&stored_bytes, total_bytes),
            magic,
            bytes: BufReader::with_capacity(BUFFER_BYTES, bytes),
        })
    }

    /// The path, or "standard input".
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The bytes read so far, as stored: before they are decompressed.
    pub fn progress(&self) -> Progress {
        self.progress.clone()
    }

    /// What has been read ahead and not yet consumed.
    pub(super) fn buffered(&self) -> &[u8] {
        self.bytes.buffer()
    }

    /// The first four bytes, or all of a shorter input. Reading still starts with them.
    pub(super) fn magic(&self) -> &[u8] {
        &self.magic
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.bytes.read(buffer)
    }
}

impl BufRead for Input {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.bytes.fill_buf()
    }

    fn consume(&mut self, bytes: usize) {
        self.bytes.consume(bytes);
    }
}

/// Opens a file, and tells its size unless it is a pipe or a device.
fn open_file(path: &Path) -> anyhow::Result<(File, Option<u64>)> {
    let mut file = File::open(path)?;
    let metadata = file.metadata()?;
    ensure!(!metadata.is_dir(), "it is a folder; name a file");
    if !metadata.is_file() {
        return Ok((file, None));
    }
    limits::check_size(metadata.len())?;
    let stored_bytes = Counter::default();
    let (magic, bytes) = peek_magic(Counted::new(file.try_clone()?, &stored_bytes))?;
    if let Some(compression) = Compression::of(&magic) {
        Expanded::new(compression, bytes, &stored_bytes).refuse_bomb()?;
    }
    file.rewind()?;
    Ok((file, Some(metadata.len())))
}

fn peek_magic(
    mut source: impl Read + Send + 'static,
) -> io::Result<(Vec<u8>, Box<dyn Read + Send>)> {
    let mut magic = Vec::new();
    source.by_ref().take(4).read_to_end(&mut magic)?;
    Ok((magic.clone(), Box::new(Cursor::new(magic).chain(source))))
}
