//! The channel in virtual time.
//!
//! A `rig` passes each call to a channel, and what came of it to the `checker`, which shares no
//! code with the channel. The `simulator` drives rigs at random and the `scenarios` by script;
//! `tampering` shows that the checker can fail.

mod checker;
mod rig;
mod scenarios;
mod setup;
mod simulator;
mod tampering;
