//! The `respond` command acts as a Modbus ASCII slave with set answers.

use std::path::PathBuf;
use std::sync::mpsc;
use std::time::Duration;

use fieldbench_core::diagnostics::{Answer, Slave};
use fieldbench_core::files;

use super::link::{LinkArgs, session_on};
use super::monitor::{Limits, Printer};
use super::output::{print, tell};
use super::{Verdict, bad_usage};
use crate::parse;

const EXAMPLES: &str = "\
An ANSWER is FUNCTION DATA => REPLY. Data is \"text\" or hex, and * fits any request. A reply may also be
echo, silence, or an exception with its code. The first answer that fits is given.

Examples:
  fieldbench respond --port /dev/ttyUSB0 --address 17 '3 006B0003 => 06 022B 0000 0064' '6 * => echo'
  fieldbench respond --port COM3 --address 5 '1 \"*IDN?\" => \"ACME,X1,0,1.0\"' '1 * => exception 21'";

/// Act as a Modbus ASCII slave with set answers, to test a master
///
/// Prints its address and "ready", and then the traffic as the monitor command does. With no fitting
/// answer it acknowledges TEXT0 and PING, and gives an exception to the rest.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[arg(value_name = "ANSWER", help = "Like '3 006B0003 => 06 022B 0000 0064'")]
    answers: Vec<String>,
    /// The address to answer at
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=247))]
    address: u8,
    /// Read the answers from a file, one on each line
    #[arg(long = "answers", value_name = "FILE", conflicts_with = "answers")]
    file: Option<PathBuf>,
    /// Pause this long before each answer
    #[arg(long, value_name = "TIME", value_parser = parse::timeout)]
    delay: Option<Duration>,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    link: LinkArgs,
}

pub(super) fn run(args: &Args) -> anyhow::Result<Verdict> {
    let link = args.link.link()?;
    if !link.abilities().sends_frames() {
        return Err(bad_usage("a slave speaks Modbus ASCII; leave out --mode"));
    }
    let lines = match &args.file {
        Some(file) => files::read_text(file)?,
        None => args.answers.join("\n"),
    };
    let mut slave = Slave::new(args.address, Answer::parse_all(&lines).map_err(bad_usage)?);
    slave.delay = args.delay.unwrap_or_default();
    let id = link.root.id.clone();
    let session = session_on(link)?;
    let printer = Printer::start(&session, &id)?;
    let ((started, start), link) = (mpsc::channel(), id.clone());
    let _serving = session.spawn(async move |lab| {
        // Nobody listens after the first message, and nothing ends the slave of a fixed link.
        let error = lab.act_as_slave(&link, &slave, || drop(started.send(Ok(())))).await;
        drop(started.send(Err(error)));
    });
    start.recv()??;
    print(format_args!("address {}\nready", args.address));
    tell("answering; press Ctrl-C to stop");
    printer.print(&args.limits, |_| true);
    Ok(Verdict::Success)
}
