//! The command line: one file for each subcommand.

mod check;
mod choice;
mod control;
mod demo;
mod error;
mod files;
mod logging;
mod pack;
mod progress;
mod quantities;
mod remote;
mod replay;
mod send;
mod serve;
mod settings;
mod status;
mod table;
mod traffic;
mod watch;

use std::{io, process::ExitCode};

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::{
    error::WrongCall,
    logging::{Delivery, Log},
};

/// Grants upstream transmission time: packs datagrams into the gaps of a TDMA channel's MAPs.
#[derive(Parser)]
#[command(name = "grantd", version)]
struct Cli {
    #[command(flatten)]
    logging: logging::Args,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the daemon
    Serve(serve::Args),
    /// Stream a trace or a workload to a running daemon, and sum up the answers
    Send(send::Args),
    /// Give SIDs of a running daemon rules of their own, or take those back
    #[command(subcommand)]
    Flow(control::flow::Command),
    /// Admit a periodic allocation, such as a call, to a running daemon
    Reserve(control::reserve::Args),
    /// End a reservation
    Release(control::reserve::ReleaseArgs),
    /// Make a running daemon read its settings again
    Reload(control::reload::Args),
    /// Show or save the rules and reservations of a running daemon, or apply saved ones
    Changes(control::changes::Args),
    /// Show how a running daemon's channels and flows fare
    Status(status::Args),
    /// Print a running daemon's MAPs, or capture them as DOCSIS frames
    Watch(watch::Args),
    /// Run a trace or a workload through a channel in virtual time, and compare the policies
    Replay(replay::Args),
    /// Find how many copies of a trace or a workload fit a channel, under each policy
    Plan(replay::plan::Args),
    /// Pack a list of sizes offline
    Pack(pack::Args),
    /// Validate the settings, and show each channel's gaps and capacity
    Check(settings::DaemonArgs),
    /// Print a shell's completion script
    Completions {
        /// The shell to complete in
        shell: clap_complete::Shell,
    },
}

/// Runs the program on the process's arguments.
pub fn main() -> ExitCode {
    let mut command = Cli::command();
    let matches = command.get_matches_mut();
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|it| it.format(&mut command).exit());
    let arguments = || replay::arguments::describe(&command, &matches);
    let delivery = match cli.command {
        Command::Serve(_) => Delivery::Queued,
        _ => Delivery::Direct,
    };
    let log = Log::start(&cli.logging, delivery);
    let outcome = match cli.command {
        Command::Serve(args) => serve::run(&args),
        Command::Send(args) => send::run(args),
        Command::Flow(command) => control::flow::run(&command),
        Command::Reserve(args) => control::reserve::run(&args),
        Command::Release(args) => control::reserve::release(&args),
        Command::Reload(args) => control::reload::run(&args),
        Command::Changes(args) => control::changes::run(&args),
        Command::Status(args) => status::run(&args),
        Command::Replay(args) => replay::run(args, arguments()),
        Command::Plan(args) => replay::plan::run(args, arguments()),
        Command::Watch(args) => watch::run(&args),
        Command::Pack(args) => pack::run(args),
        Command::Check(args) => check::run(&args),
        Command::Completions { shell } => print_completions(shell),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        // `grantd ... | head` got what it wanted. Commands finish their other outputs first.
        Err(error) if is_closed_output(&error) => ExitCode::SUCCESS,
        Err(error) => {
            log.report(&error);
            ExitCode::from(if error.is::<WrongCall>() { 2 } else { 1 })
        }
    }
}

fn is_closed_output(error: &anyhow::Error) -> bool {
    let cause = error.downcast_ref::<io::Error>();
    cause.is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}

fn print_completions(shell: clap_complete::Shell) -> anyhow::Result<()> {
    // The generator panics on a failed write, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "grantd", &mut script);
    Ok(io::Write::write_all(&mut io::stdout(), &script)?)
}
