//! `grantd replay`: its clocks through the library, and its flags through the program.

mod clocks;
mod command;
