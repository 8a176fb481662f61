//! Typed values out of TOML tables, with errors that name the key and the line.
//!
//! Serde would stop at syntax and types. These tables keep their places, so that an error between
//! two values can point at a line too.

use std::{
    fmt::Display,
    ops::{Range, RangeInclusive},
    time::Duration,
};

use humantime::format_duration;
use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

use super::{
    error::Error,
    keys::{self, Keys},
};
use crate::{
    scheduler::{Invalid, Place},
    text::excerpt,
};

pub struct Document<'a> {
    text: &'a str,
    root: DeTable<'a>,
}

impl<'a> Document<'a> {
    pub fn parse(text: &'a str) -> Result<Self, Error> {
        let root = DeTable::parse(text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let mut error = Error::at(text, offset, error.message());
            let line = error.line.and_then(|line| text.lines().nth(line - 1)).unwrap_or_default();
            let (shown, hint) = (excerpt(line.trim()), typography_in(line).unwrap_or_default());
            error.message = format!("`{shown}` is not valid TOML: {}{hint}", error.message);
            error
        })?;
        Ok(Self { text, root: root.into_inner() })
    }

    pub fn root(&self, keys: &Keys) -> Result<Table<'_>, Error> {
        Table::new(self.text, &self.root, 0, keys)
    }
}

/// Points out what a web page or a word processor puts in, and an editor hardly shows.
fn typography_in(line: &str) -> Option<&'static str> {
    line.chars().take_while(|&it| it != '#').find_map(|it| match it {
        '‘' | '’' | '“' | '”' | '„' => Some("; it has curly quotes, so type plain ones"),
        _ if it == '\u{200b}' || (it.is_whitespace() && !it.is_ascii()) => {
            Some("; it has a non-breaking or invisible space, so type its spaces again")
        }
        _ => None,
    })
}

/// A table that has none but the expected keys.
pub struct Table<'a> {
    text: &'a str,
    entries: Option<&'a DeTable<'a>>,
    start: usize,
}

impl<'a> Table<'a> {
    fn new(
        text: &'a str,
        entries: &'a DeTable<'a>,
        start: usize,
        keys: &Keys,
    ) -> Result<Self, Error> {
        let unknown = entries.keys().filter(|key| !keys.has(key.get_ref()));
        let Some(key) = unknown.min_by_key(|key| key.span().start) else {
            return Ok(Self { text, entries: Some(entries), start });
        };
        Err(Error::at(text, key.span().start, keys.complain_of(key.get_ref())))
    }

    /// A table that the file leaves out.
    pub fn unwritten() -> Self {
        Self { text: "", entries: None, start: 0 }
    }

    pub fn is_written(&self) -> bool {
        self.entries.is_some()
    }

    /// An error on the line of `key`, or else on the table's first.
    pub fn error(&self, key: &str, message: impl Into<String>) -> Error {
        match self.entries {
            Some(_) => Error::at(
                self.text,
                self.get(key).map_or(self.start, |it| it.span().start),
                message,
            ),
            None => Error::of_flag(message),
        }
    }

    /// Points an error of the core at its line, within this channel's table.
    pub fn locate(&self, invalid: Invalid) -> Error {
        let nth = |key, keys, index| self.tables(key, keys).ok()?.into_iter().nth(index);
        let table = match invalid.place {
            Place::Channel => None,
            Place::Fixed(index) => nth("fixed", &keys::FIXED, index),
            Place::Flow(index) => nth("flow", &keys::FLOW, index),
            Place::Profile(index) => nth("profile", &keys::PROFILE, index),
        };
        table.as_ref().unwrap_or(self).error(invalid.key, invalid.message)
    }

    pub fn required<T>(
        &self,
        key: &'static str,
        read: impl FnOnce(&'static str) -> Result<Option<T>, Error>,
    ) -> Result<T, Error> {
        read(key)?.ok_or_else(|| self.error(key, format!("this table lacks `{key}`; add it")))
    }

    pub fn has(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    pub fn flag(&self, key: &str) -> Result<Option<bool>, Error> {
        self.value(key, |value| {
            value.as_bool().ok_or_else(|| "true or false, without quotes".into())
        })
    }

    /// A list of at least one string.
    pub fn names(&self, key: &str) -> Result<Option<Vec<String>>, Error> {
        self.value(key, |value| {
            let list = value.as_array().filter(|list| !list.is_empty());
            let names = list.and_then(|list| {
                list.iter().map(|it| it.get_ref().as_str().map(String::from)).collect()
            });
            names.ok_or_else(|| "a list of names, like [\"short\", \"long\"]".into())
        })
    }

    /// Two whole numbers up to `most`, the first no more than the second.
    pub fn rising_pair(&self, key: &str, most: u8) -> Result<Option<[u8; 2]>, Error> {
        self.value(key, |value| {
            let number = |it: &Spanned<DeValue>| {
                it.get_ref().as_integer().and_then(|it| u8::from_str_radix(it.as_str(), it.radix()).ok())
            };
            let numbers = value.as_array().map(|list| list.iter().map(number).collect::<Vec<_>>());
            match numbers.as_deref() {
                Some(&[Some(start), Some(end)]) if start <= end && end <= most => Ok([start, end]),
                _ => Err(format!("a start and an end from 0 to {most}, the start no more than the end, like [2, 7]")),
            }
        })
    }

    pub fn is_text(&self, key: &str) -> bool {
        self.get(key).is_some_and(|value| value.get_ref().is_str())
    }

    pub fn number<T>(&self, key: &str, range: RangeInclusive<T>) -> Result<Option<T>, Error>
    where
        T: TryFrom<i128> + PartialOrd + Display,
    {
        self.value(key, |value| {
            let number = value
                .as_integer()
                .and_then(|it| i128::from_str_radix(it.as_str(), it.radix()).ok());
            let number = number.and_then(|number| T::try_from(number).ok());
            let expected = || format!("a whole number from {} to {}", range.start(), range.end());
            number.filter(|number| range.contains(number)).ok_or_else(expected)
        })
    }

    /// A number above 0 and up to 1.
    pub fn fraction(&self, key: &str) -> Result<Option<f64>, Error> {
        self.value(key, |value| {
            let digits = value.as_float().map(|it| it.as_str());
            let digits = digits.or(value.as_integer().map(|it| it.as_str()));
            let number = digits.and_then(|it| it.parse().ok()).filter(|&it| 0.0 < it && it <= 1.0);
            number.ok_or_else(|| "a fraction above 0 and up to 1, like 0.75".into())
        })
    }

    /// A string, as `parse` reads it. Its error says what the string must be.
    pub fn text<T>(
        &self,
        key: &str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Result<Option<T>, Error> {
        self.value(key, |value| match value.as_str() {
            Some(text) => parse(text),
            None => Err(parse("").err().unwrap_or_else(|| "text".into()) + ", in quotes"),
        })
    }

    pub fn duration(
        &self,
        key: &str,
        range: RangeInclusive<Duration>,
    ) -> Result<Option<Duration>, Error> {
        self.text(key, |text| {
            let (least, most) = (format_duration(*range.start()), format_duration(*range.end()));
            let time = humantime::parse_duration(text).ok().filter(|time| range.contains(time));
            time.ok_or_else(|| format!("a time from {least} to {most} with its unit, like \"2ms\""))
        })
    }

    /// One of `choices`, by its name in any letter case.
    pub fn choice<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Result<Option<T>, Error> {
        self.text(key, |text| {
            let names = || choices.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ");
            let chosen = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
            chosen.map(|&(_, choice)| choice).ok_or_else(|| format!("one of {}", names()))
        })
    }

    pub fn table(&self, key: &str, keys: &Keys) -> Result<Self, Error> {
        let Some(value) = self.get(key) else {
            return Ok(Self::unwritten());
        };
        match value.get_ref() {
            DeValue::Table(entries) => Self::new(self.text, entries, value.span().start, keys),
            _ => Err(self.error(key, format!("`{key}` must be one table; head it with [{key}]"))),
        }
    }

    pub fn tables(&self, key: &str, keys: &Keys) -> Result<Vec<Self>, Error> {
        let Some(value) = self.get(key) else {
            return Ok(Vec::new());
        };
        let not_tables = || {
            self.error(key, format!("`{key}` must be a list of tables; head each with double brackets, as in [[channel]] and [[channel.fixed]]"))
        };
        let table = |element: &'a Spanned<DeValue<'a>>| {
            let entries = element.get_ref().as_table().ok_or_else(not_tables)?;
            Self::new(self.text, entries, element.span().start, keys)
        };
        value.get_ref().as_array().ok_or_else(not_tables)?.iter().map(table).collect()
    }

    fn value<T>(
        &self,
        key: &str,
        read: impl FnOnce(&DeValue) -> Result<T, String>,
    ) -> Result<Option<T>, Error> {
        let Some(value) = self.get(key) else {
            return Ok(None);
        };
        let wrong =
            |expected| format!("`{key}` is {}, but must be {expected}", self.source(value.span()));
        read(value.get_ref()).map(Some).map_err(|expected| self.error(key, wrong(expected)))
    }

    fn get(&self, key: &str) -> Option<&'a Spanned<DeValue<'a>>> {
        self.entries?.get(key)
    }

    fn source(&self, span: Range<usize>) -> String {
        excerpt(self.text.get(span).and_then(|source| source.lines().next()).unwrap_or_default())
    }
}
