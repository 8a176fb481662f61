//! One upstream channel, as a state machine.

mod datagram;

pub use datagram::{Datagram, Size};
