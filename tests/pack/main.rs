//! Offline packing: the paper's results, `fill`, the library's edges and the command.

mod command;
mod fill;
mod judge;
mod library;
mod paper;
