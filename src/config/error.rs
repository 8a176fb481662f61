//! What is wrong with the settings, and where.

use std::fmt;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub struct Error {
    /// None when a flag or a default is to blame.
    pub line: Option<usize>,
    pub message: String,
}

impl Error {
    pub(super) fn of_flag(message: impl Into<String>) -> Self {
        Self { line: None, message: message.into() }
    }

    /// An error at byte `offset` of `text`.
    pub(super) fn at(text: &str, offset: usize, message: impl Into<String>) -> Self {
        let breaks = text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        Self { line: Some(breaks + 1), message: message.into() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if let Some(line) = self.line {
            write!(out, "line {line}: ")?;
        }
        out.write_str(&self.message)
    }
}
