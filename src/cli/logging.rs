//! Logs, on standard error.

use std::io::{self, IsTerminal, Write};

use clap::ValueEnum;
use tracing::Level;
use tracing_subscriber::{filter::Targets, fmt, prelude::*};

#[derive(clap::Args)]
#[command(next_help_heading = "Logs")]
#[group(id = "logging")]
pub struct Args {
    /// How to write logs
    #[arg(
        long,
        env = "GRANTD_LOG_FORMAT",
        global = true,
        default_value = "text",
        value_name = "FORMAT"
    )]
    log_format: Format,
    /// The least severe logs to write: error, warn, info or debug
    #[arg(
        long,
        env = "GRANTD_LOG_LEVEL",
        global = true,
        default_value = "info",
        value_name = "LEVEL"
    )]
    log_level: Level,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
}

pub fn start(args: &Args) {
    let filter = Targets::new()
        .with_target("grantd", args.log_level)
        .with_default(args.log_level.min(Level::WARN));
    let logs = tracing_subscriber::registry().with(filter);
    // Reporting a failed write would write again, and panic.
    let lines = fmt::layer().with_writer(io::stderr).with_target(false).log_internal_errors(false);
    match args.log_format {
        Format::Text => logs.with(lines.with_ansi(io::stderr().is_terminal())).init(),
        Format::Json => logs.with(lines.json().flatten_event(true)).init(),
    }
}

/// Writes the error that ends the program.
pub fn report(args: &Args, error: &anyhow::Error) {
    match args.log_format {
        Format::Text => drop(writeln!(io::stderr(), "error: {error:#}")),
        Format::Json => tracing::error!("{error:#}"),
    }
}
