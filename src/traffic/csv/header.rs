//! Which column holds what.

use anyhow::{bail, ensure};

use super::rows::{Row, Splitter};
use crate::{text::quoted, traffic::record::Wanted};

/// A comma comes last, since it also turns up within the cells of files that use the others.
const DELIMITERS: [u8; 4] = *b"\t;|,";

/// A unit of time, as the power of ten that turns it into nanoseconds.
pub type TimeUnit = i32;

pub struct Header {
    pub delimiter: u8,
    pub bytes: Option<usize>,
    pub minislots: Option<usize>,
    pub time: Option<(usize, TimeUnit)>,
    pub sid: Option<usize>,
    pub source: Option<usize>,
    names: Vec<String>,
    lacks_wanted_times: bool,
}

impl Header {
    /// `None` if the line names no column of sizes, whatever the delimiter.
    pub fn parse(line: &str, wanted: Wanted) -> Option<anyhow::Result<Self>> {
        // NumPy and gnuplot put the header in a comment.
        let line = line.strip_prefix("# ").unwrap_or(line);
        let is_size = |name: &String| matches!(Role::of(name), Some(Role::Bytes | Role::Minislots));
        let present =
            DELIMITERS.into_iter().filter(|&delimiter| line.contains(char::from(delimiter)));
        // A lone column is split at commas, so that an unquoted "1,500" is noticed.
        present.chain([b',']).find_map(|delimiter| {
            let mut splitter = Splitter::new(delimiter);
            splitter.push(line);
            let names: Vec<String> = splitter.take(line).cells().map(str::to_owned).collect();
            names.iter().any(is_size).then(|| Self::new(names, delimiter, wanted))
        })
    }

    fn new(names: Vec<String>, delimiter: u8, wanted: Wanted) -> anyhow::Result<Self> {
        let roles: Vec<_> = names.iter().map(|name| Role::of(name)).collect();
        let find = |role: Role, is_wanted: bool| {
            let mut columns = (0..names.len()).filter(|&at| is_wanted && roles[at] == Some(role));
            match (columns.next(), columns.next()) {
                (Some(first), Some(second)) => bail!(
                    "the columns {} and {} say the same thing; rename or remove one",
                    quoted(&names[first]),
                    quoted(&names[second])
                ),
                (column, _) => Ok(column),
            }
        };
        let time = find(Role::Time, wanted.times)?;
        let source = find(Role::Source, wanted.sid_by_source)?;
        ensure!(
            source.is_some() == wanted.sid_by_source,
            "--sid-by-source needs a column named `source`"
        );
        Ok(Self {
            delimiter,
            bytes: find(Role::Bytes, true)?,
            minislots: find(Role::Minislots, true)?,
            time: match time {
                Some(column) => Some((column, time_unit(&names[column])?)),
                None => None,
            },
            sid: find(Role::Sid, !wanted.sid_by_source)?,
            source,
            lacks_wanted_times: wanted.times && time.is_none(),
            names,
        })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    /// A column that its author probably meant as the times, in a trace that has no others.
    pub fn unused_time_column(&self) -> Option<&str> {
        let suggests_time = |name: &&str| {
            let name = name.to_lowercase();
            name.contains("time") || ["t", "ts", "seconds", "arrival", "date"].contains(&&*name)
        };
        self.names().find(suggests_time).filter(|_| self.lacks_wanted_times)
    }

    /// Surplus cells mean that a delimiter was taken for part of a value, and columns have moved.
    pub fn check_width(&self, row: Row) -> anyhow::Result<()> {
        let columns = self.names.len();
        // Wireshark quotes every cell, but some versions leave the quotes within `Info` bare.
        let is_wiresharks = || row.text.starts_with('"') && self.names().last() == Some("Info");
        ensure!(
            (columns..row.width()).all(|column| row.cell(column).is_empty()) || is_wiresharks(),
            "the row {} has {} cells, but the header has {columns}; quote any value that holds {:?}",
            quoted(row.text),
            row.width(),
            char::from(self.delimiter)
        );
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Bytes,
    Minislots,
    Time,
    Sid,
    Source,
}

impl Role {
    fn of(name: &str) -> Option<Self> {
        let (name, unit) = name_and_unit(name);
        Some(match (name.as_str(), unit.as_str()) {
            ("bytes" | "length" | "frame.len", "") => Self::Bytes,
            ("bytes" | "length" | "size", "bytes" | "b") => Self::Bytes,
            ("minislots", "") | ("length" | "size", "minislots") => Self::Minislots,
            ("time" | "frame.time_epoch" | "frame.time_relative", _) => Self::Time,
            ("sid", "") => Self::Sid,
            ("source" | "ip.src", "") => Self::Source,
            _ => return None,
        })
    }
}

/// Splits "Time (ms)", "time [ms]" or "time_ms", in lower case.
fn name_and_unit(name: &str) -> (String, String) {
    const SUFFIXES: [&str; 7] = ["s", "ms", "us", "ns", "seconds", "bytes", "minislots"];
    let name = name.trim_start_matches('#').to_lowercase();
    let suffixed = || name.rsplit_once('_').filter(|(_, unit)| SUFFIXES.contains(unit));
    let (name, unit) = name.split_once(['(', '[']).or_else(suffixed).unwrap_or((&name, ""));
    (name.trim().to_owned(), unit.trim_matches([')', ']', ' ']).to_owned())
}

fn time_unit(name: &str) -> anyhow::Result<TimeUnit> {
    Ok(match name_and_unit(name).1.as_str() {
        "" | "s" | "sec" | "secs" | "seconds" | "utc" => 9,
        "ms" | "milliseconds" => 6,
        "us" | "\u{b5}s" | "\u{3bc}s" | "microseconds" => 3,
        "ns" | "nanoseconds" => 0,
        _ => bail!("the unit of the column {} is none of s, ms, us and ns", quoted(name)),
    })
}

fn is_separator(character: char) -> bool {
    character.is_whitespace() || character == '"' || DELIMITERS.map(char::from).contains(&character)
}

/// Whether a line is empty, whatever the delimiter.
pub fn is_blank(line: &str) -> bool {
    line.chars().all(is_separator)
}

/// Whether a line looks like data rather than a title, whatever the delimiter.
pub fn is_only_numbers(line: &str) -> bool {
    line.chars().all(|c| c.is_ascii_digit() || c == '.' || is_separator(c))
}
