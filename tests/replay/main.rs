//! `grantd replay` and `grantd plan`: the clocks through the library, and the rest through the
//! program.

mod bursts;
mod capture;
mod clocks;
mod command;
mod conclusions;
mod folder;
mod plan;
