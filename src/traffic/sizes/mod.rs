//! The files of `grantd pack`: plain lists of sizes, and published instances.

pub mod instances;
pub mod list;

use super::{
    input::Input,
    text::{TextLimits, read_all},
};

/// Room for the most items, at five digits each.
const LIMITS: TextLimits = TextLimits { line_mib: 32, total_mib: 64 };

/// All of `input`, since only its counts and its length together tell its format.
pub fn read_text(input: Input) -> anyhow::Result<String> {
    read_all(input, LIMITS)
}
