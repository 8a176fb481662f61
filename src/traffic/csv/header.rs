//! Which column holds what.

use std::collections::BTreeSet;

use super::{
    names::{self, PLAIN},
    roles::{Roles, TimeColumn},
    splitter::{SPACES, Splitter, cells_of, is_numeric},
    width::Width,
};
use crate::traffic::{
    columns::{Choice, Column, Role},
    record::Wanted,
};

/// A comma comes last, since it also turns up within the cells of files that use the others.
pub const DELIMITERS: [u8; 4] = *b"\t;|,";

/// Which lines may be a header.
#[derive(Clone, Copy, PartialEq)]
pub enum Forms {
    /// Those with a plain name for the size, between delimiters.
    Plain,
    /// Also those with a vaguer name or with spaces, which a title could have too.
    All,
}

pub struct Header {
    pub delimiter: u8,
    /// Empty texts, if the file has no header.
    pub names: Vec<String>,
    pub bytes: Option<usize>,
    pub minislots: Option<usize>,
    /// Found even if times are not wanted, to tell a note from a row that has lost its size.
    pub time: Option<TimeColumn>,
    pub sid: Option<usize>,
    pub no_fragment: Option<usize>,
    /// The first of these that is filled holds a row's source.
    pub sources: Vec<usize>,
    /// Those that tshark may have split at the comma of a date.
    pub dates: Vec<usize>,
    pub width: Width,
}

impl Header {
    /// `None` if the line lacks a column of sizes, whatever the delimiter.
    pub fn parse(line: &str, wanted: &Wanted, forms: Forms) -> Option<anyhow::Result<Self>> {
        // NumPy and gnuplot put the header in a comment.
        let line = line.strip_prefix("# ").unwrap_or(line);
        let present = DELIMITERS.into_iter().filter(|&it| line.contains(char::from(it)));
        // A lone column is split at commas, so that an unquoted "1,500" is noticed.
        let usual = present.chain([b',']).map(|delimiter| (cells_of(line, delimiter), delimiter));
        let spaced = (forms == Forms::All).then(|| words_of(line)).flatten();
        let mut splits = usual.chain(spaced.map(|names| (names, SPACES)));
        let choices = wanted.reading.columns.choices();
        let (names, delimiter) = splits.find(|(names, _)| is_header(names, choices, forms))?;
        Some(Self::new(names, delimiter, wanted))
    }

    /// The columns of a file that starts with this row and no header. `None` unless `--columns`
    /// gives them all by number, and the line looks like a row.
    pub fn absent(line: &str, wanted: &Wanted) -> Option<anyhow::Result<Self>> {
        let choices = wanted.reading.columns.choices();
        let number = |choice: &Choice| match choice.column {
            Column::At(at) => Some(at),
            Column::Named(_) => None,
        };
        let numbers: Vec<usize> = choices.iter().map(number).collect::<Option<_>>()?;
        choices.iter().find(|choice| choice.role.is_size())?;
        let columns = numbers.iter().max()? + 1;

        let delimiter = delimiter_of_row(line);
        let cells = cells_of(line, delimiter);
        let is_row = |&at: &usize| cells.get(at).is_some_and(|cell| is_numeric(cell));
        if line.starts_with("# ") || line.starts_with('%') || !numbers.iter().any(is_row) {
            return None;
        }
        // Between spaces, a text after the columns that are read may have any number of words.
        let is_text = |at: &usize| delimiter == SPACES && !is_numeric(&cells[*at]);
        let width = (columns..cells.len()).find(is_text).map_or(cells.len(), |at| at + 1);
        Some(Self::new(vec![String::new(); width], delimiter, wanted))
    }

    fn new(names: Vec<String>, delimiter: u8, wanted: &Wanted) -> anyhow::Result<Self> {
        let roles = Roles::among(&names, wanted.reading.columns.choices())?;
        let size_rank = roles.best_rank(Role::is_size);
        let size = |role| roles.one(|it| it == role, size_rank);
        let (bytes, minislots) = (size(Role::Bytes)?, size(Role::Minislots)?);
        for &column in bytes.iter().chain(&minislots) {
            names::check_size_unit(&names[column])?;
        }
        let best = |role: Role| roles.one(|it| it == role, roles.best_rank(|it| it == role));
        let sid = if wanted.sid_by_source { None } else { best(Role::Sid)? };
        let no_fragment = best(Role::NoFragment)?;
        let time = roles.time(wanted.times)?;
        let sources = if wanted.addresses() { roles.sources(wanted)? } else { Vec::new() };

        let read_time = time.filter(|_| wanted.times).map(|time| time.column);
        let last_number =
            [bytes, minislots, sid, no_fragment, read_time].into_iter().flatten().max();
        let last_number = last_number.unwrap_or(0);
        let last_read = sources.iter().copied().fold(last_number, usize::max);
        let is_date = |at: &usize| ["frame.time", "frame.time_utc"].contains(&&*names[*at]);
        Ok(Self {
            dates: (0..names.len()).filter(is_date).collect(),
            width: Width::new(&names, delimiter, last_number, last_read),
            delimiter,
            bytes,
            minislots,
            time,
            sid,
            no_fragment,
            sources,
            names,
        })
    }

    /// For how many roles it has a known name.
    pub fn named_roles(&self) -> usize {
        let roles = self.names.iter().filter_map(|name| names::role_of(name));
        roles.map(|(role, _)| role as u8).collect::<BTreeSet<_>>().len()
    }

    /// Whether `line` has a cell for each name.
    pub fn has_width_of(&self, line: &str) -> bool {
        let mut splitter = Splitter::new(self.delimiter);
        splitter.push(line);
        let row = splitter.take(line);
        row.width() >= self.names.len() && self.width.check(row).is_ok()
    }

    /// How `--columns` can refer to a column.
    pub fn reference(&self, column: usize) -> String {
        let name = &self.names[column];
        let is_safe = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c));
        let is_unique = self.names.iter().filter(|it| it.eq_ignore_ascii_case(name)).count() == 1;
        if is_safe && is_unique { name.clone() } else { (column + 1).to_string() }
    }
}

/// The names of a header between spaces. A unit in brackets belongs to the name before it.
///
/// `None` for a line with numbers or other delimiters, such as a row that mentions "size".
fn words_of(line: &str) -> Option<Vec<String>> {
    let mut names: Vec<String> = Vec::new();
    for word in cells_of(line.trim_start_matches(['#', '%']), SPACES) {
        match names.last_mut() {
            _ if word.parse::<f64>().is_ok() || word.contains([',', ';', '|']) => return None,
            Some(name) if word.starts_with(['(', '[']) => *name = format!("{name} {word}"),
            _ => names.push(word),
        }
    }
    Some(names)
}

fn delimiter_of_row(line: &str) -> u8 {
    let is_number = |cell: &String| cell.chars().all(|c| c.is_ascii_digit() || ",.-".contains(c));
    let words = cells_of(line, SPACES);
    // In "0,5 100" the comma is a decimal mark, and in "0, 100" it is the delimiter.
    let has_decimal_commas = words.iter().all(|word| is_number(word) && !word.ends_with(','));
    match DELIMITERS.into_iter().find(|&it| line.contains(char::from(it))) {
        Some(b',') if words.len() > 1 && has_decimal_commas => SPACES,
        None if words.len() > 1 => SPACES,
        delimiter => delimiter.unwrap_or(b','),
    }
}

fn is_header(names: &[String], choices: &[Choice], forms: Forms) -> bool {
    let is_size = |name: &String| {
        let size = names::role_of(name).filter(|(role, _)| role.is_size());
        size.is_some_and(|(_, rank)| rank == PLAIN || forms == Forms::All)
    };
    let is_there = |choice: &Choice| match &choice.column {
        Column::Named(name) => names.iter().any(|it| names::plain(it) == names::plain(name)),
        Column::At(at) => names.get(*at).is_some_and(|name| !is_numeric(name)),
    };
    match choices.iter().find(|choice| choice.role.is_size()) {
        Some(size @ Choice { column: Column::Named(_), .. }) => is_there(size),
        Some(_) => choices.iter().all(is_there),
        None => names.iter().any(is_size),
    }
}
