//! A comparison in plain words and tables, for the terminal and the report alike.
//!
//! All of it is plain text. Whoever shows it makes users' text safe.

mod conclusion;
mod notes;
pub mod setup;
pub mod tables;

pub use self::{
    conclusion::{Conclusion, and_list, cpu_rank, preference},
    notes::{OPEN_LOOP, explain, notes},
};
