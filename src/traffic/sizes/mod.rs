//! The files of `grantd pack`: plain lists of sizes, and published instances.

pub mod instances;
pub mod list;

use std::io;

use anyhow::Context;

use super::{
    input::Input,
    text::{Text, TextLimits},
};

/// Room for the most items, at five digits each.
const LIMITS: TextLimits = TextLimits { line_mib: 32, total_mib: 64 };

/// All of `input`, since only its counts and its length together tell its format.
pub fn read_text(input: Input) -> anyhow::Result<String> {
    let name = input.name().to_owned();
    io::read_to_string(Text::new(input, LIMITS)).with_context(|| format!("cannot read {name}"))
}
