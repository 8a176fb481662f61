//! The failure that is the caller's own.

/// A wrong call or wrong settings, which exit with 2 where other failures exit with 1.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct WrongCall(pub String);
