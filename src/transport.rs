//! What the daemon and our own clients agree on: HTTP/2 settings, a header, and a form of address.
//!
//! h2 charges each unread DATA frame up to 256 bytes, and kills the connection once the charges
//! pass half of its window. A paused stream of tiny messages does that with the default windows.
//! It cannot while the connection window is at least 101 × the stream window × the streams.

pub const CONNECTION_WINDOW_BYTES: u32 = i32::MAX as u32;
pub const STREAM_WINDOW_BYTES: u32 = 64 << 10;
pub const STREAMS_PER_CONNECTION: u32 = 256;

const _: () =
    assert!(CONNECTION_WINDOW_BYTES >= 101 * STREAM_WINDOW_BYTES * STREAMS_PER_CONNECTION);

/// The request header that names a channel, on which proxies route.
pub const CHANNEL_HEADER: &str = "grantd-channel";

/// The most rules in a `SetFlows` call, and the most SIDs in a `ResetFlows`.
pub const MAX_FLOWS_A_CALL: usize = 10_000;

/// The path in `unix:PATH`, or in `unix:///PATH` as gRPC libraries also write it.
pub fn unix_path(address: &str) -> Option<&str> {
    let path = address.strip_prefix("unix:")?;
    Some(path.strip_prefix("//").unwrap_or(path)).filter(|path| !path.is_empty())
}
