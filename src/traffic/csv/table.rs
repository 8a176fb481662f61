//! Turns the rows under a header into records.

use anyhow::{anyhow, bail};

use super::{
    clock::Clock, header::Header, names, number::Numbers, rows::Rows, splitter::Row, units::Units,
};
use crate::{
    scheduler::Size,
    text::quoted,
    traffic::{
        offload::{self, Headers, Segments},
        record::{Record, Wanted},
        sources::{Address, Sources},
        warnings::Warnings,
    },
};

/// A row does not show its headers, so `--mtu` takes them for Ethernet, IPv4 and TCP.
const ASSUMED_HEADERS: Headers = Headers { link_bytes: 14, packet_bytes: 40 };
/// A VLAN tag and a checksum, which a frame's length may include.
const ETHERNET_EXTRA_BYTES: u32 = 8;
const LEAST_IP_PACKET_BYTES: u32 = 20;

/// What a line under the header is.
pub enum Line {
    Datagram(Record),
    /// Text in other columns, with no time and no size.
    Note,
    Comment,
    /// An empty row, a total, units, or the header again.
    Skipped,
}

pub struct Table {
    header: Header,
    wanted: Wanted,
    numbers: Numbers,
    pub clock: Option<Clock>,
    pub sources: Sources,
    size_field: SizeField,
    /// Units may stand right under the header, and again wherever joined files repeat them.
    may_have_units: bool,
    has_units: bool,
}

/// What the name of the column of bytes says about its values.
#[derive(Clone, Copy, Default)]
struct SizeField {
    is_from_capture: bool,
    lacks_link_header: bool,
    can_repeat: bool,
}

impl Table {
    pub fn new(header: Header, wanted: &Wanted) -> Self {
        let size_field = header.bytes.map(|column| {
            let name = names::plain(&header.names[column]);
            let is_wiresharks = header.names.iter().any(|name| name == "Protocol");
            SizeField {
                is_from_capture: is_wiresharks || names::is_tshark_field(&name),
                lacks_link_header: name == "ip.len",
                can_repeat: names::can_repeat(&name),
            }
        });
        Self {
            wanted: wanted.clone(),
            numbers: Numbers::new(header.delimiter),
            clock: Clock::new(&header).filter(|_| wanted.times),
            sources: Sources::keeping(&wanted.reading.sources),
            size_field: size_field.unwrap_or_default(),
            may_have_units: true,
            has_units: false,
            header,
        }
    }

    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Points out columns that do not have the effect that their author probably meant.
    pub fn warn_of_columns(&self, warnings: &mut Warnings) {
        let Self { header, wanted, .. } = self;
        let column_with = |test: fn(&str) -> bool| header.names.iter().position(|it| test(it));
        if wanted.times
            && header.time.is_none()
            && let Some(column) = column_with(names::suggests_time)
        {
            let (name, reference) = (quoted(&header.names[column]), header.reference(column));
            warnings.once("unused times", || {
                format!(
                    "the column {name} is ignored; use it with `--columns time={reference}` if it \
                     counts from one start, or `--columns delta={reference}` if from the row \
                     before. For a unit that its name lacks, write `time_ms` or `delta_us`"
                )
            });
        }
        if column_with(|name| names::plain(name) == "priority").is_some() {
            warnings.once("priority", || {
                "the column `priority` is ignored; a SID's priority comes from the settings".into()
            });
        }
        if self.size_field.lacks_link_header {
            warnings.once("ip.len", || {
                "`ip.len` leaves out each packet's link header; `frame.len` has it".into()
            });
        }
    }

    pub fn warn_of_note(line: u64, warnings: &mut Warnings) {
        warnings.once("note", || {
            format!("line {line} has no time and no size, so it is skipped, as is any like it")
        });
    }

    /// Reads the row that starts on the latest line.
    pub fn read(&mut self, rows: &mut Rows, warnings: &mut Warnings) -> anyhow::Result<Line> {
        let line = rows.line_number();
        if std::mem::take(&mut self.may_have_units)
            && let Some(units) = Units::parse(rows.line(), &self.header)
        {
            units.apply(&mut self.header, self.wanted.times)?;
            self.has_units = true;
            return Ok(Line::Skipped);
        }
        let row = rows.finish_row(self.header.delimiter, &self.header.dates, warnings)?;
        if !row.text.starts_with(|c: char| c.is_ascii_digit())
            && let Some(filler) = as_filler(row, line, warnings)
        {
            return Ok(filler);
        }
        if self.is_note(row) && !row.text.starts_with('%') {
            self.sid_and_no_fragment(row)?;
            return Ok(Line::Note);
        }
        match self.datagram(row, line, warnings) {
            Ok(record) => Ok(Line::Datagram(record)),
            // Files joined with `cat` repeat their header.
            Err(_) if row.cells().eq(&self.header.names) => {
                self.may_have_units = self.has_units;
                Ok(Line::Skipped)
            }
            Err(_) if row.text.starts_with('%') => Ok(Line::Comment),
            Err(error) => Err(error),
        }
    }

    fn is_note(&self, row: Row) -> bool {
        let Header { bytes, minislots, time, sid, .. } = self.header;
        // Where there are no times, a SID shows that the row was meant as a datagram.
        let columns = [bytes, minislots, time.map(|time| time.column).or(sid)];
        columns.into_iter().flatten().all(|column| row.cell(column).is_empty())
    }

    fn datagram(&mut self, row: Row, line: u64, warnings: &mut Warnings) -> anyhow::Result<Record> {
        self.header.width.check(row)?;
        // The time comes first, since its decimal mark tells how to read a size such as "1.500".
        let time_ns = match (&mut self.clock, self.header.time) {
            (Some(clock), Some(time)) => {
                Some(clock.read(row, time, line, &mut self.numbers, warnings)?)
            }
            _ => None,
        };
        let size = self.size(row)?;
        let (mut sid, no_fragment) = self.sid_and_no_fragment(row)?;

        let mut is_kept = true;
        if self.wanted.addresses() {
            let source = self.source(row, line, warnings);
            is_kept = self.sources.keep(source);
            if let Some(source) = source.filter(|_| is_kept && self.wanted.sid_by_source) {
                sid = self.sources.number_of(source)?;
            }
        }
        let segments = if is_kept { self.segments(size, line, warnings)? } else { None };
        Ok(Record { time_ns, size, sid, no_fragment, is_kept, segments })
    }

    fn whole(&self, what: &str, cell: &str, least: u32) -> anyhow::Result<u32> {
        let number = self.numbers.whole(cell, least);
        number.map_err(|problem| anyhow!("the {what} {} {problem}", quoted(cell)))
    }

    fn size(&self, row: Row) -> anyhow::Result<Size> {
        Ok(match (filled(row, self.header.bytes), filled(row, self.header.minislots)) {
            (Some(bytes), None) if self.size_field.can_repeat => {
                // The first of several values is the outer packet's. "1,500" is too small for one.
                let outer = bytes.split_once(',').and_then(|(outer, _)| outer.parse().ok());
                let outer = outer.filter(|&outer| outer >= LEAST_IP_PACKET_BYTES);
                Size::Bytes(outer.map_or_else(|| self.whole("size", bytes, 1), Ok)?)
            }
            (Some(bytes), None) => Size::Bytes(self.whole("size", bytes, 1)?),
            (None, Some(minislots)) => Size::Minislots(self.whole("size", minislots, 1)?),
            (None, None) if self.size_field.lacks_link_header => bail!(
                "the row {} has no size, as its packet is not IPv4; export `frame.len`",
                quoted(row.text)
            ),
            (None, None) => bail!("the row {} has no size", quoted(row.text)),
            (Some(bytes), Some(minislots)) => bail!(
                "the size is given twice, as {} bytes and {} minislots; choose one with --columns",
                quoted(bytes),
                quoted(minislots)
            ),
        })
    }

    fn sid_and_no_fragment(&self, row: Row) -> anyhow::Result<(u32, bool)> {
        let sid = filled(row, self.header.sid).map_or(Ok(0), |sid| self.whole("SID", sid, 0))?;
        let Some(cell) = filled(row, self.header.no_fragment) else {
            return Ok((sid, false));
        };
        let is_one_of = |words: [&str; 2]| words.iter().any(|it| it.eq_ignore_ascii_case(cell));
        match self.numbers.whole(cell, 0) {
            Ok(number @ (0 | 1)) => Ok((sid, number == 1)),
            _ if is_one_of(["true", "yes"]) => Ok((sid, true)),
            _ if is_one_of(["false", "no"]) => Ok((sid, false)),
            _ => bail!("`no_fragment` is {}, not true, false, yes, no, 1 or 0", quoted(cell)),
        }
    }

    fn source<'a>(&self, row: Row<'a>, line: u64, warnings: &mut Warnings) -> Option<Address<'a>> {
        let cell = |&column: &usize| {
            let cell = filled(row, Some(column))?;
            // The first of tshark's several values is the outer packet's.
            let outer =
                cell.split_once(',').filter(|_| names::can_repeat(&self.header.names[column]));
            Some(Address::Text(outer.map_or(cell, |(outer, _)| outer)))
        };
        let source = self.header.sources.iter().find_map(cell);
        let is_filtered = !self.wanted.reading.sources.is_empty();
        if source.is_none_or(|source| is_filtered && source.ip().is_none()) {
            warnings.once("no source", || {
                let has = |name: &str| self.header.names.iter().any(|it| it == name);
                let lacks_ipv6 = has("ip.src") && !has("ipv6.src");
                let cure = if lacks_ipv6 { ". For IPv6, export `ipv6.src` too" } else { "" };
                let effect = self.wanted.effect_of_no_address();
                format!("line {line} shows no source IP address; {effect}{cure}")
            });
        }
        source
    }

    fn segments(
        &self,
        size: Size,
        line: u64,
        warnings: &mut Warnings,
    ) -> anyhow::Result<Option<Segments>> {
        let (mtu, bytes) = match (self.wanted.reading.mtu, size) {
            (Some(mtu), Size::Bytes(bytes)) => (mtu, bytes),
            (Some(_), Size::Minislots(_)) => bail!("--mtu cannot cut a size in minislots; drop it"),
            (None, Size::Bytes(bytes)) if self.size_field.is_from_capture => {
                offload::warn_if_long(bytes, || format!("line {line}"), warnings);
                return Ok(None);
            }
            (None, _) => return Ok(None),
        };
        if self.size_field.lacks_link_header {
            return Segments::of(bytes, Headers { link_bytes: 0, ..ASSUMED_HEADERS }, mtu);
        }
        Segments::of(bytes.saturating_sub(ETHERNET_EXTRA_BYTES), ASSUMED_HEADERS, mtu)
    }
}

/// What a row is, if it is a comment, empty or a total. None of these starts with a digit.
fn as_filler(row: Row, line: u64, warnings: &mut Warnings) -> Option<Line> {
    if row.is_comment() {
        return Some(Line::Comment);
    }
    let is_total = row.is_total();
    if is_total {
        warnings.once("total", || {
            format!("line {line} is ignored as a total, as is any like it: {}", quoted(row.text))
        });
    }
    (is_total || row.cells().all(str::is_empty)).then_some(Line::Skipped)
}

fn filled(row: Row<'_>, column: Option<usize>) -> Option<&str> {
    Some(row.cell(column?)).filter(|cell| !cell.is_empty())
}
