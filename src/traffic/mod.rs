//! Datagrams from traces and from generators.

pub mod input;
pub mod sizes;
pub mod text;
pub mod workload;
