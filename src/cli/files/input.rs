//! Text files that are part of a call, such as the settings.

use std::path::Path;

use crate::{
    cli::error::WrongCall,
    traffic::{
        input::Input,
        text::{TextLimits, read_all},
    },
};

/// What to call the file, and its text.
pub fn read_text(path: &Path, limits: TextLimits) -> Result<(String, String), WrongCall> {
    let read = |input: Input| Ok((input.name().to_owned(), read_all(input, limits)?));
    Input::open(path).and_then(read).map_err(|error| WrongCall(format!("{error:#}")))
}
