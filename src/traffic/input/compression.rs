//! gzip, zstd and lz4, each as any number of frames in a row.
//!
//! Data that is cut off gives what it holds, and then an error of the kind `UnexpectedEof`.

use std::{
    fmt::Display,
    io::{self, BufRead, BufReader, ErrorKind, Read},
};

use flate2::read::MultiGzDecoder;
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder, errors::FrameDecoderError};

/// The memory that a zstd frame may ask for. The `zstd` program has the same limit.
const MAX_WINDOW_MIB: u64 = 128;

#[derive(Clone, Copy)]
pub enum Compression {
    Gzip,
    Zstd,
    Lz4,
}

impl Compression {
    pub fn of(magic: &[u8]) -> Option<Self> {
        match magic {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [0x28, 0xb5, 0x2f, 0xfd] => Some(Self::Zstd),
            [0x04, 0x22, 0x4d, 0x18] => Some(Self::Lz4),
            // pzstd starts its files so.
            _ if is_skippable(magic) => Some(Self::Zstd),
            _ => None,
        }
    }

    pub fn decoder(self, source: impl Read + Send + 'static) -> Box<dyn Read + Send> {
        match self {
            Self::Gzip => Box::new(Gzip(MultiGzDecoder::new(source))),
            Self::Zstd => Box::new(Zstd::new(Frames::new(self, source))),
            Self::Lz4 => Box::new(Lz4::BetweenFrames(Frames::new(self, source))),
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Lz4 => "lz4",
        }
    }

    fn cut_off(self) -> io::Error {
        io::Error::new(ErrorKind::UnexpectedEof, format!("its {} data is cut off", self.name()))
    }

    fn damaged(self, cause: impl Display) -> io::Error {
        let message = format!("its {} data is damaged: {cause}", self.name());
        io::Error::new(ErrorKind::InvalidInput, message)
    }
}

/// Whether a zstd or lz4 frame holds only remarks, such as an index.
fn is_skippable(frame: &[u8]) -> bool {
    matches!(frame, [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..])
}

struct Gzip<R>(MultiGzDecoder<R>);

impl<R: Read> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => Compression::Gzip.cut_off(),
            ErrorKind::InvalidInput => Compression::Gzip.damaged(error),
            _ => error,
        })
    }
}

/// The stored bytes of zstd or lz4 frames. They may end only between two frames.
struct Frames<R> {
    compression: Compression,
    bytes: BufReader<R>,
    /// Kept here, since the decoders reword or swallow the errors of their source.
    failure: Option<io::Error>,
}

impl<R: Read> Frames<R> {
    fn new(compression: Compression, source: R) -> Self {
        Self { compression, bytes: BufReader::new(source), failure: None }
    }

    /// Moves to the next frame that holds data. False at the end.
    fn find_next(&mut self) -> io::Result<bool> {
        loop {
            match self.bytes.fill_buf()? {
                [] => return Ok(false),
                [0x50..=0x5f, ..] => self.skip_frame().map_err(|error| self.explain(error))?,
                _ => return Ok(true),
            }
        }
    }

    fn skip_frame(&mut self) -> io::Result<()> {
        let (mut magic, mut length) = ([0; 4], [0; 4]);
        self.read_exact(&mut magic)?;
        if !is_skippable(&magic) {
            return Err(io::Error::other("what follows a frame is no frame"));
        }
        self.read_exact(&mut length)?;
        io::copy(&mut self.take(u32::from_le_bytes(length).into()), &mut io::sink()).map(drop)
    }

    /// Why a decoder failed: what befell its source, or else damage.
    fn explain(&mut self, error: impl Display) -> io::Error {
        self.failure.take().unwrap_or_else(|| self.compression.damaged(error))
    }
}

impl<R: Read> Read for Frames<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.failure = Some(match self.bytes.read(buffer) {
            Ok(0) if !buffer.is_empty() => self.compression.cut_off(),
            Ok(bytes) => return Ok(bytes),
            Err(error) => error,
        });
        Err(ErrorKind::Other.into())
    }
}

struct Zstd<R> {
    frames: Frames<R>,
    decoder: FrameDecoder,
    is_in_frame: bool,
    is_cut_off: bool,
}

impl<R: Read> Zstd<R> {
    fn new(frames: Frames<R>) -> Self {
        let mut decoder = FrameDecoder::new();
        decoder.set_max_window_size(MAX_WINDOW_MIB << 20);
        Self { frames, decoder, is_in_frame: false, is_cut_off: false }
    }

    fn start_frame(&mut self) -> io::Result<()> {
        self.decoder.reset(&mut self.frames).map_err(|error| match error {
            FrameDecoderError::WindowSizeTooBig { .. } => io::Error::other(format!(
                "its zstd window is larger than the limit of {MAX_WINDOW_MIB} MiB; unpack it first"
            )),
            error => self.frames.explain(error),
        })?;
        self.is_in_frame = true;
        Ok(())
    }

    fn decode_block(&mut self) -> io::Result<()> {
        /// An empty block that is marked as the last, and room for a checksum.
        const FRAME_END: &[u8] = &[1, 0, 0, 0, 0, 0, 0];
        let one = || BlockDecodingStrategy::UptoBlocks(1);
        let Err(error) = self.decoder.decode_blocks(&mut self.frames, one()) else {
            return Ok(());
        };
        let error = self.frames.explain(error);
        self.is_cut_off = error.kind() == ErrorKind::UnexpectedEof;
        // The decoder holds a whole window of data back until its frame ends.
        if self.is_cut_off && self.decoder.decode_blocks(FRAME_END, one()).is_ok() {
            return Ok(());
        }
        Err(error)
    }

    fn finish_frame(&mut self) -> io::Result<()> {
        self.is_in_frame = false;
        let stored = self.decoder.get_checksum_from_data();
        if stored.is_some() && stored != self.decoder.get_calculated_checksum() {
            return Err(Compression::Zstd.damaged("its checksum is wrong"));
        }
        Ok(())
    }
}

impl<R: Read> Read for Zstd<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.decoder.can_collect() == 0 {
            if self.is_cut_off {
                return Err(Compression::Zstd.cut_off());
            } else if self.is_in_frame && self.decoder.is_finished() {
                self.finish_frame()?;
            } else if self.is_in_frame {
                self.decode_block()?;
            } else if self.frames.find_next()? {
                self.start_frame()?;
            } else {
                return Ok(0);
            }
        }
        self.decoder.read(buffer)
    }
}

/// Each frame gets a decoder of its own, since frames may differ in the size of their blocks.
enum Lz4<R: Read> {
    BetweenFrames(Frames<R>),
    InFrame(Box<lz4_flex::frame::FrameDecoder<Frames<R>>>),
    Ended,
}

impl<R: Read> Read for Lz4<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !buffer.is_empty() {
            if let Self::InFrame(decoder) = self
                && let bytes @ 1.. =
                    decoder.read(buffer).map_err(|error| decoder.get_mut().explain(error))?
            {
                return Ok(bytes);
            }
            *self = match std::mem::replace(self, Self::Ended) {
                Self::InFrame(decoder) => Self::BetweenFrames(decoder.into_inner()),
                Self::BetweenFrames(mut frames) => match frames.find_next()? {
                    true => Self::InFrame(Box::new(lz4_flex::frame::FrameDecoder::new(frames))),
                    false => Self::Ended,
                },
                Self::Ended => break,
            };
        }
        Ok(0)
    }
}
