//! The `scan` command finds the stations on a link, and what their instruments are.

use std::time::Duration;

use clap::builder::{PossibleValue, TypedValueParser};
use fieldbench_core::Lab;
use fieldbench_core::description::Library;
use fieldbench_core::discovery::{AddressRange, Method, Monitor, Plan, Survey, checklist};
use fieldbench_core::project::{Link, Project, StationId, StationKind};

use super::choices::one_of;
use super::link::{LinkArgs, project_of, start_session};
use super::output::{print, progress, tell};
use super::{Verdict, bad_usage, library};
use crate::interrupt::Interrupts;
use crate::words::{clock_time, counted};

const EXAMPLES: &str = "\
Examples:
  fieldbench scan --port sim:demo
  fieldbench scan --port sim:five-subnets --mode scpi --list
  fieldbench scan --port /dev/ttyUSB0 --detect";

/// Find the stations on a link, and what their instruments are
///
/// Nothing is changed: stations get a PING, and instruments *IDN? or $AAM. Module addresses are shown
/// in decimal, as in a project. Finding nothing is a failure.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// How to search
    #[arg(long, value_parser = method_parser(), default_value = "fast")]
    method: Method,
    /// The addresses to try on each subnet [default: 1-247, or 0-255 in adam mode]
    #[arg(long, value_name = "FIRST-LAST")]
    range: Option<String>,
    /// Print only the nested list, like (1:1(3:0),2:0), and ask no instrument anything
    #[arg(long)]
    list: bool,
    /// First try baud rates, formats and modes until something answers
    #[arg(long)]
    detect: bool,
    #[command(flatten)]
    link: LinkArgs,
}

fn method_parser() -> impl TypedValueParser<Value = Method> {
    let help = |method| match method {
        Method::Fast => {
            "all masters scan at once with a short wait; a slow classic node can be missed"
        }
        Method::Broadcast => "all masters scan at once with the full timeout",
        _ => "the PC pings every address of every subnet",
    };
    one_of(Method::SEARCHING.map(|it| (PossibleValue::new(it.name()).help(help(it)), it)))
}

impl Args {
    fn plan(&self, link: &Link) -> anyhow::Result<Plan> {
        if self.list && !link.abilities().has_nodes {
            let mode = link.mode.name();
            return Err(bad_usage(format!(
                "--list shows nodes, and {mode} mode has none; leave it out"
            )));
        }
        let mut plan = Plan::new(self.method, link.mode);
        plan.identify = !self.list;
        if let Some(text) = &self.range {
            plan.range = AddressRange::parse(text, link.mode)
                .map_err(|error| bad_usage(format!("--range {text}: {error}")))?;
        }
        Ok(plan)
    }
}

pub(super) fn run(args: &Args) -> anyhow::Result<Verdict> {
    let mut link = args.link.link()?;
    let (mut plan, library) = (args.plan(&link)?, library());
    let interrupts = Interrupts::catch(|| {})?;
    if args.detect {
        let detected = follow(&link, &library, &interrupts, async move |lab, id, monitor| {
            lab.detect_settings(&id, plan.range, &monitor).await
        })??;
        anyhow::ensure!(interrupts.count() == 0, "interrupted");
        let Some(detected) = detected else {
            let headline = "Nothing answers at any of the usual settings.";
            return Ok(nothing_found(args, &link, plan, headline));
        };
        tell(format_args!("detected {detected}"));
        detected.apply_to(&mut link);
        plan = args.plan(&link)?;
    }
    let survey = follow(&link, &library, &interrupts, async move |lab, id, monitor| {
        lab.discover(&id, plan, &monitor).await
    })??;
    survey.findings.iter().for_each(|finding| tell(format_args!("warning: {finding}")));
    if !survey.is_complete() {
        anyhow::bail!("interrupted; found so far: {}", survey.to_list());
    }
    if survey.stations.is_empty() {
        return Ok(nothing_found(args, &link, plan, "No station found."));
    }
    match args.list {
        true => print(survey.to_list()),
        false => print_table(&survey, &library),
    }
    let (count, seconds) = (counted(survey.stations.len(), "station"), survey.took.as_secs_f64());
    tell(format_args!("{count} in {seconds:.1} s"));
    Ok(Verdict::Success)
}

/// Shows progress until the search ends. An interrupt cancels it in good order, and a second at
/// once. Its session ends here, so that the port is free again.
fn follow<T: Send + 'static>(
    link: &Link,
    library: &Library,
    interrupts: &Interrupts,
    search: impl AsyncFnOnce(Lab, StationId, Monitor) -> T + Send + 'static,
) -> anyhow::Result<T> {
    let session = start_session(&project_of(link.clone()), library)?;
    let (monitor, id) = (Monitor::default(), link.root.id.clone());
    let watched = monitor.clone();
    let mut task = session.spawn(async move |lab| search(lab, id, watched).await);
    let bar = progress(Some(1000));
    let outcome = loop {
        match (task.take(), interrupts.count()) {
            (Some(result), _) => break Ok(result),
            (None, 0) => {}
            (None, 1) => monitor.cancel(),
            (None, _) => break Err(anyhow::anyhow!("interrupted")),
        }
        let now = monitor.progress();
        let (found, left) = (now.survey.stations.len(), clock_time(now.time_left.as_secs_f64()));
        bar.set_position((now.fraction() * 1000.0) as u64);
        bar.set_message(format!("{}: {found} found, {left} left", now.activity));
        std::thread::park_timeout(Duration::from_millis(100));
    };
    bar.finish_and_clear();
    outcome
}

fn nothing_found(args: &Args, link: &Link, plan: Plan, headline: &str) -> Verdict {
    if args.list {
        print("()");
    }
    tell(format_args!("{headline} Check:"));
    checklist(link, plan).iter().for_each(|cause| tell(format_args!("  - {cause}")));
    Verdict::Failure
}

fn print_table(survey: &Survey, library: &Library) {
    let project = Project::default();
    let rows = survey.stations.iter().map(|(path, sighting)| {
        let title = library.describe(&project, &sighting.model).map(|known| known.title.as_str());
        let what = match (sighting.model_name(), title) {
            ("", _) => sighting.kind.caption().to_owned(),
            (model, Some(title)) => format!("{model} {title}"),
            (model, None) => format!("{model} (no description)"),
        };
        let detail = match sighting.kind {
            StationKind::Module => {
                format!("module {:02X}", path.last().copied().unwrap_or_default())
            }
            _ if sighting.identity == sighting.model_name() => sighting.remark.clone(),
            _ => sighting.identity.clone(),
        };
        (if path.is_empty() { "-".into() } else { path.to_string() }, what, detail)
    });
    let rows: Vec<_> = rows.collect();
    let path_width = rows.iter().map(|row| row.0.len()).max().unwrap_or_default();
    let what_width = rows.iter().map(|row| row.1.chars().count()).max().unwrap_or_default();
    for (path, what, detail) in rows {
        print(format!("{path:path_width$}  {what:what_width$}  {detail}").trim_end());
    }
}
