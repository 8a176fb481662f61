//! The files that a command names, where `-` is standard input or output.

mod clash;
mod input;
mod links;
mod output;

pub use crate::traffic::input::is_standard;
pub use clash::{Named, check, check_capture, check_inputs};
pub use input::read_text;
pub use output::{Document, Stream};
