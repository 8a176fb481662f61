//! A line into cells.

use csv_core::{ReadRecordResult, ReaderBuilder};

use super::time::is_month_and_day;

/// As a delimiter, any run of white space.
pub const SPACES: u8 = b' ';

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
    #[inline]
    pub fn cell(self, column: usize) -> &'a str {
        let cell = self.padded_cell(column);
        let is_bare = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_digit);
        // Most cells are bare numbers, and trimming by characters is slow.
        if is_bare(cell.as_bytes().first()) && is_bare(cell.as_bytes().last()) {
            return cell;
        }
        trim(cell)
    }

    #[inline]
    pub fn padded_cell(self, column: usize) -> &'a str {
        let start = column.checked_sub(1).and_then(|before| self.ends.get(before));
        let range = |&end| *start.unwrap_or(&0)..end;
        self.ends.get(column).and_then(|end| self.unquoted.get(range(end))).unwrap_or_default()
    }

    pub fn cells(self) -> impl Iterator<Item = &'a str> {
        (0..self.width()).map(move |column| self.cell(column))
    }

    pub fn width(self) -> usize {
        self.ends.len()
    }

    /// Whether it is a spreadsheet's footer, whose sum would pass for a size.
    pub fn is_total(self) -> bool {
        let label = self.cells().find(|cell| !cell.is_empty());
        let label = label.unwrap_or_default().trim_end_matches(':');
        ["total", "totals", "grand total", "sum"]
            .iter()
            .any(|total| label.eq_ignore_ascii_case(total))
    }

    /// A comment needs a space after its `#`, since spreadsheets write `#N/A` for a lost value.
    pub fn is_comment(self) -> bool {
        self.text == "#" || self.text.starts_with("# ")
    }
}

fn trim(cell: &str) -> &str {
    // Quotes are left after a space. A byte-order mark is left where files were joined.
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | '\'' | '\u{feff}'))
}

/// Splits one row at a time.
pub struct Splitter {
    pub delimiter: u8,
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
        if self.delimiter == SPACES {
            self.push_words(line);
            return true;
        }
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
            self.end_cell();
        }
    }

    fn push_words(&mut self, line: &str) {
        self.unquoted.resize(self.unquoted.len().max(line.len()), 0);
        let (mut is_in_word, mut is_quoted) = (false, false);
        for byte in line.bytes() {
            let was_in_word = is_in_word;
            is_quoted = if is_quoted { byte != b'"' } else { byte == b'"' && !is_in_word };
            is_in_word = !byte.is_ascii_whitespace() || is_quoted && byte != b'\n';
            if is_in_word {
                self.unquoted[self.unquoted_bytes] = byte;
                self.unquoted_bytes += 1;
            } else if was_in_word {
                self.end_cell();
            }
        }
    }

    fn end_cell(&mut self) {
        self.ends.resize(self.ends.len().max(self.width + 1), 0);
        self.ends[self.width] = self.unquoted_bytes;
        self.width += 1;
    }

    /// Mends a date such as `Nov 14, 2023` in this column, which tshark writes without quotes.
    pub fn join_date(&mut self, column: usize) {
        if column + 1 >= self.width {
            return;
        }
        let start = column.checked_sub(1).map_or(0, |before| self.ends[before]);
        if str::from_utf8(&self.unquoted[start..self.ends[column]]).is_ok_and(is_month_and_day) {
            self.ends.copy_within(column + 1..self.width, column);
            self.width -= 1;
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

/// The cells of a row that is one line.
pub fn cells_of(line: &str, delimiter: u8) -> Vec<String> {
    let mut splitter = Splitter::new(delimiter);
    splitter.push(line);
    splitter.take(line).cells().map(str::to_owned).collect()
}

/// Whether a cell starts as a number or a time does.
pub fn is_numeric(cell: &str) -> bool {
    cell.trim_start_matches(['-', '+', '.', '\u{2212}']).starts_with(|c: char| c.is_ascii_digit())
}
