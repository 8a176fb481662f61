//! Text as people save it, made UTF-8 with `\n` line ends.

use std::io::{self, BufRead, Read};

use anyhow::Context;

use super::input::Input;

/// What a text may hold before it is refused.
#[derive(Clone, Copy, Debug)]
pub struct TextLimits {
    pub line_mib: u32,
    pub total_mib: u32,
}

/// All of `input`, as a [`Text`] gives it. Errors name it.
pub fn read_all(input: Input, limits: TextLimits) -> anyhow::Result<String> {
    let name = input.name().to_owned();
    io::read_to_string(Text::new(input, limits)).with_context(|| format!("cannot read {name}"))
}

/// Valid UTF-8 with no byte-order mark, in which `\r\n` and `\r` have become `\n`.
///
/// It reads UTF-8 and UTF-16. Bytes that are not UTF-8 are taken for Latin-1, so that a remark
/// from an old spreadsheet does not spoil the numbers beside it. Errors name the line.
pub struct Text {
    input: Input,
    encoding: Encoding,
    /// Read but not decoded: between reads, the start of a character whose end is yet to come.
    undecoded: Vec<u8>,
    decoded: Vec<u8>,
    consumed: usize,
    lines: Lines,
}

impl Text {
    pub fn new(input: Input, limits: TextLimits) -> Self {
        Self {
            encoding: Encoding::of(input.magic()),
            input,
            undecoded: Vec::new(),
            decoded: Vec::new(),
            consumed: 0,
            lines: Lines { limits, number: 1, line_bytes: 0, total_bytes: 0, after_return: false },
        }
    }

    /// Decodes what the input has ready, which may come to nothing. False at its end.
    fn decode_more(&mut self) -> io::Result<bool> {
        self.decoded.clear();
        self.consumed = 0;
        let bytes = self.input.fill_buf()?;
        let (length, is_last) = (bytes.len(), bytes.is_empty());
        self.undecoded.extend_from_slice(bytes);
        self.input.consume(length);

        let used = match self.encoding {
            Encoding::Utf8 => decode_utf8(&self.undecoded, is_last, &mut self.decoded),
            Encoding::Utf16(unit) => {
                decode_utf16(&self.undecoded, unit, is_last, &mut self.decoded)
            }
        };
        self.undecoded.drain(..used);
        let checked = self.lines.normalise(&mut self.decoded);
        checked.inspect_err(|_| self.decoded.clear())?;
        Ok(!is_last)
    }
}

impl BufRead for Text {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.consumed == self.decoded.len() && self.decode_more()? {}
        Ok(&self.decoded[self.consumed..])
    }

    fn consume(&mut self, bytes: usize) {
        self.consumed = (self.consumed + bytes).min(self.decoded.len());
    }
}

impl Read for Text {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.fill_buf()?.read(buffer)?;
        self.consume(bytes);
        Ok(bytes)
    }
}

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    /// With the function that reads a code unit in its byte order.
    Utf16(fn([u8; 2]) -> u16),
}

impl Encoding {
    fn of(magic: &[u8]) -> Self {
        match magic {
            [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0] => Self::Utf16(u16::from_le_bytes),
            [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f] => Self::Utf16(u16::from_be_bytes),
            _ => Self::Utf8,
        }
    }
}

fn push(text: &mut Vec<u8>, character: char) {
    text.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
}

/// Returns how many of `bytes` it used.
fn decode_utf8(bytes: &[u8], is_last: bool, text: &mut Vec<u8>) -> usize {
    let mut used = 0;
    for chunk in bytes.utf8_chunks() {
        text.extend_from_slice(chunk.valid().as_bytes());
        used += chunk.valid().len();
        let may_be_unfinished = !is_last && used + chunk.invalid().len() == bytes.len();
        if !may_be_unfinished {
            for &latin1 in chunk.invalid() {
                push(text, char::from(latin1));
            }
            used += chunk.invalid().len();
        }
    }
    used
}

/// Returns how many of `bytes` it used.
fn decode_utf16(
    bytes: &[u8],
    unit: fn([u8; 2]) -> u16,
    is_last: bool,
    text: &mut Vec<u8>,
) -> usize {
    const LEADING_SURROGATES: std::ops::Range<u16> = 0xd800..0xdc00;
    let (mut pairs, odd_byte) = bytes.as_chunks();
    if let [finished @ .., last] = pairs
        && !is_last
        && LEADING_SURROGATES.contains(&unit(*last))
    {
        pairs = finished;
    }
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        push(text, character.unwrap_or(char::REPLACEMENT_CHARACTER));
    }
    if is_last && !odd_byte.is_empty() {
        push(text, char::REPLACEMENT_CHARACTER);
        return bytes.len();
    }
    2 * pairs.len()
}

/// Counts lines and bytes, to apply the limits and name a line in an error.
struct Lines {
    limits: TextLimits,
    number: u64,
    line_bytes: u64,
    total_bytes: u64,
    after_return: bool,
}

impl Lines {
    /// Drops the byte-order mark from the next piece of text, ends its lines with `\n`, and
    /// applies the limits.
    fn normalise(&mut self, text: &mut Vec<u8>) -> io::Result<()> {
        const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
        let is_first = self.total_bytes == 0;
        self.total_bytes += text.len() as u64;
        if is_first && text.starts_with(BYTE_ORDER_MARK) {
            text.drain(..BYTE_ORDER_MARK.len());
        }
        if self.after_return || text.contains(&b'\r') {
            text.retain_mut(|byte| {
                let ends_pair = self.after_return && *byte == b'\n';
                self.after_return = *byte == b'\r';
                if self.after_return {
                    *byte = b'\n';
                }
                !ends_pair
            });
        }

        let TextLimits { line_mib, total_mib } = self.limits;
        for &byte in text.iter() {
            match byte {
                b'\n' => (self.number, self.line_bytes) = (self.number + 1, 0),
                0 => return self.refuse("this is not text: it holds a zero byte"),
                _ if self.line_bytes < u64::from(line_mib) << 20 => self.line_bytes += 1,
                _ => return self.refuse(&format!("it is longer than the limit of {line_mib} MiB")),
            }
        }
        if self.total_bytes > u64::from(total_mib) << 20 {
            return self.refuse(&format!("the text passes the limit of {total_mib} MiB"));
        }
        Ok(())
    }

    fn refuse(&self, problem: &str) -> io::Result<()> {
        let message = format!("line {}: {problem}", self.number);
        Err(io::Error::new(io::ErrorKind::InvalidData, message))
    }
}
