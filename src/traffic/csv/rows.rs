//! Lines into rows of cells, within limits.

use std::io::{self, BufRead, Cursor};

use anyhow::{Context, ensure};

use super::splitter::{Row, Splitter};
use crate::traffic::{
    input::Input,
    record::MAX_FILLER_MIB,
    text::{Text, TextLimits},
    warnings::Warnings,
};

const MAX_ROW_MIB: u32 = 1;
/// Twice the rows of a spreadsheet. Empty lines take longer to pass than their bytes suggest.
const MAX_FILLER_LINES: u64 = 1 << 21;

/// Reads lines, and rows that start on them. Above the header, a line is not yet a row.
pub struct Rows {
    text: Text,
    splitter: Splitter,
    /// The latest line or row, always ended by `\n`.
    line: String,
    line_number: u64,
    lines_read: u64,
    filler_lines: u64,
    filler_bytes: u64,
    top: Top,
}

/// The lines at the top of the text, kept so that they can be read a second time.
#[derive(Default)]
struct Top {
    is_growing: bool,
    lines: Cursor<Vec<u8>>,
    /// What ended them, if reading failed.
    failure: Option<io::Error>,
}

impl Rows {
    pub fn new(input: Input) -> Self {
        let limits = TextLimits {
            line_mib: MAX_ROW_MIB,
            // Rows are streamed, so the limit on every input is enough.
            total_mib: u32::MAX,
        };
        Self {
            text: Text::new(input, limits),
            splitter: Splitter::new(b','),
            line: String::new(),
            line_number: 0,
            lines_read: 0,
            filler_lines: 0,
            filler_bytes: 0,
            top: Top::default(),
        }
    }

    pub fn line(&self) -> &str {
        &self.line
    }

    /// Where the latest line or row starts, from 1.
    pub fn line_number(&self) -> u64 {
        self.line_number
    }

    /// Lets `read` read from the start, and then returns there.
    pub fn try_out<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        self.top.is_growing = true;
        let outcome = read(self);
        self.top.is_growing = false;
        self.lines_read = 0;
        self.start_datagram();
        outcome
    }

    pub fn start_datagram(&mut self) {
        (self.filler_lines, self.filler_bytes) = (0, 0);
    }

    /// False at the end of the text.
    pub fn next_line(&mut self) -> anyhow::Result<bool> {
        self.line.clear();
        self.line_number = self.lines_read + 1;
        ensure!(
            self.filler_lines <= MAX_FILLER_LINES && self.filler_bytes <= MAX_FILLER_MIB << 20,
            "line {}: the limit of {MAX_FILLER_LINES} lines or {MAX_FILLER_MIB} MiB without a \
             datagram is passed",
            self.line_number
        );
        self.append_line()
    }

    /// Splits the latest line, and reads on if a quoted cell does.
    pub fn finish_row(
        &mut self,
        delimiter: u8,
        date_columns: &[usize],
        warnings: &mut Warnings,
    ) -> anyhow::Result<Row<'_>> {
        if self.splitter.delimiter != delimiter {
            self.splitter = Splitter::new(delimiter);
        }
        if !self.splitter.push(&self.line) {
            let closed = self.read_to_closing_quote();
            closed.inspect_err(|_| self.splitter = Splitter::new(delimiter))?;
            // Two stray quotes look just the same, and swallow the rows between them.
            warnings.once("long cell", || {
                let (first, last) = (self.line_number, self.lines_read);
                format!("lines {first} to {last} are read as one row, since a quote spans them")
            });
        }
        for &column in date_columns {
            self.splitter.join_date(column);
        }
        Ok(self.splitter.take(&self.line))
    }

    fn read_to_closing_quote(&mut self) -> anyhow::Result<()> {
        loop {
            let start = self.line.len();
            ensure!(
                start <= (MAX_ROW_MIB as usize) << 20,
                "a quote opens here and is not closed within the limit of {MAX_ROW_MIB} MiB"
            );
            ensure!(self.append_line()?, "a quote opens here and is never closed");
            if self.splitter.push(&self.line[start..]) {
                return Ok(());
            }
        }
    }

    fn append_line(&mut self) -> anyhow::Result<bool> {
        let bytes = match self.read_line() {
            // The text's own refusals name their line.
            Err(error) if error.kind() == io::ErrorKind::InvalidData => Err(error)?,
            outcome => outcome.with_context(|| format!("line {}", self.lines_read + 1))?,
        };
        if !self.line.ends_with('\n') {
            self.line.push('\n');
        }
        self.lines_read += 1;
        self.filler_lines += 1;
        self.filler_bytes += bytes as u64;
        Ok(bytes > 0)
    }

    fn read_line(&mut self) -> io::Result<usize> {
        let Self { text, line, top, .. } = self;
        if top.is_growing {
            if top.failure.is_none() {
                let start = line.len();
                match text.read_line(line) {
                    Ok(bytes) => {
                        top.lines.get_mut().extend_from_slice(&line.as_bytes()[start..]);
                        return Ok(bytes);
                    }
                    Err(error) => top.failure = Some(error),
                }
            }
            return Err(io::ErrorKind::Other.into());
        }
        if top.lines.position() < top.lines.get_ref().len() as u64 {
            return top.lines.read_line(line);
        }
        top.failure.take().map_or_else(|| text.read_line(line), Err)
    }
}
