//! Datagrams from traces and from generators.
//!
//! A trace goes one way: [`input`] opens it, `capture` or `csv` reads its records, `order` sorts
//! their times, and [`Traffic`] hands them out as arrivals. No step holds the whole of it.

mod arrivals;
mod capture;
mod csv;
pub mod input;
pub mod lively;
mod order;
mod poisson;
mod progress;
mod record;
pub mod sizes;
mod sources;
pub mod text;
pub mod workload;

pub use arrivals::{Arrival, Options, Pace, Sids, Traffic};
