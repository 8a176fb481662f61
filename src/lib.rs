//! Upstream transmission time for TDMA networks, by bin packing with item fragmentation.

mod cli;
mod client;
mod config;
mod daemon;
mod histogram;
pub mod pack;
mod picture;
mod proto;
mod replay;
mod scheduler;
mod status;
mod text;
mod tls;
mod token;
mod traffic;
mod transport;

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
