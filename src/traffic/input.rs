//! A file or standard input, with gzip undone and its size limited.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Cursor, Read, Seek},
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use anyhow::{Context, ensure};
use flate2::read::MultiGzDecoder;

use super::text::{Text, TextLimits};

/// The largest input, before and after gzip is undone.
const MAX_INPUT_BYTES: u64 = 256 << 30;
/// Real traces shrink less than fiftyfold, and bombs a thousandfold.
const MAX_EXPANSION: u64 = 200;
/// A made-up trace of one repeated row shrinks like a bomb, so this much is never questioned.
const FREELY_EXPANDED_BYTES: u64 = 256 << 20;

const BUFFER_BYTES: usize = 32 << 10;

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
const FOREIGN_FORMATS: [(&[u8], &str); 7] = [
    (b"PK\x03\x04", "a zip archive or a workbook"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (b"\xfd7zX", "compressed with xz"),
    (b"\x04\x22\x4d\x18", "compressed with lz4"),
    (b"BZh9", "compressed with bzip2"),
    (b"\x1f\x8b\x08", "gzipped twice"),
];

/// How far a job has come, for another thread to show.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    done: Arc<AtomicU64>,
    total: Option<u64>,
}

impl Progress {
    pub(super) fn out_of(total: Option<u64>) -> Self {
        let done = Arc::default();
        Self { done, total }
    }

    pub fn done(&self) -> u64 {
        self.done.load(Relaxed)
    }

    /// Unknown for a pipe.
    pub fn total(&self) -> Option<u64> {
        self.total
    }

    /// Only one thread advances a job, which spares a locked addition.
    pub(super) fn advance(&self, steps: u64) {
        self.done.store(self.done() + steps, Relaxed);
    }
}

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
        let progress = Progress::out_of(total_bytes);
        let (mut magic, mut bytes) = peek_magic(Counted::new(source, progress.clone()))?;
        if magic.starts_with(&GZIP_MAGIC) {
            (magic, bytes) = peek_magic(Expanded::new(bytes, progress.clone()))?;
        }
        for (foreign_magic, what) in FOREIGN_FORMATS {
            ensure!(
                !magic.starts_with(foreign_magic),
                "it is {what}; unpack it, or save it as CSV"
            );
        }
        Ok(Self {
            name: name.to_owned(),
            progress,
            magic,
            bytes: BufReader::with_capacity(BUFFER_BYTES, bytes),
        })
    }

    /// The path, or "standard input".
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The bytes read so far, as stored: before gzip is undone.
    pub fn progress(&self) -> Progress {
        self.progress.clone()
    }

    /// The first four bytes, or all of a shorter input. Reading still starts with them.
    pub(super) fn magic(&self) -> &[u8] {
        &self.magic
    }

    /// The input as UTF-8 with `\n` line ends, however it was saved.
    pub fn into_text(self, limits: TextLimits) -> Text {
        Text::new(self, limits)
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
    check_size(metadata.len())?;
    refuse_bomb(&file)?;
    file.rewind()?;
    Ok((file, Some(metadata.len())))
}

/// Finds a gzip bomb before any work is spent on its contents. An honest file is let go as soon
/// as it shows an honest ratio, and a damaged one is left for its reader to place the damage.
fn refuse_bomb(file: &File) -> io::Result<()> {
    const STEP_BYTES: u64 = 16 << 20;
    let stored = Progress::default();
    let mut expanded = Expanded::new(Counted::new(file, stored.clone()), stored);
    loop {
        match io::copy(&mut expanded.by_ref().take(STEP_BYTES), &mut io::sink()) {
            Ok(STEP_BYTES) if expanded.is_suspect() => {}
            Err(error) if error.kind() == io::ErrorKind::FileTooLarge => return Err(error),
            _ => return Ok(()),
        }
    }
}

fn peek_magic(
    mut source: impl Read + Send + 'static,
) -> io::Result<(Vec<u8>, Box<dyn Read + Send>)> {
    let mut magic = Vec::new();
    source.by_ref().take(4).read_to_end(&mut magic)?;
    Ok((magic.clone(), Box::new(Cursor::new(magic).chain(source))))
}

fn check_size(bytes: u64) -> io::Result<()> {
    if bytes <= MAX_INPUT_BYTES {
        return Ok(());
    }
    let limit_gib = MAX_INPUT_BYTES >> 30;
    let message = format!("it is larger than the limit of {limit_gib} GiB; split it");
    Err(io::Error::new(io::ErrorKind::FileTooLarge, message))
}

/// A reader that counts its bytes.
struct Counted<R> {
    source: R,
    progress: Progress,
}

impl<R> Counted<R> {
    fn new(source: R, progress: Progress) -> Self {
        Self { source, progress }
    }
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = loop {
            match self.source.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                outcome => break outcome?,
            }
        };
        self.progress.advance(bytes as u64);
        check_size(self.progress.done())?;
        Ok(bytes)
    }
}

/// The contents of one or more gzip members.
struct Expanded<R> {
    decoder: MultiGzDecoder<R>,
    stored: Progress,
    expanded_bytes: u64,
}

impl<R: Read> Expanded<R> {
    fn new(source: R, stored: Progress) -> Self {
        Self { decoder: MultiGzDecoder::new(source), stored, expanded_bytes: 0 }
    }

    fn is_suspect(&self) -> bool {
        self.expanded_bytes / MAX_EXPANSION > self.stored.done()
    }
}

impl<R: Read> Read for Expanded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.decoder.read(buffer).map_err(|error| {
            let message = match error.kind() {
                io::ErrorKind::UnexpectedEof => "its gzip data is cut off".to_owned(),
                io::ErrorKind::InvalidInput => format!("its gzip data is damaged: {error}"),
                _ => return error,
            };
            io::Error::new(error.kind(), message)
        })?;
        self.expanded_bytes += bytes as u64;
        check_size(self.expanded_bytes)?;
        if self.expanded_bytes > FREELY_EXPANDED_BYTES && self.is_suspect() {
            let message = format!(
                "it expands more than {MAX_EXPANSION}-fold, past the limit of {} MiB for such \
                 files; if it is no gzip bomb, unpack it first",
                FREELY_EXPANDED_BYTES >> 20
            );
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
        }
        Ok(bytes)
    }
}
