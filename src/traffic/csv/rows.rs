//! Lines into rows of cells, within limits.

use std::io::BufRead;

use anyhow::{Context, ensure};
use csv_core::{ReadRecordResult, ReaderBuilder};

use crate::traffic::{
    input::Input,
    record::{MAX_FILLER_MIB, Warnings},
    text::{Text, TextLimits},
};

const MAX_ROW_MIB: u32 = 1;
/// Twice the rows of a spreadsheet. Empty lines take longer to pass than their bytes suggest.
const MAX_FILLER_LINES: u64 = 1 << 21;

/// The cells of one row.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    /// As written, for messages.
    pub text: &'a str,
    unquoted: &'a str,
    ends: &'a [usize],
}

impl<'a> Row<'a> {
    /// Without padding. A cell beyond the row's end is empty.
    pub fn cell(self, column: usize) -> &'a str {
        let start = column.checked_sub(1).and_then(|before| self.ends.get(before));
        let range = |&end| *start.unwrap_or(&0)..end;
        let cell = self.ends.get(column).and_then(|end| self.unquoted.get(range(end)));
        // Quotes are left after a space. A byte-order mark is left where files were joined.
        let is_padding = |c: char| c.is_whitespace() || matches!(c, '"' | '\'' | '\u{feff}');
        cell.unwrap_or_default().trim_matches(is_padding)
    }

    pub fn cells(self) -> impl Iterator<Item = &'a str> {
        (0..self.width()).map(move |column| self.cell(column))
    }

    pub fn width(self) -> usize {
        self.ends.len()
    }

    /// A spreadsheet's footer, whose sum would pass for a size.
    pub fn is_total(self) -> bool {
        let label = self.cells().find(|cell| !cell.is_empty());
        let label = label.unwrap_or_default().trim_end_matches(':');
        ["total", "totals", "grand total", "sum"]
            .iter()
            .any(|total| label.eq_ignore_ascii_case(total))
    }

    /// A bare `#` will not do: spreadsheets write `#N/A` for a value that they lack.
    pub fn is_comment(self) -> bool {
        self.text == "#" || self.text.starts_with("# ")
    }
}

/// Splits one row at a time.
pub struct Splitter {
    delimiter: u8,
    /// Built at the first quote, since most traces have none and its tables take a while.
    parser: Option<csv_core::Reader>,
    unquoted: Vec<u8>,
    unquoted_bytes: usize,
    ends: Vec<usize>,
    width: usize,
}

impl Splitter {
    pub fn new(delimiter: u8) -> Self {
        Self {
            delimiter,
            parser: None,
            unquoted: vec![0; 256],
            unquoted_bytes: 0,
            ends: vec![0; 16],
            width: 0,
        }
    }

    /// Takes the next line of a row, with its `\n`. False if it ends inside quotes.
    pub fn push(&mut self, line: &str) -> bool {
        if self.parser.is_none() && !line.contains('"') {
            self.push_plain(line);
            return true;
        }
        let build = || ReaderBuilder::new().delimiter(self.delimiter).build();
        let parser = self.parser.get_or_insert_with(build);
        let mut rest = line.as_bytes();
        while !rest.is_empty() {
            let (result, read, written, ended) = parser.read_record(
                rest,
                &mut self.unquoted[self.unquoted_bytes..],
                &mut self.ends[self.width..],
            );
            rest = &rest[read..];
            self.unquoted_bytes += written;
            self.width += ended;
            match result {
                ReadRecordResult::OutputFull => self.unquoted.resize(2 * self.unquoted.len(), 0),
                ReadRecordResult::OutputEndsFull => self.ends.resize(2 * self.ends.len(), 0),
                ReadRecordResult::Record => return true,
                ReadRecordResult::InputEmpty | ReadRecordResult::End => break,
            }
        }
        // The parser passes over an empty line.
        self.unquoted_bytes == 0
    }

    fn push_plain(&mut self, line: &str) {
        self.unquoted.resize(self.unquoted.len().max(line.len()), 0);
        for byte in line.bytes() {
            if byte != self.delimiter && byte != b'\n' {
                self.unquoted[self.unquoted_bytes] = byte;
                self.unquoted_bytes += 1;
                continue;
            }
            self.ends.resize(self.ends.len().max(self.width + 1), 0);
            self.ends[self.width] = self.unquoted_bytes;
            self.width += 1;
        }
    }

    /// Hands over the row that was pushed as `text`, and starts the next.
    pub fn take<'a>(&'a mut self, text: &'a str) -> Row<'a> {
        let unquoted = &self.unquoted[..std::mem::take(&mut self.unquoted_bytes)];
        Row {
            text: text.trim_end_matches('\n'),
            // Taking ASCII out of UTF-8 leaves UTF-8.
            unquoted: str::from_utf8(unquoted).unwrap_or_default(),
            ends: &self.ends[..std::mem::take(&mut self.width)],
        }
    }
}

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
        }
    }

    pub fn line(&self) -> &str {
        &self.line
    }

    /// Where the latest line or row starts, from 1.
    pub fn line_number(&self) -> u64 {
        self.line_number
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
        let bytes = match self.text.read_line(&mut self.line) {
            // The text's own refusals name their line.
            Err(error) if error.kind() == std::io::ErrorKind::InvalidData => Err(error)?,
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
}
