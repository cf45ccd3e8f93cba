//! Runs a cycle and reports on it until it ends.

use std::io::BufRead;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, TryRecvError, sync_channel};
use std::thread;
use std::time::{Duration, Instant};

use fieldbench_core::description::Library;
use fieldbench_core::project::{End, Project};
use fieldbench_core::run::{Control, Outcome, Phase, Run, RunOptions, RunStatus};
use fieldbench_core::{EventKind, units};
use indicatif::ProgressBar;

use super::link::start_session;
use super::output::{print, progress, tell};
use super::{Verdict, bad_usage};
use crate::interrupt::Interrupts;
use crate::words::event_text;
use crate::words::{brief, clock_time, counted};

/// Without a terminal, the first rows each get a line of progress; after them, one a minute does.
const ROWS_ALWAYS_SHOWN: u64 = 10;
const QUIET_TIME: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
pub(super) struct Extent {
    /// End after this many passes
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    cycles: Option<u64>,
    /// End after this long, like 90s, 10m or 8h
    #[arg(long = "for", value_name = "TIME")]
    #[arg(value_parser = units::parse_duration, conflicts_with = "cycles")]
    duration: Option<Duration>,
    /// Where to make the run's folder
    #[arg(long, value_name = "DIR", default_value = "runs")]
    out: PathBuf,
}

pub(super) fn run(
    mut project: Project,
    cycle: usize,
    extent: &Extent,
    library: &Library,
) -> anyhow::Result<Verdict> {
    let mut passes = None;
    if let Some(cycle) = project.cycles.get_mut(cycle) {
        cycle.end = extent
            .cycles
            .map(End::Passes)
            .or(extent.duration.map(End::After))
            .unwrap_or(cycle.end.clone());
        passes = if let End::Passes(count) = cycle.end { Some(count) } else { None };
    }
    let mut options = RunOptions::default();
    (options.cycle, options.out) = (cycle, Some(extent.out.clone()));
    let interrupts = Interrupts::catch(|| {})?;
    let session = start_session(&project, library)?;
    let run = session.start_run(&project, options).map_err(|problems| {
        bad_usage(problems.iter().map(ToString::to_string).collect::<Vec<_>>().join("\nerror: "))
    })?;
    let mut reporter = Reporter::new(progress(passes));
    let mut interrupts_seen = 0;
    let status = loop {
        let status = run.status();
        reporter.report(&run, &status);
        if status.outcome().is_some() {
            break status;
        }
        if interrupts.count() > interrupts_seen {
            interrupts_seen += 1;
            let is_first = interrupts_seen == 1;
            reporter.say(if is_first {
                "stopping; press Ctrl-C again to skip the clean-up"
            } else {
                "abandoning the clean-up"
            });
            run.control(if is_first { Control::Stop } else { Control::Abandon });
        }
        thread::sleep(Duration::from_millis(40));
    };
    reporter.bar.finish_and_clear();
    conclude(&status)
}

fn conclude(status: &RunStatus) -> anyhow::Result<Verdict> {
    if let Some(folder) = &status.folder {
        let raised: u64 = status.alarms.iter().map(|alarm| alarm.times_raised).sum();
        let counts = [
            (status.rows, "row"),
            (status.missed(), "missed reading"),
            (status.overruns, "overrun"),
            (raised, "alarm"),
        ];
        tell(counts.map(|(count, noun)| counted(count, noun)).join(", "));
        print(folder.display());
    }
    let checks = status.checks_passed + status.checks_failed;
    match status.outcome() {
        Some(outcome @ (Outcome::Failed(_) | Outcome::Tripped(_))) => {
            anyhow::bail!("run {outcome}")
        }
        _ if status.checks_failed > 0 => {
            tell(format_args!("FAIL: {} of {}", status.checks_failed, counted(checks, "check")));
            Ok(Verdict::Failure)
        }
        _ => Ok(Verdict::Success),
    }
}

struct Reporter {
    bar: ProgressBar,
    next_event: u64,
    rows_shown: u64,
    last_shown: Instant,
    has_announced_wait: bool,
    question_asked: u64,
    question_answered: u64,
    /// The lines of stdin, read only once there is a question.
    answers: Option<Receiver<String>>,
}

impl Reporter {
    fn new(bar: ProgressBar) -> Self {
        Self {
            bar,
            next_event: 0,
            rows_shown: 0,
            last_shown: Instant::now(),
            has_announced_wait: false,
            question_asked: 0,
            question_answered: 0,
            answers: None,
        }
    }

    fn say(&self, line: impl std::fmt::Display) {
        self.bar.suspend(|| tell(line));
    }

    fn report(&mut self, run: &Run, status: &RunStatus) {
        if status.phase == Phase::Scheduled
            && !std::mem::replace(&mut self.has_announced_wait, true)
        {
            self.say("waiting for the cycle's start time");
        }
        for event in run.events(self.next_event) {
            self.next_event = event.number + 1;
            let lead = if event.kind == EventKind::Alarm { "ALARM " } else { "" };

            let time = clock_time(event.elapsed_s);
            self.say(format_args!("{time:>7}  {lead}{}", event_text(&event)));
        }
        self.report_values(status);
        self.pass_on_answer(run, status);
    }

    fn report_values(&mut self, status: &RunStatus) {
        if status.rows == self.rows_shown {
            return;
        }
        self.rows_shown = status.rows;
        let values = status.channels.iter().filter_map(|channel| {
            let (_, value) = channel.latest.as_ref()?;
            Some(format!("{} {}", channel.channel.name, brief(value, &channel.channel.unit)))
        });
        let line = format!("row {}: {}", status.rows, values.collect::<Vec<_>>().join(", "));
        if self.bar.is_hidden()
            && (status.rows <= ROWS_ALWAYS_SHOWN || self.last_shown.elapsed() > QUIET_TIME)
        {
            self.last_shown = Instant::now();
            self.say(format_args!("{:>7}  {line}", ""));
        }
        self.bar.set_position(status.passes_done);
        self.bar.set_message(line);
    }

    fn pass_on_answer(&mut self, run: &Run, status: &RunStatus) {
        let Some(question) =
            status.question.as_ref().filter(|question| question.number > self.question_answered)
        else {
            return;
        };
        if question.number > self.question_asked {
            self.question_asked = question.number;
            let how =
                if question.unit.is_some() { "type a number" } else { "press Enter to go on" };
            self.say(format_args!("{} ({how})", question.prompt));
        }
        let control = match (self.answers.get_or_insert_with(read_stdin).try_recv(), &question.unit)
        {
            (Err(TryRecvError::Empty), _) => return,
            (Err(TryRecvError::Disconnected), _) => Control::Decline,
            (Ok(_), None) => Control::Answer(0.0),
            (Ok(line), Some(unit)) => match units::parse_number(&line, unit) {
                Ok(number) => Control::Answer(number),
                Err(error) => return self.say(error),
            },
        };
        self.question_answered = question.number;
        run.control(control);
    }
}

fn read_stdin() -> Receiver<String> {
    let (lines, answers) = sync_channel(0);
    thread::spawn(move || {
        std::io::stdin().lock().lines().map_while(Result::ok).try_for_each(|line| lines.send(line))
    });
    answers
}
