//! The daemon over loopback, beside a tonic server that packs nothing. Linux only.

pub mod changes;
pub mod crowd;
pub mod echo;
pub mod listing;
mod load;
pub mod memory;
pub mod neighbours;
pub mod paced;
mod paced_load;
pub mod scrape;
mod server;
pub mod start;
pub mod throughput;
