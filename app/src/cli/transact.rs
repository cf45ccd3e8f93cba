//! The `transact` command sends messages exactly as given, and shows what comes back.

use std::io::Write;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::mpsc;
use std::time::Duration;

use fieldbench_core::diagnostics::{Field, Flaw, Framing, Program, Tally, Transaction, Transcript};
use fieldbench_core::project::Link;
use fieldbench_core::{StationPath, files, units};

use super::choices::by_name;
use super::link::{LinkArgs, session_on};
use super::output::tell;
use super::{Verdict, bad_usage};
use crate::interrupt::Interrupts;
use crate::parse;
use crate::words::milliseconds;

const EXAMPLES: &str = "\
Examples:
  fieldbench transact --port sim:demo --to 1/2/1 --fields --hops '*IDN?'
  fieldbench transact --port sim:demo --to 2 --repeat 20
  fieldbench transact --port sim:demo --to 2 --damage wrong-lrc,cut-short,bad-character,long-gap
  fieldbench transact --port /dev/ttyUSB0 --to 17 --framing modbus-hex --function 3 '006B 0003'";

/// Put messages on the wire exactly as given, and show what comes back
///
/// Nothing is set up, retried or posted. Each transaction prints one line, with tabs between the outcome,
/// the time, and the reply or the reason. With no message it sends a PING.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Text, or hex digits for the framings that take them; 'wait 500ms' pauses
    #[arg(value_name = "MESSAGE")]
    messages: Vec<String>,
    /// The station, like 17 or 1/2/3; 0 broadcasts
    #[arg(long, value_name = "PATH", value_parser = parse::station_path)]
    to: Option<StationPath>,
    /// How messages are wrapped [default: what the mode speaks]
    #[arg(long, value_parser = by_name(Framing::ALL, Framing::name))]
    framing: Option<Framing>,
    /// The Modbus function, like 3 or 0x41 [default: as the text needs, or the first byte of hex]
    #[arg(long, value_name = "CODE", value_parser = parse::function_code)]
    function: Option<u8>,
    /// Read the messages from a file, one on each line
    #[arg(long, value_name = "FILE", conflicts_with = "messages")]
    series: Option<PathBuf>,
    /// Send them all this many times, and report statistics
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    repeat: u64,
    /// The time from one repeat to the next
    #[arg(long, value_name = "TIME", value_parser = units::parse_duration)]
    every: Option<Duration>,
    /// How long to wait for each answer [default: from the timeout and the path]
    #[arg(long, value_name = "TIME", value_parser = parse::timeout)]
    wait: Option<Duration>,
    /// Damage each frame in these ways; a station passes by staying silent
    #[arg(long, value_name = "FLAW", value_delimiter = ',')]
    #[arg(value_parser = by_name(Flaw::ALL, Flaw::name))]
    damage: Vec<Flaw>,
    /// Show the request and the reply field by field
    #[arg(long)]
    fields: bool,
    /// On the simulator, show the message on every line that it crosses
    #[arg(long)]
    hops: bool,
    #[command(flatten)]
    link: LinkArgs,
}

fn program(args: &Args, link: &Link) -> anyhow::Result<Program> {
    let mut pattern = Transaction::default();
    pattern.framing = args.framing.unwrap_or(Framing::of(link.mode));
    pattern.path = args.to.clone().unwrap_or_default();
    (pattern.function, pattern.timeout) = (args.function, args.wait);
    pattern.flaw = args.damage.first().copied();
    if args.function.is_some() && !pattern.framing.is_modbus() {
        return Err(bad_usage("--function goes with --framing modbus or modbus-hex"));
    }
    if args.to.is_some() && matches!(pattern.framing, Framing::Advantech | Framing::Hex) {
        return Err(bad_usage("in this framing the message holds its own address; leave out --to"));
    }
    if args.hops && !link.is_virtual() {
        return Err(bad_usage("--hops needs the simulator, like --port sim:demo"));
    }
    let lines = match &args.series {
        Some(file) => files::read_text(file)?,
        None => args.messages.join("\n"),
    };
    // With no message at all a PING is meant, but a file with none is a mistake.
    let is_blank = |line: &str| line.trim().is_empty() || line.trim_start().starts_with("//");
    if let Some(file) = args.series.as_ref().filter(|_| lines.lines().all(is_blank)) {
        return Err(bad_usage(format!("{} holds no message", file.display())));
    }
    let mut program =
        Program::parse(&lines, &pattern, link).map_err(bad_usage)?.damaged(&args.damage);
    (program.passes, program.period) = (args.repeat, args.every.unwrap_or_default());
    Ok(program)
}

pub(super) fn run(args: &Args) -> anyhow::Result<Verdict> {
    let link = args.link.link()?;
    let (program, id) = (program(args, &link)?, link.root.id.clone());
    let interrupts = Interrupts::catch(|| {})?;
    let session = session_on(link)?;
    let (report, transcripts) = mpsc::channel();
    let is_series = program.transactions() > 1;
    let _job = session.spawn(async move |lab| {
        let pass_on = |transcript| {
            report.send(transcript).map_or(ControlFlow::Break(()), ControlFlow::Continue)
        };
        lab.run_program(&id, &program, pass_on).await;
    });
    let mut tally = Tally::default();
    while interrupts.count() == 0 {
        match transcripts.recv_timeout(Duration::from_millis(50)) {
            Ok(transcript) => {
                tally.add(&transcript);
                if std::io::stdout().write_all(describe(&transcript, args).as_bytes()).is_err() {
                    break;
                }
            }
            Err(mpsc::RecvTimeoutError::Timeout) => {}
            Err(mpsc::RecvTimeoutError::Disconnected) => break,
        }
    }
    if is_series {
        tell(&tally);
    }
    Ok(if tally.failed == 0 && tally.total > 0 { Verdict::Success } else { Verdict::Failure })
}

fn describe(transcript: &Transcript, args: &Args) -> String {
    let Transcript { verdict, took, .. } = transcript;
    let flaw =
        transcript.transaction.flaw.map(|flaw| format!("{}: ", flaw.name())).unwrap_or_default();
    let detail = transcript.reply().unwrap_or_else(|| verdict.to_string());
    let mut lines = vec![format!("{}\t{}\t{flaw}{detail}", verdict.word(), milliseconds(*took))];
    if args.fields {
        lines.extend(field_lines("request", &transcript.request_fields()));
        lines.extend(field_lines("reply", &transcript.reply_fields()));
    }
    if let (true, Some(first)) = (args.hops, transcript.hops.first()) {
        lines.extend(transcript.hops.iter().map(|hop| {
            let time = milliseconds(hop.at - first.at);
            format!("  {time:>10}  {:<16} {}", hop.direction(), hop.text)
        }));
    }
    lines.join("\n") + "\n"
}

fn field_lines(title: &str, fields: &[Field]) -> Vec<String> {
    let titles = std::iter::once(title).chain(std::iter::repeat(""));
    let line = |(field, title): (&Field, &str)| {
        let Field { name, characters, meaning, .. } = field;
        format!("  {title:<8} {name:<10} {characters:<6} {meaning}").trim_end().to_owned()
    };
    fields.iter().zip(titles).map(line).collect()
}
