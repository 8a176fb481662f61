//! The built program, over real sockets and with real signals.

mod addresses;
mod bursts;
mod calls;
mod commands;
mod control;
mod demo;
mod endings;
mod harness;
mod limits;
mod logs;
mod protocol;
mod raw;
mod reloads;
mod scrapes;
mod status;
mod tls;
mod watch;
