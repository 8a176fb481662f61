//! Our own gRPC client, for the commands that talk to a daemon and for the demo.

mod address;
mod calls;
mod connection;
mod control;
mod feeder;
mod ledger;
mod request;
mod sender;
mod throttle;

pub use self::{
    address::Address,
    calls::{Refused, describe, later_call, list_channels, on_channel},
    connection::{Client, Identity, Tls, connect, dial},
    control::{ControlClient, Controller},
    ledger::Summary,
    request::encode,
    sender::send,
};
