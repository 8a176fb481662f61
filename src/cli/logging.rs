//! Logs, on standard error.

use std::{
    backtrace::Backtrace,
    io::{self, IsTerminal, Write},
    panic,
    sync::{
        Arc,
        atomic::Ordering::Relaxed,
        mpsc::{SyncSender, sync_channel},
    },
    thread,
    time::Duration,
};

use clap::ValueEnum;
use tracing::{Level, error};
use tracing_subscriber::{filter::Targets, fmt, prelude::*};

use crate::daemon::DROPPED_LOG_LINES;

/// Enough for two warnings about each channel at once.
const MAX_QUEUED_LINES: usize = 8192;
/// How long an exit waits for the queue to empty.
const LAST_LINES: Duration = Duration::from_millis(500);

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

/// How lines reach standard error.
pub enum Delivery {
    /// The caller writes each, and waits if it must. No line is lost.
    Direct,
    /// A thread writes them, so that no caller ever waits. Lines that find its queue full are dropped.
    Queued,
}

/// Dropping it gives the lines that are still queued a moment to get out.
pub struct Log {
    format: Format,
    output: Output,
}

impl Log {
    pub fn start(args: &Args, delivery: Delivery) -> Self {
        let output = match delivery {
            Delivery::Direct => Output::Direct,
            Delivery::Queued => Output::queued(io::stderr()).unwrap_or(Output::Direct),
        };
        if let Output::Queued(_) = output {
            // The usual hook writes directly, and could wait while its thread holds a channel's lock.
            panic::set_hook(Box::new(|panic| {
                error!(backtrace = %Backtrace::capture(), "{panic}");
            }));
        }
        let filter = Targets::new()
            .with_target("grantd", args.log_level)
            .with_default(args.log_level.min(Level::WARN));
        let logs = tracing_subscriber::registry().with(filter);
        let lines = fmt::layer().with_writer(Arc::new(output.clone())).with_target(false);
        // Reporting a failed write would write again, and panic.
        let lines = lines.log_internal_errors(false);
        match args.log_format {
            Format::Text => logs.with(lines.with_ansi(io::stderr().is_terminal())).init(),
            Format::Json => logs.with(lines.json().flatten_event(true)).init(),
        }
        Self { format: args.log_format, output }
    }

    /// Writes the error that ends the program.
    pub fn report(&self, error: &anyhow::Error) {
        match self.format {
            Format::Text => {
                drop((&self.output).write_all(format!("error: {error:#}\n").as_bytes()))
            }
            Format::Json => error!("{error:#}"),
        }
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        self.output.await_written(LAST_LINES);
    }
}

#[derive(Clone)]
enum Output {
    Direct,
    Queued(SyncSender<Entry>),
}

enum Entry {
    Line(Vec<u8>),
    /// Dropped once all lines before it are written.
    Marker(#[expect(dead_code, reason = "dropping it is the signal")] SyncSender<()>),
}

impl Output {
    fn queued(mut target: impl Write + Send + 'static) -> io::Result<Self> {
        let (queue, entries) = sync_channel(MAX_QUEUED_LINES);
        thread::Builder::new().name("log".into()).spawn(move || {
            for entry in entries {
                if matches!(entry, Entry::Line(line) if target.write_all(&line).is_err()) {
                    DROPPED_LOG_LINES.fetch_add(1, Relaxed);
                }
            }
        })?;
        Ok(Self::Queued(queue))
    }

    fn await_written(&self, patience: Duration) {
        if let Self::Queued(queue) = self {
            let (marker, written) = sync_channel(0);
            // A queue that is full has a reader that is not worth waiting for.
            let _ = queue.try_send(Entry::Marker(marker));
            let _ = written.recv_timeout(patience);
        }
    }
}

/// Each write is one whole line.
impl Write for &Output {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        match self {
            Output::Direct => io::stderr().write_all(line)?,
            Output::Queued(queue) => {
                if queue.try_send(Entry::Line(line.to_vec())).is_err() {
                    DROPPED_LOG_LINES.fetch_add(1, Relaxed);
                }
            }
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_line_is_written_in_order_or_counted_as_dropped() {
        let (pipe, target) = io::pipe().unwrap();
        let output = Output::queued(target).unwrap();
        let lines = 3 * MAX_QUEUED_LINES;
        for number in 0..lines {
            (&output).write_all(format!("{number:0100}\n").as_bytes()).unwrap();
        }
        output.await_written(Duration::ZERO);
        drop(output);

        let written = io::read_to_string(pipe).unwrap();
        let dropped = DROPPED_LOG_LINES.load(Relaxed) as usize;
        assert!(dropped > 0 && written.lines().is_sorted());
        assert_eq!(written.lines().count() + dropped, lines);
    }
}
