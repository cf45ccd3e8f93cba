//! The `check` command looks for mistakes in a project, without opening any port.

use std::path::PathBuf;

use fieldbench_core::Problem;
use fieldbench_core::cycle::Timeline;
use fieldbench_core::description::Library;
use fieldbench_core::project::{Cycle, Project, ProjectFile, StationKind};

use super::output::{print, tell};
use super::{Verdict, bad_usage};
use crate::words::counted;

const MOST_SHOWN: usize = 20;

/// Look for mistakes in a project, without opening any port
#[derive(clap::Args)]
pub(super) struct Args {
    /// A project file, or the name of a built-in project such as demo
    project: PathBuf,
}

pub(super) fn run(args: &Args) -> anyhow::Result<Verdict> {
    let file = ProjectFile::open(&args.project)?;
    let project = &file.project;
    let library = super::library();
    refuse_problems(&file, &project.problems(&library))?;
    warn(&file, project, &library);
    project.cycles.iter().for_each(|cycle| warn_of_period(project, &library, cycle));
    let stations =
        project.stations().filter(|found| found.station.kind != StationKind::Master).count();
    let counts = [
        (project.links.len(), "link"),
        (stations, "station"),
        (project.cycles.len(), "cycle"),
        (project.alarms.len(), "alarm"),
    ];
    let counts = counts.map(|(count, noun)| counted(count, noun)).join(", ");
    print(format_args!("{}: ok; {counts}", args.project.display()));
    Ok(Verdict::Success)
}

/// Tells what the file leaves to be assumed, and which protections are weaker than they look.
pub(super) fn warn(file: &ProjectFile, project: &Project, library: &Library) {
    let warnings = [file.assumptions(), project.warnings(library)].concat();
    for warning in warnings.iter().take(MOST_SHOWN) {
        tell(format_args!("warning: {}", file.blame(warning)));
    }
    if warnings.len() > MOST_SHOWN {
        tell(format_args!("warning: and {} more", warnings.len() - MOST_SHOWN));
    }
}

pub(super) fn warn_of_period(project: &Project, library: &Library, cycle: &Cycle) {
    if let Some(warning) = Timeline::predict(project, library, cycle).warning() {
        tell(format_args!("warning: cycle \"{}\": {warning}", cycle.name));
    }
}

/// Fails with a line for each problem: file, line, field and cause.
pub(super) fn refuse_problems(file: &ProjectFile, problems: &[Problem]) -> anyhow::Result<()> {
    let mut lines: Vec<_> =
        problems.iter().take(MOST_SHOWN).map(|problem| file.blame(problem).to_string()).collect();
    if problems.len() > MOST_SHOWN {
        lines.push(format!("and {} more", problems.len() - MOST_SHOWN));
    }
    if lines.is_empty() { Ok(()) } else { Err(bad_usage(lines.join("\nerror: "))) }
}
