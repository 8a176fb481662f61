//! The columns of a CSV trace that the user names with `--columns`.

use std::str::FromStr;

use crate::text::quoted;

/// A unit of time, as the power of ten that turns it into nanoseconds.
pub type TimeUnit = i32;

pub const SECONDS: TimeUnit = 9;

/// The unit that a word in lower case stands for.
pub fn time_unit(word: &str) -> Option<TimeUnit> {
    Some(match word {
        "s" | "sec" | "secs" | "second" | "seconds" => SECONDS,
        "ms" | "msec" | "millis" | "milliseconds" => 6,
        "us" | "\u{b5}s" | "\u{3bc}s" | "usec" | "micros" | "microseconds" => 3,
        "ns" | "nsec" | "nanos" | "nanoseconds" => 0,
        _ => return None,
    })
}

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Time,
    /// The time since the row before.
    Delta,
    Bytes,
    Minislots,
    Sid,
    Source,
    NoFragment,
}

impl Role {
    const KEYS: [(&str, Self); 7] = [
        ("time", Self::Time),
        ("delta", Self::Delta),
        ("bytes", Self::Bytes),
        ("minislots", Self::Minislots),
        ("sid", Self::Sid),
        ("source", Self::Source),
        ("no_fragment", Self::NoFragment),
    ];

    pub fn is_time(self) -> bool {
        matches!(self, Self::Time | Self::Delta)
    }

    pub fn is_size(self) -> bool {
        matches!(self, Self::Bytes | Self::Minislots)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Column {
    Named(String),
    /// From 0.
    At(usize),
}

/// One `ROLE=COLUMN`.
#[derive(Clone, Debug)]
pub struct Choice {
    pub role: Role,
    pub column: Column,
    /// From a role such as `time_ms`.
    pub unit: Option<TimeUnit>,
}

impl FromStr for Choice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let expected = || {
            let roles = Role::KEYS.map(|(key, _)| key).join(", ");
            format!(
                "expected ROLE=COLUMN, such as bytes=len or time_ms=1, where ROLE is one of {roles}"
            )
        };
        let (key, column) = text.split_once('=').ok_or_else(expected)?;
        let (key, column) = (key.trim().to_lowercase(), column.trim());
        let unit = key.split_once('_').and_then(|(key, unit)| Some((key, time_unit(unit)?)));
        let (key, unit) = unit.map_or((&*key, None), |(key, unit)| (key, Some(unit)));
        let role = Role::KEYS.iter().find(|(known, _)| *known == key).map(|&(_, role)| role);
        let role = role.filter(|role| unit.is_none() || role.is_time()).ok_or_else(expected)?;
        let column = match column.parse::<u16>() {
            Ok(0) => return Err("columns are numbered from 1".into()),
            Ok(number) => Column::At(usize::from(number) - 1),
            Err(_) if column.is_empty() => return Err(expected()),
            Err(_) => Column::Named(column.to_owned()),
        };
        Ok(Self { role, column, unit })
    }
}

/// At most one column for each role, and one role for each column.
#[derive(Clone, Debug, Default)]
pub struct Columns(Vec<Choice>);

impl Columns {
    pub fn new(choices: &[Choice]) -> Result<Self, String> {
        for (at, Choice { role, column, .. }) in choices.iter().enumerate() {
            for earlier in &choices[..at] {
                let shown = |column: &Column| match column {
                    Column::Named(name) => quoted(name),
                    Column::At(at) => (at + 1).to_string(),
                };
                let (first, second) = (shown(&earlier.column), shown(column));
                if earlier.role == *role || earlier.role.is_time() && role.is_time() {
                    return Err(format!("{first} and {second} would say the same thing; keep one"));
                }
                if earlier.column == *column {
                    return Err(format!("the column {first} has two roles; keep one"));
                }
            }
        }
        Ok(Self(choices.to_vec()))
    }

    pub fn choices(&self) -> &[Choice] {
        &self.0
    }
}
