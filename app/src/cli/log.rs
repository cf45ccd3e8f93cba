//! The `log` command logs queries at a fixed period, with no project.

use std::collections::HashSet;
use std::time::Duration;

use fieldbench_core::description::Description;
use fieldbench_core::project::{Action, Cycle, Link, Measure, Project, Raw, Step};
use fieldbench_core::units;

use super::follow::{self, Extent};
use super::link::{LinkArgs, project_of};
use super::{Verdict, bad_usage};

const EXAMPLES: &str = "\
Examples:
  fieldbench log --port sim:demo --every 1s --cycles 3 'load [V]=:dev2:READ?'
  fieldbench log --port /dev/ttyUSB0 --mode direct --format 7E2 --every 2s \\
      --setup 'CONF:VOLT:AC' 'mains [V]=READ?'
  fieldbench log --port COM3 --mode direct --format 8N1 'v [V]=READ?' 'i [A]=READ?' --field v=1 --field i=2
  fieldbench log --port COM3 --mode direct --format 8N1 --listen --every 0s 'count=1' 'pressure [hPa]=2'";

/// Log queries at a fixed period, with no project
///
/// An instrument that is recognised is put in remote mode, and given back at the end. Prints the run's
/// folder; its project.ron opens in the window.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A column's name, with a unit in brackets if you like, and the query that gives its number
    #[arg(required = true, value_name = "NAME=QUERY")]
    channels: Vec<String>,
    /// Which number of the reply a column takes, from 1. Columns with the same query share one reply
    #[arg(long, value_name = "NAME=N")]
    field: Vec<String>,
    /// The instrument only prints. A column is then NAME for a line's one number, or NAME=N for its Nth
    #[arg(long, conflicts_with_all = ["setup", "field"])]
    listen: bool,
    /// The period, like 500ms or 1m; 0s is as fast as the instruments allow
    #[arg(long, value_name = "TIME", default_value = "1s", value_parser = units::parse_duration)]
    every: Duration,
    /// A message to send once, before the first pass; may be given several times
    #[arg(long, value_name = "MESSAGE")]
    setup: Vec<String>,
    #[command(flatten)]
    extent: Extent,
    #[command(flatten)]
    link: LinkArgs,
}

pub(super) fn run(args: &Args) -> anyhow::Result<Verdict> {
    let mut project = project_of(args.link.link()?);
    let mut cycle = Cycle::default();
    (project.name, cycle.name, cycle.period) = ("Log".into(), "Log".into(), args.every);
    match args.listen {
        true => add_listening(args, &mut project, &mut cycle)?,
        false => add_queries(args, &mut project.links[0], &mut cycle)?,
    }
    for step in cycle.setup.iter_mut().chain(&mut cycle.body) {
        step.timeout = args.link.settings.reply_limit();
    }
    let mut names = HashSet::new();
    let mut columns = cycle.body.iter().filter_map(|step| step.action.channel());
    if let Some(name) = columns.find(|name| !names.insert(*name)) {
        return Err(bad_usage(format!("two columns are named \"{name}\"")));
    }
    project.cycles.push(cycle);
    follow::run(project, 0, &args.extent, &super::library())
}

fn add_queries(args: &Args, link: &mut Link, cycle: &mut Cycle) -> anyhow::Result<()> {
    let mut raw_for = |message: &str| {
        let mut raw = Raw::default();
        (raw.station, raw.message) =
            link.add_path_of(message).map_err(|cause| bad_usage(format!("{message}: {cause}")))?;
        anyhow::Ok(raw)
    };
    for message in &args.setup {
        cycle.setup.push(Action::Raw(raw_for(message)?).into());
    }
    let mut columns = Vec::new();
    for argument in &args.channels {
        let (name, unit, query) =
            split_channel(argument).map_err(|cause| bad_usage(format!("{argument}: {cause}")))?;
        let mut raw = raw_for(query)?;
        (raw.channel, raw.unit) = (name.into(), unit.into());
        columns.push(raw);
    }
    for argument in &args.field {
        let mistake = |cause: &str| bad_usage(format!("--field {argument}: {cause}"));
        let (name, _, field) =
            split_channel(argument).map_err(|_| mistake("write it as NAME=N, like amps=2"))?;
        let column = columns.iter_mut().find(|raw| raw.channel == name);
        column.ok_or_else(|| mistake("no column has that name"))?.field =
            parse_field(field).map_err(mistake)?;
    }
    cycle.body.extend(columns.into_iter().map(|raw| Step::from(Action::Raw(raw))));
    Ok(())
}

/// Gives the project a description of what the instrument prints, so that it opens in the window.
fn add_listening(args: &Args, project: &mut Project, cycle: &mut Cycle) -> anyhow::Result<()> {
    const MODEL: &str = "talker";
    let link = &mut project.links[0];
    if link.abilities().is_addressed {
        return Err(bad_usage("--listen goes with --mode direct"));
    }
    link.root.model = MODEL.into();
    let mut columns = Vec::new();
    for argument in &args.channels {
        let column = match argument.contains('=') {
            true => split_channel(argument)
                .and_then(|(name, unit, field)| Ok((name, unit, parse_field(field)?))),
            false => split_title(argument).map(|(name, unit)| (name, unit, 0)),
        };
        let column = column.map_err(|cause| bad_usage(format!("{argument}: {cause}")))?;
        let mut measure = Measure::default();
        (measure.channel, measure.quantity) = (column.0.into(), column.0.into());
        measure.station = link.root.id.clone();
        cycle.body.push(Action::Measure(measure).into());
        columns.push(column);
    }
    let period = args.every.max(Duration::from_secs(1));
    project.instruments.push(Description::of_talker(MODEL, period, columns));
    Ok(())
}

fn parse_field(text: &str) -> Result<u8, &'static str> {
    text.parse().ok().filter(|field| *field > 0).ok_or("a field is a number from 1 to 255")
}

/// The name, the unit and the query. A name may hold `=` too, so the last one before the `?` counts.
fn split_channel(argument: &str) -> Result<(&str, &str, &str), &'static str> {
    let before_query = argument.rfind('?').and_then(|mark| argument[..mark].rfind('='));
    let equals =
        before_query.or(argument.rfind('=')).ok_or("write it as NAME=QUERY, like volts=READ?")?;
    let (name, unit) = split_title(&argument[..equals])?;
    Ok((name, unit, argument[equals + 1..].trim()))
}

/// The name and the unit in `name [unit]`.
fn split_title(title: &str) -> Result<(&str, &str), &'static str> {
    let title = title.trim();
    let (name, unit) =
        title.strip_suffix(']').and_then(|title| title.rsplit_once('[')).unwrap_or((title, ""));
    if name.trim().is_empty() {
        return Err("the column needs a name before the =");
    }
    Ok((name.trim(), unit.trim()))
}
