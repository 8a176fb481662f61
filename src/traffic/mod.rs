//! Datagrams from traces and from generators.
//!
//! A trace goes one way: [`input`] opens it, `capture` or `csv` reads its records, `order` sorts
//! their times, `trace` cuts long frames, `merge` joins it to other traces, and [`Traffic`] hands
//! out the arrivals. No step holds the whole of it. Only a [`Recording`] does, to make copies.

mod arrivals;
mod capture;
mod columns;
mod copies;
mod csv;
pub mod input;
mod merge;
pub mod modems;
mod offload;
mod order;
mod poisson;
mod progress;
mod record;
mod recording;
pub mod sids;
pub mod sizes;
mod sources;
pub mod text;
mod trace;
mod warnings;
pub mod workload;

pub use arrivals::{Arrival, Options, Pace, Traffic};
pub use columns::{Choice, Columns};
pub use record::Reading;
pub use recording::{MAX_COPIES, Recording};
pub use sids::Sids;
pub use trace::is_capture;
