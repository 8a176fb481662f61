//! Upstream transmission time for TDMA networks, by bin packing with item fragmentation.
//!
//! - [`channel`] is the online scheduler: datagrams go in, and MAPs come out.
//! - [`pack`] packs a list that is known in advance.
//!
//! Neither needs a runtime. To build them without the daemon and its commands, depend on this crate
//! with `default-features = false`.

// Parts of the core serve only the program.
#![cfg_attr(not(feature = "program"), allow(dead_code, unused_imports))]

pub mod channel;
mod histogram;
pub mod pack;
mod prefetch;
mod scheduler;
mod text;

#[cfg(feature = "program")]
mod cli;
#[cfg(feature = "program")]
mod client;
#[cfg(feature = "program")]
mod config;
#[cfg(feature = "program")]
mod daemon;
#[cfg(feature = "program")]
mod docsis;
#[cfg(feature = "program")]
mod picture;
#[cfg(feature = "program")]
mod proto;
#[cfg(feature = "program")]
mod replay;
#[cfg(feature = "program")]
mod status;
#[cfg(feature = "program")]
mod tls;
#[cfg(feature = "program")]
mod token;
#[cfg(feature = "program")]
mod traffic;
#[cfg(feature = "program")]
mod transport;

#[cfg(feature = "program")]
#[doc(hidden)]
pub use cli::main;

/// Private parts, for this repository's tests, benchmarks and fuzzers. Any release may change them.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals {
    pub mod scheduler {
        pub use crate::scheduler::*;
    }
    pub mod client {
        pub use crate::client::*;
    }
    pub mod replay {
        pub use crate::replay::*;
    }
    pub mod traffic {
        pub use crate::traffic::*;
    }
    pub mod transport {
        pub use crate::transport::*;
    }
    pub mod config {
        pub use crate::config::*;
    }

    pub mod proto {
        pub use crate::proto::*;
    }
}
