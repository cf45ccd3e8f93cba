//! The `monitor` command prints the traffic of a bus that has another master.

use std::io::Write;
use std::time::{Duration, Instant};

use fieldbench_core::diagnostics::{Monitor, Record};
use fieldbench_core::project::StationId;
use fieldbench_core::transport::LinkState;
use fieldbench_core::{Session, Task, units};

use super::Verdict;
use super::link::{LinkArgs, session_on};
use super::output::tell;
use crate::interrupt::Interrupts;
use crate::words::counted;

const EXAMPLES: &str = "\
Examples:
  fieldbench monitor --port /dev/ttyUSB0 > traffic.txt
  fieldbench monitor --port COM3 --baud 19200 --match @17 --for 1m";

/// Listen to a bus that has another master, and print its traffic
///
/// It never sends. Each message is one line, with tabs between the time, the direction, the decoded
/// text and the hex.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Only messages whose text or hex holds this
    #[arg(long = "match", value_name = "TEXT", default_value = "", hide_default_value = true)]
    wanted: String,
    /// Only damaged messages and exceptions
    #[arg(long)]
    faults: bool,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    link: LinkArgs,
}

#[derive(clap::Args)]
pub(super) struct Limits {
    /// Stop after this long [default: at Ctrl-C]
    #[arg(long = "for", value_name = "TIME", value_parser = units::parse_duration)]
    span: Option<Duration>,
    /// Stop after printing this many messages
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
}

pub(super) fn run(args: &Args) -> anyhow::Result<Verdict> {
    let mut link = args.link.link()?;
    link.listen_only = true;
    let (id, port) = (link.root.id.clone(), format!("{} at {}", link.port, link.line));
    let session = session_on(link)?;
    let printer = Printer::start(&session, &id)?;
    tell(format_args!("listening to {port}; press Ctrl-C to stop"));
    printer.print(&args.limits, |record| {
        record.matches(&args.wanted) && (record.is_faulty || !args.faults)
    });
    Ok(Verdict::Success)
}

/// Prints a link's traffic as it comes.
pub(super) struct Printer<'a> {
    session: &'a Session,
    link: &'a StationId,
    interrupts: Interrupts,
    monitor: Monitor,
    _recording: Task<()>,
}

impl<'a> Printer<'a> {
    /// Returns once the port is open.
    pub(super) fn start(session: &'a Session, link: &'a StationId) -> anyhow::Result<Self> {
        let (interrupts, monitor) = (Interrupts::catch(|| {})?, Monitor::default());
        let (id, log) = (link.clone(), monitor.clone());
        let _recording = session.spawn(async move |lab| lab.monitor(&id, &log).await);
        let id = link.clone();
        interrupts.wait_for(session.spawn(async move |lab| lab.link_ready(&id).await))??;
        Ok(Self { session, link, interrupts, monitor, _recording })
    }

    pub(super) fn print(&self, limits: &Limits, is_wanted: impl Fn(&Record) -> bool) {
        let (started, mut next, mut printed, mut state) = (Instant::now(), 0, 0, LinkState::Up);
        while self.interrupts.count() == 0
            && limits.span.is_none_or(|span| started.elapsed() < span)
        {
            std::thread::sleep(Duration::from_millis(20));
            for record in self.monitor.since(next) {
                if record.number > next {
                    let missed = counted(record.number - next, "message");
                    tell(format_args!("warning: {missed} came faster than the output took them"));
                }
                next = record.number + 1;
                if is_wanted(&record) {
                    printed += 1;
                    let is_unread = writeln!(std::io::stdout(), "{}", record.to_line()).is_err();
                    if is_unread || Some(printed) == limits.count {
                        return;
                    }
                }
            }
            match (std::mem::replace(&mut state, self.session.link(self.link).state), &state) {
                (LinkState::Up, LinkState::Down(error)) => tell(format_args!("warning: {error}")),
                (LinkState::Down(_), LinkState::Up) => tell("the link is back"),
                _ => {}
            }
        }
    }
}
