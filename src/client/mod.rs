//! Our own gRPC client, for `send` and the demo.

mod connection;
mod control;
mod feeder;
mod ledger;
mod sender;
mod throttle;

pub use connection::{
    Address, Client, Identity, Refused, Tls, connect, describe, dial, later_call, on_channel,
};
pub use control::{ControlClient, Controller};
pub use ledger::Summary;
pub use sender::{list_channels, send};

use crate::{
    proto,
    scheduler::{Datagram, Size},
};

/// The most datagrams in one request: larger ones are no faster.
pub const BATCH_DATAGRAMS: usize = 256;

/// A datagram as the contract has it.
pub fn encode(datagram: Datagram) -> proto::Datagram {
    proto::Datagram {
        id: datagram.id,
        size: Some(match datagram.size {
            Size::Minislots(minislots) => proto::datagram::Size::Minislots(minislots),
            Size::Bytes(bytes) => proto::datagram::Size::Bytes(bytes),
        }),
        sid: datagram.sid,
        no_fragment: datagram.no_fragment,
    }
}
