//! Limits on an input's size, as stored and as expanded.

use std::io::{self, Read};

use super::compression::Compression;
use crate::traffic::progress::Counter;

/// The largest input, before and after it is decompressed.
const MAX_INPUT_BYTES: u64 = 256 << 30;
/// Real traces shrink less than fiftyfold, and decompression bombs a thousandfold.
const MAX_EXPANSION: u64 = 200;
/// A made-up trace of one repeated row shrinks like a bomb, so this much is always allowed.
const FREELY_EXPANDED_BYTES: u64 = 256 << 20;

pub fn check_size(bytes: u64) -> io::Result<()> {
    if bytes <= MAX_INPUT_BYTES {
        return Ok(());
    }
    let limit_gib = MAX_INPUT_BYTES >> 30;
    let message = format!("it is larger than the limit of {limit_gib} GiB; split it");
    Err(io::Error::new(io::ErrorKind::FileTooLarge, message))
}

/// A reader that counts its bytes.
pub struct Counted<R> {
    source: R,
    bytes: Counter,
}

impl<R> Counted<R> {
    pub fn new(source: R, bytes: &Counter) -> Self {
        Self { source, bytes: bytes.clone() }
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
        self.bytes.advance(bytes as u64);
        check_size(self.bytes.get())?;
        Ok(bytes)
    }
}

/// The contents of a compressed input.
pub struct Expanded {
    decoder: Box<dyn Read + Send>,
    stored_bytes: Counter,
    expanded_bytes: u64,
}

impl Expanded {
    /// `stored_bytes` counts what is read from `source`.
    pub fn new(
        compression: Compression,
        source: impl Read + Send + 'static,
        stored_bytes: &Counter,
    ) -> Self {
        let (decoder, stored_bytes) = (compression.decoder(source), stored_bytes.clone());
        Self { decoder, stored_bytes, expanded_bytes: 0 }
    }

    /// Finds a bomb before any work is spent on its contents. It stops as soon as the data shows
    /// an ordinary ratio, and leaves damage to the trace's reader, which can say where it is.
    pub fn refuse_bomb(mut self) -> io::Result<()> {
        const STEP_BYTES: u64 = 16 << 20;
        loop {
            match io::copy(&mut self.by_ref().take(STEP_BYTES), &mut io::sink()) {
                Ok(STEP_BYTES) if self.is_suspect() => {}
                Err(error) if error.kind() == io::ErrorKind::FileTooLarge => return Err(error),
                _ => return Ok(()),
            }
        }
    }

    fn is_suspect(&self) -> bool {
        self.expanded_bytes / MAX_EXPANSION > self.stored_bytes.get()
    }
}

impl Read for Expanded {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.decoder.read(buffer)?;
        self.expanded_bytes += bytes as u64;
        check_size(self.expanded_bytes)?;
        if self.expanded_bytes > FREELY_EXPANDED_BYTES && self.is_suspect() {
            let message = format!(
                "it expands more than {MAX_EXPANSION}-fold, past the limit of {} MiB for such \
                 files; if it is no decompression bomb, unpack it first",
                FREELY_EXPANDED_BYTES >> 20
            );
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
        }
        Ok(bytes)
    }
}
