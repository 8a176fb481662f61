//! Whether a row's cells can be trusted to stand under their names.
//!
//! A surplus cell means that a value held the delimiter. That matters if the value stands left of
//! a column that is read, since the columns after it have then moved.

use anyhow::{bail, ensure};

use super::{
    names,
    splitter::{Row, SPACES, is_numeric},
};
use crate::text::{counted, quoted};

pub struct Width {
    columns: usize,
    delimiter: u8,
    surplus: Surplus,
    /// Whether the last column is Wireshark's summary of a packet.
    ends_with_info: bool,
    /// Without names, any column may be a field that repeats, so even an empty surplus counts.
    has_names: bool,
}

enum Surplus {
    /// This tshark field can repeat, which would move a column that is read.
    Shifts(String),
    /// Only tshark fields after those that are read can cause it.
    Harmless,
    /// It must be empty, or else part of a text in the last column.
    Doubtful { is_last_read: bool, after_numbers: usize },
}

impl Width {
    /// Of the columns that are read, `last_number` is the last with numbers, `last_read` of all.
    pub fn new(names: &[String], delimiter: u8, last_number: usize, last_read: usize) -> Self {
        let (before, rest) = names.split_at(last_read);
        let can_repeat = |name: &&String| names::can_repeat(name);
        let is_tsharks = names[..=last_read].iter().all(|name| names::is_tshark_field(name));
        let surplus = match before.iter().find(can_repeat) {
            Some(field) => Surplus::Shifts(field.clone()),
            None if is_tsharks && delimiter != SPACES && rest.iter().any(|it| can_repeat(&it)) => {
                Surplus::Harmless
            }
            None => {
                Surplus::Doubtful { is_last_read: rest.len() == 1, after_numbers: last_number + 1 }
            }
        };
        let is_info = |name: &String| ["info", "_ws.col.info"].contains(&&*name.to_lowercase());
        Self {
            columns: names.len(),
            delimiter,
            surplus,
            has_names: names.iter().any(|name| !name.is_empty()),
            ends_with_info: names.last().is_some_and(is_info),
        }
    }

    #[inline]
    pub fn check(&self, row: Row) -> anyhow::Result<()> {
        if row.width() == self.columns { Ok(()) } else { self.check_uneven(row) }
    }

    fn check_uneven(&self, row: Row) -> anyhow::Result<()> {
        let problem = || {
            let (text, cells) = (quoted(row.text), counted(row.width() as u64, "cell"));
            format!("the row {text} has {cells}, but the table has {}", self.columns)
        };
        if row.width() < self.columns {
            // Between spaces an empty cell leaves no mark, so any of them may be the missing one.
            ensure!(
                self.delimiter != SPACES,
                "{}; between spaces, every row needs every cell and every name is one word, unless \
                 --columns gives the columns by number",
                problem()
            );
            return Ok(());
        }
        let is_empty = || (self.columns..row.width()).all(|column| row.cell(column).is_empty());
        // Wireshark quotes every cell, but some versions leave the quotes within `Info` bare.
        let is_wiresharks = self.ends_with_info && row.text.starts_with('"');
        match &self.surplus {
            Surplus::Harmless => Ok(()),
            Surplus::Shifts(field) => bail!(
                "{}; {} may have several values, so export it with `-E occurrence=f` or `-E quote=d`",
                problem(),
                quoted(field)
            ),
            Surplus::Doubtful { .. } if self.has_names && is_empty() || is_wiresharks => Ok(()),
            &Surplus::Doubtful { is_last_read: false, after_numbers }
                if self.ends_in_text(row, after_numbers) =>
            {
                Ok(())
            }
            Surplus::Doubtful { .. } => {
                bail!("{}; quote any value that holds {:?}", problem(), char::from(self.delimiter))
            }
        }
    }

    /// Whether the surplus cells go on with a text in the last column.
    fn ends_in_text(&self, row: Row, after_numbers: usize) -> bool {
        let last = self.columns - 1;
        let has_letter = |column| row.cell(column).contains(char::is_alphabetic);
        if self.ends_with_info {
            return (last..row.width()).any(has_letter);
        }
        // A comma within a number pushes the last number that is read into the next column.
        let is_split_number = self.delimiter == b',' && is_numeric(row.cell(after_numbers));
        let follows_space = |column| row.padded_cell(column).starts_with(' ');
        let is_prose = !follows_space(last) && (self.columns..row.width()).all(follows_space);
        let is_text = has_letter(last) && row.cell(last).parse::<f64>().is_err();
        is_text && (!is_split_number || is_prose)
    }
}
