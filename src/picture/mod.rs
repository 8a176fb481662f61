//! MAPs and bins as pictures, and the pages that show them.
//!
//! `rows` is the one piece of drawing code. `timeline` turns MAPs into its `runs`, and `page` is the
//! frame that the `live` page and the report of a replay share.

mod escape;
pub mod live;
pub mod page;
mod pooling;
mod rows;
mod runs;
pub mod timeline;

pub use self::{
    escape::escaped,
    rows::{inline, legend, meanings, write_file},
    runs::{Kind, Row, Run},
};
