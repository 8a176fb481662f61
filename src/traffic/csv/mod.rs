//! CSV traces, as programs and spreadsheets save them.

mod header;
mod number;
mod rows;
mod time;

use anyhow::{Context, anyhow, bail};

use super::{
    input::Input,
    record::{Record, Records, Wanted, Warnings},
    sources::Sources,
};
use crate::{channel::Size, text::quoted};
use header::Header;
use number::Numbers;
use rows::{Row, Rows};
use time::Times;

/// How much may stand above the header, not counting empty lines.
const MAX_TITLE_LINES: usize = 1000;
const MAX_TITLE_BYTES: usize = 1 << 20;

pub struct Csv {
    rows: Rows,
    table: Table,
    /// Read while making sure of the header.
    first: Option<Record>,
}

impl Csv {
    /// Reads on to the first datagram. The header is the last line before it that could be one,
    /// since a title such as "Upstream 3, bytes" could be too.
    pub fn open(input: Input, wanted: Wanted, warnings: &mut Warnings) -> anyhow::Result<Self> {
        let mut rows = Rows::new(input);
        let mut table: Option<Table> = None;
        // The first fault under the latest header. It stands unless a later header makes it a title.
        let mut fault = None;
        let mut first_line = None;
        let mut numbers_line = None;
        let (mut title_lines, mut title_bytes) = (0, 0);

        while rows.next_line()? {
            if header::is_blank(rows.line()) {
                continue;
            }
            let place = format!("line {}", rows.line_number());
            first_line.get_or_insert_with(|| format!("{place} is {}", quoted(rows.line().trim())));

            if let Some(mut current) = table.take() {
                match current.read(&mut rows, warnings) {
                    Ok(Some(_)) if fault.is_some() => break,
                    Ok(Some(first)) => {
                        current.warn_of_unused(numbers_line, warnings);
                        let (table, first) = (current, Some(first));
                        return Ok(Self { rows, table, first });
                    }
                    Ok(None) => {
                        table = Some(current);
                        continue;
                    }
                    Err(error) => fault = fault.or(Some(error.context(place.clone()))),
                }
                table = Some(current);
            }
            if title_lines > MAX_TITLE_LINES || title_bytes > MAX_TITLE_BYTES {
                break;
            }
            title_lines += 1;
            title_bytes += rows.line().len();
            match Header::parse(rows.line(), wanted) {
                Some(Ok(header)) => (table, fault) = (Some(Table::new(header)), None),
                Some(Err(error)) => (table, fault) = (None, Some(error.context(place))),
                None if header::is_only_numbers(rows.line()) => numbers_line = Some(place),
                None => {}
            }
        }

        Err(match (fault, table, first_line) {
            (Some(fault), ..) => fault,
            (None, None, Some(first_line)) => anyhow!(
                "it is no pcap or pcapng capture, and no CSV header near its top names a column \
                 `bytes`, `length` or `minislots`: {first_line}"
            ),
            _ => anyhow!("it holds no datagrams"),
        })
    }
}

impl Records for Csv {
    fn read(&mut self, warnings: &mut Warnings) -> anyhow::Result<Option<Record>> {
        if let Some(first) = self.first.take() {
            return Ok(Some(first));
        }
        self.rows.start_datagram();
        while self.rows.next_line()? {
            let record = self.table.read(&mut self.rows, warnings);
            if let Some(record) = record.with_context(|| self.place())? {
                return Ok(Some(record));
            }
        }
        Ok(None)
    }

    fn place(&self) -> String {
        format!("line {}", self.rows.line_number())
    }
}

/// Turns the rows under a header into records.
struct Table {
    header: Header,
    numbers: Numbers,
    times: Times,
    sources: Sources,
}

impl Table {
    fn new(header: Header) -> Self {
        Self {
            numbers: Numbers::new(header.delimiter),
            times: Times::default(),
            sources: Sources::default(),
            header,
        }
    }

    /// Points out what the trace's author probably meant to be read.
    fn warn_of_unused(&self, numbers_line: Option<String>, warnings: &mut Warnings) {
        if let Some(place) = numbers_line {
            warnings.once("unused numbers", || {
                format!("{place} holds numbers, but is ignored since it stands above the header")
            });
        }
        if let Some(name) = self.header.unused_time_column() {
            warnings.once("unused times", || {
                let cure = "to use it, name it `time`, or as in `time (ms)`";
                format!("the column {} is ignored; {cure}", quoted(name))
            });
        }
    }

    /// Reads the row that starts on the latest line. `None` if it is not meant as a datagram.
    fn read(&mut self, rows: &mut Rows, warnings: &mut Warnings) -> anyhow::Result<Option<Record>> {
        let row = rows.finish_row(self.header.delimiter, warnings)?;
        if row.is_comment() || row.cells().all(str::is_empty) {
            return Ok(None);
        }
        if row.is_total() {
            let (text, line) = (quoted(row.text), rows.line_number());
            warnings.once("total", || {
                format!("line {line} is ignored as a total, as is any like it: {text}")
            });
            return Ok(None);
        }
        match self.datagram(row) {
            // Files joined with `cat` repeat their header.
            Err(_) if row.cells().eq(self.header.names()) => Ok(None),
            record => record.map(Some),
        }
    }

    fn datagram(&mut self, row: Row) -> anyhow::Result<Record> {
        let Self { header, numbers, times, sources } = self;
        header.check_width(row)?;
        let filled =
            |column: Option<usize>| Some(row.cell(column?)).filter(|cell| !cell.is_empty());

        // The time comes first, since its decimal mark tells how to read a size such as "1.500".
        let time_ns = header.time.map(|(column, unit)| {
            let cell = row.cell(column);
            let time_ns = times.parse(cell, unit, numbers);
            time_ns.map_err(|problem| anyhow!("the time {} {problem}", quoted(cell)))
        });
        let time_ns = time_ns.transpose()?;

        let whole = |what: &str, cell: &str, least: u32| {
            let number = numbers.whole(cell, least);
            number.map_err(|problem| anyhow!("the {what} {} {problem}", quoted(cell)))
        };
        let size = match (filled(header.bytes), filled(header.minislots)) {
            (Some(bytes), None) => Size::Bytes(whole("size", bytes, 1)?),
            (None, Some(minislots)) => Size::Minislots(whole("size", minislots, 1)?),
            (None, None) => bail!("the row {} has no size", quoted(row.text)),
            (Some(bytes), Some(minislots)) => bail!(
                "the size is given twice, as {} bytes and {} minislots; keep one column",
                quoted(bytes),
                quoted(minislots)
            ),
        };
        let sid = match (filled(header.source), filled(header.sid)) {
            (Some(source), _) => Some(sources.sid_of(source.as_bytes())?),
            (None, Some(sid)) => Some(whole("SID", sid, 0)?),
            (None, None) => header.source.or(header.sid).map(|_| 0),
        };
        Ok(Record { time_ns, size, sid })
    }
}
