//! The `trace-path` command tries each hop to a station, and names the one that fails.

use fieldbench_core::StationPath;
use fieldbench_core::diagnostics::PathReport;

use super::link::{LinkArgs, session_on};
use super::output::print;
use super::{Verdict, bad_usage};
use crate::interrupt::Interrupts;
use crate::parse;
use crate::words::milliseconds;

const EXAMPLES: &str = "\
Examples:
  fieldbench trace-path --port sim:demo 1/2/1
  fieldbench trace-path --port sim:demo 1/2/3/5      module 05 behind the Advantech slave 1/2/3";

/// Try each hop on the way to a station, and name the one that fails
///
/// It sends only PINGs, *IDN? to an instrument and $AAM to a module, five times each.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The station, like 2 or 1/2/3; none in direct mode
    #[arg(value_name = "PATH", value_parser = parse::station_path)]
    path: Option<StationPath>,
    #[command(flatten)]
    link: LinkArgs,
}

pub(super) fn run(args: &Args) -> anyhow::Result<Verdict> {
    let link = args.link.link()?;
    let (id, path) = (link.root.id.clone(), args.path.clone().unwrap_or_default());
    let abilities = link.abilities();
    match path[..] {
        [] if abilities.is_addressed && !abilities.has_system_master => {
            return Err(bad_usage("name a station, like 2 or 1/2/3"));
        }
        [_, ..] if !abilities.is_addressed => {
            return Err(bad_usage("a direct link has no stations; leave out the path"));
        }
        [0, ..] if abilities.has_nodes => {
            return Err(bad_usage("0 is the broadcast address, which nobody answers"));
        }
        _ => {}
    }
    let interrupts = Interrupts::catch(|| {})?;
    let session = session_on(link)?;
    let job = session.spawn(async move |lab| lab.test_path(&id, &path, print_last_hop).await);
    let report = interrupts.wait_for(job)??;
    let Some(finding) = report.finding else {
        print("Every hop answers.");
        return Ok(Verdict::Success);
    };
    print(format_args!("{}\n{}", finding.cause, finding.remedy));
    Ok(Verdict::Failure)
}

fn print_last_hop(report: &PathReport) {
    let Some(hop) = report.hops.last() else { return };
    let time = hop.time.map(milliseconds).unwrap_or_default();
    let line =
        format!("{}/{} {time:>10}  {:<38} {}", hop.answered, hop.tries, hop.name, hop.answer);
    print(line.trim_end());
}
