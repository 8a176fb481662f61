//! Plain lists of sizes.
//!
//! Whole numbers are separated by white space, commas or semicolons, and `#` starts a comment. A
//! comma may also be meant as a thousands or decimal mark, so a list that leaves that open is
//! refused or warned about.

use anyhow::{Context, bail, ensure};

use super::instances::may_be_thousands;
use crate::{pack::MAX_ITEMS, text::excerpt};

/// What may stand alone above a column of sizes.
const HEADINGS: [&str; 6] = ["size", "length", "weight", "item", "byte", "minislot"];

/// After a `#`, these are lost values and not comments.
const SPREADSHEET_ERRORS: [&str; 7] = ["N/A", "DIV/0!", "VALUE!", "REF!", "NAME?", "NUM!", "NULL!"];

/// Reads at least one size.
pub fn read(text: &str) -> anyhow::Result<Vec<u32>> {
    let mut list = List::default();
    for line in text.lines() {
        list.line += 1;
        (list.add_line(line)).with_context(|| format!("line {}", list.line))?;
    }
    list.finish()
}

#[derive(Default)]
struct List {
    sizes: Vec<u32>,
    line: u64,
    /// Runs of text between separators other than commas.
    words: usize,
    /// Whether a word such as `3,4,5` has shown that commas separate.
    commas_separate: bool,
    /// The line and text of the first word like `1,500`.
    like_thousands: Option<(u64, String)>,
    /// The line and text of the first word like `4,5` or `100,200`, which is more likely a list.
    like_one_number: Option<(u64, String)>,
}

impl List {
    fn add_line(&mut self, line: &str) -> anyhow::Result<()> {
        let (content, comment) = line.split_once('#').unwrap_or((line, ""));
        if let Some(error) = SPREADSHEET_ERRORS.iter().find(|&it| comment.starts_with(it)) {
            bail!("`#{error}` is a spreadsheet's error where a size should be; mend the cell");
        }
        if content.trim().is_empty() || self.sizes.is_empty() && is_heading(content)? {
            return Ok(());
        }
        let words = content.split(is_separator);
        let words = words.map(|word| word.trim_matches(|c: char| c == ',' || c.is_whitespace()));
        for word in words.filter(|word| !word.is_empty()) {
            self.words += 1;
            if word.contains(',') {
                self.note_commas(word)?;
            }
            for cell in word.split(',').map(unquoted).filter(|it| !it.is_empty()) {
                ensure!(
                    self.sizes.len() < MAX_ITEMS,
                    "the list passes the limit of {MAX_ITEMS} sizes; pack it in parts"
                );
                self.sizes.push(size(cell)?);
            }
        }
        Ok(())
    }

    fn note_commas(&mut self, word: &str) -> anyhow::Result<()> {
        let (head, tail) = word.split_once(',').unwrap_or_default();
        let is_grouped = head.len() <= 3 && tail.split(',').all(|group| group.len() == 3);
        let has_leading_zero = tail.split(',').any(|group| group.starts_with('0'));
        let is_one_cell = word.split(',').any(|cell| cell.matches('"').count() == 1);
        if is_one_cell || is_grouped && has_leading_zero && !head.starts_with('0') {
            bail!("`{}` looks like one number; write sizes with digits alone", excerpt(word));
        }
        let first = if head.starts_with('"') {
            return Ok(());
        } else if is_grouped && head.len() < 3 {
            &mut self.like_thousands
        } else if is_grouped || !tail.contains(',') {
            &mut self.like_one_number
        } else {
            self.commas_separate = true;
            return Ok(());
        };
        first.get_or_insert_with(|| (self.line, excerpt(word)));
        Ok(())
    }

    fn finish(self) -> anyhow::Result<Vec<u32>> {
        ensure!(!self.sizes.is_empty(), "it holds no sizes; write whole numbers, such as `3 4 5`");
        // A file of one word such as `1,500` is a list, since nobody packs a single item.
        if self.words > 1 && !self.commas_separate {
            if let Some((line, word)) = self.like_thousands {
                bail!(
                    "line {line}: `{word}` may be one size or several; \
                     drop the comma for one, or put a space after it for several"
                );
            }
            if let Some((line, word)) = self.like_one_number {
                tracing::warn!("line {line}: `{word}` is read as several sizes, not as one number");
            }
        }
        Ok(self.sizes)
    }
}

/// Brackets separate, for a list pasted from a program. No-break spaces do not: they group digits.
fn is_separator(character: char) -> bool {
    match character {
        ';' | '[' | ']' => true,
        '\u{a0}' | '\u{2009}' | '\u{202f}' => false,
        other => other.is_whitespace(),
    }
}

/// Whether `line` is what a spreadsheet puts above a single column.
fn is_heading(line: &str) -> anyhow::Result<bool> {
    let cells = || line.split([',', ';', '\t']).map(str::trim).map(unquoted);
    let is_known = |cell: &str| {
        let singular = cell.strip_suffix(['s', 'S']).unwrap_or(cell);
        HEADINGS.iter().any(|it| it.eq_ignore_ascii_case(singular))
    };
    if !cells().any(is_known) {
        return Ok(matches!(line.trim(), "sep=," | "sep=;" | "sep="));
    }
    ensure!(
        cells().filter(|cell| !cell.is_empty()).count() == 1,
        "`{}` heads several columns; keep only the column of sizes",
        excerpt(line.trim())
    );
    Ok(true)
}

fn unquoted(cell: &str) -> &str {
    let inside = cell.strip_prefix('"').and_then(|it| it.strip_suffix('"'));
    inside.unwrap_or(cell).trim()
}

fn size(cell: &str) -> anyhow::Result<u32> {
    if let Ok(size @ 1..) = cell.parse() {
        return Ok(size);
    }
    // Spreadsheets and NumPy write 4 as `4.0` or `4.000000e+00`.
    let number = cell.parse::<f64>().ok().filter(|number| number.is_finite());
    let problem = match number {
        None if cell.starts_with(|c: char| c.is_ascii_digit()) => {
            "is not a size; write sizes with digits alone"
        }
        None => "is not a size; put `#` before a title or a remark, or give an instance's --format",
        Some(number) if number <= 0.0 => "is not a size; sizes start at 1",
        Some(_) if may_be_thousands(cell) => {
            "may have a decimal point or a thousands mark; use digits alone"
        }
        Some(number) if number.fract() != 0.0 => {
            "is not a whole number; scale the sizes and the capacity to a smaller unit"
        }
        Some(number) if number > f64::from(u32::MAX) => {
            "is above the limit of 4294967295; use a larger unit"
        }
        Some(number) => return Ok(number as u32),
    };
    bail!("`{}` {problem}", excerpt(cell))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_reads_lists_as_people_write_them() {
        for text in [
            "3 4 5",
            "3,4,5,\n",
            "3,4\n5",
            "# sizes\n3; 4;\t5 # the last\n",
            "[3, 4, 5]",
            "sep=;\n3;4;5",
            "\"Sizes\",\n\"3\",\n\"\",\n\"4\",\"5\"\n",
            "3.0 +4 5.000000000000000000e+00",
            "03\u{a0}\n004\n5",
        ] {
            assert_eq!(read(text).unwrap(), [3, 4, 5], "{text}");
        }
    }

    #[test]
    fn commas_separate_where_the_list_shows_that_they_do() {
        for (text, sizes) in [
            ("1,500", &[1, 500][..]),
            ("1, 500\n2", &[1, 500, 2]),
            ("1,500\n2,3,4", &[1, 500, 2, 3, 4]),
            ("100,200\n300,400", &[100, 200, 300, 400]),
        ] {
            assert_eq!(read(text).unwrap(), sizes);
        }
    }

    #[test]
    fn what_is_wrong_or_ambiguous_is_named_with_its_line() {
        for word in [
            "0",
            "-4",
            "4.5",
            "1.500",
            "1.000",
            "1,500",
            "1,050",
            "\"4,5\"",
            "1\u{a0}500",
            "4294967296",
            "4kB",
            "nan",
            "#DIV/0!",
            "7,\"1,500\"",
            "size",
        ] {
            let error = read(&format!("3\n\n{word}\n5")).unwrap_err();
            let message = format!("{error:#}");
            assert!(message.starts_with(&format!("line 3: `{word}` ")), "{message}");
        }
    }

    #[test]
    fn a_table_is_not_mistaken_for_a_list() {
        let error = read("id,size\n1,30\n2,40\n").unwrap_err();
        assert!(format!("{error:#}").contains("several columns"));
    }

    #[test]
    fn a_message_stays_short_and_printable() {
        let error = read(&"\x1b(2J".repeat(999)).unwrap_err();
        let message = format!("{error:#}");
        assert!(message.len() < 200 && !message.contains('\x1b'), "{message}");
    }
}
