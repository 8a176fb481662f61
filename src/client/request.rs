//! What goes into a `Schedule` request.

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
