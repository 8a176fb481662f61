//! Finds the header among the titles, comments and notes at the top of a file.

use anyhow::{Context, anyhow};

use super::{
    header::{DELIMITERS, Forms, Header},
    rows::Rows,
    splitter::{SPACES, cells_of, is_numeric},
    table::{Line, Table},
    units::Units,
};
use crate::{
    text::quoted,
    traffic::{
        columns::Column,
        record::{Record, Wanted},
        warnings::Warnings,
    },
};

/// How much may stand above the header, not counting empty lines.
const MAX_TITLE_LINES: usize = 1000;
const MAX_TITLE_BYTES: usize = 1 << 20;

/// Reads on to the first datagram. The vaguer forms of header count only in a file that has no
/// plain one near its top.
pub fn find(
    rows: &mut Rows,
    wanted: &Wanted,
    warnings: &mut Warnings,
) -> anyhow::Result<(Table, Record)> {
    let finds_plain = |rows: &mut Rows| {
        Search::new(wanted, Forms::Plain).run(rows, &mut Warnings::unlogged()).is_ok()
    };
    let is_plain = wanted.reading.columns.choices().is_empty() && rows.try_out(finds_plain);
    Search::new(wanted, if is_plain { Forms::Plain } else { Forms::All }).run(rows, warnings)
}

/// The header is the last line before the first datagram that could be one, since a title such as
/// "Upstream 3, bytes" could be too.
struct Search<'a> {
    wanted: &'a Wanted,
    forms: Forms,
    /// Under the latest line that could be the header.
    table: Option<Table>,
    is_header_a_comment: bool,
    /// The first under the latest header. It stands unless a later header makes that a title.
    fault: Option<anyhow::Error>,
    /// The first line under the latest header that was skipped as a note.
    note_line: Option<u64>,
    numbers_line: Option<u64>,
    first_line: Option<String>,
}

impl<'a> Search<'a> {
    fn new(wanted: &'a Wanted, forms: Forms) -> Self {
        Self {
            wanted,
            forms,
            table: None,
            is_header_a_comment: false,
            fault: None,
            note_line: None,
            numbers_line: None,
            first_line: None,
        }
    }

    fn run(mut self, rows: &mut Rows, warnings: &mut Warnings) -> anyhow::Result<(Table, Record)> {
        let (mut title_lines, mut title_bytes) = (0, 0);
        let mut latest_line = String::new();
        while rows.next_line()? {
            if rows.line().chars().all(is_separator) {
                continue;
            }
            let number = rows.line_number();
            let describe = || format!("line {number} is {}", quoted(rows.line().trim()));
            self.first_line.get_or_insert_with(describe);
            self.consider_as_first_row(rows);
            let above = std::mem::replace(&mut latest_line, rows.line().to_owned());

            let read = self.table.as_mut().map(|table| table.read(rows, warnings));
            match read {
                Some(Ok(Line::Datagram(first))) => return self.finish(Some(first), warnings),
                Some(Ok(Line::Skipped)) => continue,
                Some(Ok(Line::Comment)) => {
                    self.consider_comment(rows.line());
                    continue;
                }
                Some(Ok(Line::Note)) => self.note_line = self.note_line.or(Some(number)),
                Some(Err(error)) => {
                    self.fault.get_or_insert(error.context(format!("line {number}")));
                }
                None => {}
            }
            if title_lines > MAX_TITLE_LINES || title_bytes > MAX_TITLE_BYTES {
                break;
            }
            title_lines += 1;
            title_bytes += rows.line().len();
            self.consider_as_header(rows.line(), &above, number);
        }
        self.finish(None, warnings)
    }

    fn consider_as_header(&mut self, line: &str, above: &str, number: u64) {
        let is_units = || {
            let above = Header::parse(above, self.wanted, Forms::All).and_then(Result::ok);
            above.is_some_and(|above| {
                above.named_roles() > 1 && Units::parse(line, &above).is_some()
            })
        };
        let is_row = |table: &Table| {
            let Header { delimiter, bytes, minislots, time, .. } = *table.header();
            let cells = cells_of(line, delimiter);
            let read = [bytes, minislots, time.map(|time| time.column)].into_iter().flatten();
            read.filter_map(|column| cells.get(column)).any(|cell| is_numeric(cell))
        };
        match Header::parse(line, self.wanted, self.forms) {
            // `ms,bytes` would pass for a plain header, under a `time,size` that does not.
            Some(_) if is_units() => {}
            // So would a faulty row with `bytes` in another column.
            Some(_) if self.table.as_ref().is_some_and(is_row) => {}
            Some(header) => {
                self.start_table(header.with_context(|| format!("line {number}")));
                self.is_header_a_comment = line.starts_with(['#', '%']);
            }
            None if line.chars().all(|c| c.is_ascii_digit() || c == '.' || is_separator(c)) => {
                self.numbers_line = Some(number);
            }
            None => {}
        }
    }

    /// Where no header is plain, a comment replaces an earlier comment or a failed line as the
    /// header if it names more roles. A header behind `%` also replaces a title.
    fn consider_comment(&mut self, line: &str) {
        let (Some(table), Some(Ok(header))) =
            (&self.table, Header::parse(line, self.wanted, self.forms))
        else {
            return;
        };
        let (new, old) = (header.named_roles(), table.header().named_roles());
        let follows_title = !self.is_header_a_comment && line.starts_with('%');
        let is_doubtful = self.is_header_a_comment || self.fault.is_some();
        let is_better = follows_title && header.delimiter != SPACES && new >= old
            || is_doubtful && self.forms == Forms::All && new > old;
        if is_better {
            self.start_table(Ok(header));
            self.is_header_a_comment = true;
        }
    }

    /// With columns by number, any line of words could be a header. One that does not suit the
    /// first row was a title.
    fn consider_as_first_row(&mut self, rows: &Rows) {
        let Some(absent) = Header::absent(rows.line(), self.wanted) else {
            return;
        };
        let suits = |header: &Header| match &absent {
            Ok(absent) if header.delimiter == SPACES => {
                absent.delimiter == SPACES && header.has_width_of(rows.line())
            }
            Ok(absent) => absent.delimiter == header.delimiter || header.has_width_of(rows.line()),
            Err(_) => true,
        };
        if self.fault.is_none() && !self.table.as_ref().map(Table::header).is_some_and(suits) {
            self.start_table(absent.with_context(|| format!("line {}", rows.line_number())));
        }
    }

    fn start_table(&mut self, header: anyhow::Result<Header>) {
        self.note_line = None;
        (self.table, self.fault) = match header {
            Ok(header) => (Some(Table::new(header, self.wanted)), None),
            Err(error) => (None, Some(error)),
        };
    }

    fn finish(
        self,
        first: Option<Record>,
        warnings: &mut Warnings,
    ) -> anyhow::Result<(Table, Record)> {
        match (self.fault, self.table, first, self.first_line) {
            (Some(fault), ..) => Err(fault),
            (None, Some(table), Some(first), _) => {
                if let Some(number) = self.numbers_line {
                    warnings.once("unused numbers", || {
                        let reason = "since it stands above the header";
                        format!("line {number} holds numbers, but is ignored {reason}")
                    });
                }
                self.note_line.inspect(|&number| Table::warn_of_note(number, warnings));
                table.warn_of_columns(warnings);
                Ok((table, first))
            }
            (None, None, _, Some(first_line)) => Err(no_header(self.wanted, &first_line)),
            _ => Err(match self.note_line {
                Some(number) => anyhow!(
                    "it holds no datagrams: line {number} has no size where the header puts it; \
                     if that is the wrong column, name the right one with --columns"
                ),
                None => anyhow!("it holds no datagrams"),
            }),
        }
    }
}

fn no_header(wanted: &Wanted, first_line: &str) -> anyhow::Error {
    let size = wanted.reading.columns.choices().iter().find(|choice| choice.role.is_size());
    match size.map(|size| &size.column) {
        Some(Column::Named(name)) => {
            anyhow!("no CSV header near its top has the column {}: {first_line}", quoted(name))
        }
        Some(Column::At(_)) => {
            anyhow!("no line near its top has the columns that --columns names: {first_line}")
        }
        None => anyhow!(
            "it is no pcap or pcapng capture, and no CSV header near its top names a column \
             `bytes`, `length`, `size` or `minislots`: {first_line}; name its columns or give \
             their numbers, as in `--columns time=1,bytes=2`. Write `delta` for times since the \
             row before, and `time_ms` or `delta_us` for units other than seconds"
        ),
    }
}

/// Whether a character can stand between cells, whatever the delimiter.
fn is_separator(character: char) -> bool {
    character.is_whitespace() || character == '"' || DELIMITERS.map(char::from).contains(&character)
}
