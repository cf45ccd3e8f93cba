//! The `run` command runs a project's cycle with no window, and logs it.

use std::path::PathBuf;

use fieldbench_core::project::ProjectFile;

use super::follow::{self, Extent};
use super::link::LinkOverrides;
use super::{Verdict, bad_usage, check};

const EXAMPLES: &str = "\
Examples:
  fieldbench run demo --cycles 5
  fieldbench run oven.ron --for 8h --out results --port /dev/ttyUSB1";

/// Run a project's cycle with no window, and log it
///
/// Prints the run's folder. Ctrl-C stops the run and runs its clean-up; a second one abandons that too.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A project file, or the name of a built-in project such as demo
    project: PathBuf,
    #[command(flatten)]
    extent: Extent,
    /// Which of the project's cycles to run [default: the first]
    #[arg(long, value_name = "NAME")]
    cycle_name: Option<String>,
    #[command(flatten)]
    link: LinkOverrides,
}

pub(super) fn run(args: &Args) -> anyhow::Result<Verdict> {
    let file = ProjectFile::open(&args.project)?;
    let project = args.link.applied_to(&file.project)?;
    let names: Vec<_> = project.cycles.iter().map(|cycle| cycle.name.as_str()).collect();
    let cycle = match &args.cycle_name {
        None => 0,
        Some(wanted) => {
            names.iter().position(|name| name.eq_ignore_ascii_case(wanted)).ok_or_else(|| {
                let known = names.join(", ");
                bad_usage(format!("the project has no cycle \"{wanted}\"; it has: {known}"))
            })?
        }
    };
    let library = super::library();
    check::refuse_problems(&file, &project.problems_for(&library, cycle))?;
    check::warn(&file, &project, &library);
    if let Some(cycle) = project.cycles.get(cycle) {
        check::warn_of_period(&project, &library, cycle);
    }
    follow::run(project, cycle, &args.extent, &library)
}
