//! The files that a command names, where `-` is standard input or output.

mod clash;
mod links;
mod output;

pub use crate::traffic::input::is_standard;
pub use clash::{Named, check, check_capture, check_inputs};
pub use output::{Document, Stream};
