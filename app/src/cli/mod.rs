//! The command line has a module for each command. Results go to stdout; progress and errors go to
//! stderr.

mod answers;
mod check;
mod choices;
mod export;
mod follow;
mod link;
mod log;
mod monitor;
mod node_settings;
mod output;
mod respond;
mod run;
mod scan;
mod send;
mod serve;
mod shell_files;
mod sim;
mod trace_path;
mod transact;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use fieldbench_core::description::Library;
use fieldbench_core::files::FileError;

use self::output::tell;
use crate::places::Places;

const AFTER_HELP: &str = "\
With no command, opens the window on PROJECT, else on the last project, else on the demo.

Try it with no hardware:
  fieldbench run demo --cycles 5
  fieldbench send --port sim:demo ':dev1:dev2:dev1:*IDN?'

Exit status: 0 on success; 1 if a transaction, a run or a limit check failed; 2 for bad usage or a bad file.";

/// Runs bench instruments over a tree of RS-485 buses, or one instrument on its own cable.
#[derive(Parser)]
#[command(name = "fieldbench", version, after_help = AFTER_HELP)]
#[command(args_conflicts_with_subcommands = true)]
struct Cli {
    /// A project file, or the name of a built-in project such as demo
    project: Option<PathBuf>,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Args),
    Log(log::Args),
    Send(send::Args),
    Scan(scan::Args),
    Sim(sim::Args),
    Serve(serve::Args),
    Check(check::Args),
    NodeSettings(node_settings::Args),
    ShellFiles(shell_files::Args),
    Export(export::Args),
    Transact(transact::Args),
    Monitor(monitor::Args),
    Respond(respond::Args),
    TracePath(trace_path::Args),
}

/// The user's own mistake, in an argument or a file. It ends the program with status 2.
#[derive(Debug)]
struct BadUsage(String);

impl std::fmt::Display for BadUsage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for BadUsage {}

fn bad_usage(text: impl ToString) -> anyhow::Error {
    BadUsage(text.to_string()).into()
}

/// How a command went that has reported its own failures.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Success,
    Failure,
}

/// The user's descriptions and the built-in ones, with a warning for each that is faulty.
fn library() -> Library {
    let library = Places::find().library();
    library.faults().iter().for_each(|fault| tell(format_args!("warning: {fault}")));
    library
}

pub(crate) fn main() -> ExitCode {
    let cli = Cli::parse();
    let outcome = match cli.command {
        None => crate::window::open(cli.project.as_deref()).map(|()| Verdict::Success),
        Some(Command::Run(args)) => run::run(&args),
        Some(Command::Log(args)) => log::run(&args),
        Some(Command::Send(args)) => send::run(args),
        Some(Command::Scan(args)) => scan::run(&args),
        Some(Command::Sim(args)) => sim::run(&args),
        Some(Command::Serve(args)) => serve::run(&args),
        Some(Command::NodeSettings(args)) => node_settings::run(&args),
        Some(Command::Check(args)) => check::run(&args),
        Some(Command::ShellFiles(args)) => shell_files::run(&args),
        Some(Command::Export(args)) => export::run(&args),
        Some(Command::Transact(args)) => transact::run(&args),
        Some(Command::Monitor(args)) => monitor::run(&args),
        Some(Command::Respond(args)) => respond::run(&args),
        Some(Command::TracePath(args)) => trace_path::run(&args),
    };
    match outcome {
        Ok(Verdict::Success) => ExitCode::SUCCESS,
        Ok(Verdict::Failure) => ExitCode::FAILURE,
        Err(error) => {
            tell(format_args!("error: {error:#}"));
            ExitCode::from(if error.is::<BadUsage>() || error.is::<FileError>() { 2 } else { 1 })
        }
    }
}
