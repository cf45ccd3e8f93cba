//! The commands that run a cycle follow it here, and report on it until it ends.

use std::path::PathBuf;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use fieldbench_core::cycle::{Control, Outcome, Phase, Run, RunOptions, RunStatus};
use fieldbench_core::description::Library;
use fieldbench_core::project::{End, Project};
use fieldbench_core::{EventKind, units};
use indicatif::ProgressBar;

use super::answers::Answers;
use super::link::start_session;
use super::output::{print, progress, tell};
use super::{Verdict, bad_usage};
use crate::interrupt::Interrupts;
use crate::words::{brief, clock_time, counted, event_text};

/// Without a terminal, the first rows each get a line of progress; after them, one a minute does.
const ROWS_ALWAYS_SHOWN: u64 = 10;
const QUIET_TIME: Duration = Duration::from_secs(60);
const POLL: Duration = Duration::from_millis(20);
/// After an interrupt, the last lines wait this long for an output that is blocked.
const LAST_WORDS: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub(super) struct Extent {
    /// End after this many passes
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    cycles: Option<u64>,
    /// End after this long, like 90s, 10m or 8h; a pass that has begun is finished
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
        if let Some(end) = extent.cycles.map(End::Passes).or(extent.duration.map(End::After)) {
            cycle.end = end;
        }
        passes = if let End::Passes(count) = cycle.end { Some(count) } else { None };
    }
    let mut options = RunOptions::default();
    (options.cycle, options.out) = (cycle, Some(extent.out.clone()));
    let interrupts = Interrupts::catch(|| {})?;
    let session = start_session(&project, library)?;
    let run = session.start_run(&project, options).map_err(|problems| {
        bad_usage(problems.iter().map(ToString::to_string).collect::<Vec<_>>().join("\nerror: "))
    })?;
    let (run, interrupts) = (Arc::new(run), Arc::new(interrupts));
    // A paused terminal or a full pipe blocks whoever writes, so that is never this thread.
    let (watched, heard) = (run.clone(), interrupts.clone());
    let reporter = thread::Builder::new().name("reporter".into());
    let reporter =
        reporter.spawn(move || Reporter::new(progress(passes)).follow(&watched, &heard))?;
    let status = obey_until_finished(&run, &interrupts);
    drop(session);
    let mut blocked_for = Duration::ZERO;
    while !reporter.is_finished() && blocked_for < LAST_WORDS {
        thread::sleep(POLL);
        blocked_for += POLL * interrupts.count().min(1);
    }
    let is_good = !matches!(status.outcome(), Some(Outcome::Failed(_) | Outcome::Tripped(_)));
    Ok(if is_good && status.checks_failed == 0 { Verdict::Success } else { Verdict::Failure })
}

fn obey_until_finished(run: &Run, interrupts: &Interrupts) -> RunStatus {
    loop {
        let status = run.status();
        match status.outcome() {
            Some(_) => return status,
            None if interrupts.is_insistent() => run.control(Control::Abandon),
            None if interrupts.count() > 0 => run.control(Control::Stop),
            None => {}
        }
        thread::sleep(POLL);
    }
}

fn sum_up(status: &RunStatus) {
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
            tell(format_args!("error: run {outcome}"));
        }
        _ if status.checks_failed > 0 => {
            tell(format_args!("FAIL: {} of {}", status.checks_failed, counted(checks, "check")));
        }
        _ => {}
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
    answers: Option<Answers>,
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

    fn follow(mut self, run: &Run, interrupts: &Interrupts) {
        let (mut is_stopping, mut is_abandoning) = (false, false);
        loop {
            let status = run.status();
            if interrupts.count() > 0 && !std::mem::replace(&mut is_stopping, true) {
                self.say("stopping; a second Ctrl-C skips the clean-up");
            }
            if interrupts.is_insistent() && !std::mem::replace(&mut is_abandoning, true) {
                self.say("abandoning the clean-up");
            }
            self.report(run, &status);
            if status.outcome().is_some() {
                self.bar.finish_and_clear();
                return sum_up(&status);
            }
            thread::sleep(POLL);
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
        let Some(question) = &status.question else { return };
        if question.number <= self.question_answered {
            return;
        }
        if question.number > self.question_asked {
            self.question_asked = question.number;
            self.answers.get_or_insert_with(Answers::start).drop_type_ahead();
            let how =
                if question.unit.is_some() { "type a number" } else { "press Enter to go on" };
            self.say(format_args!("{} ({how}, or type no)", question.prompt));
        }
        match self.answers.as_ref().and_then(|answers| answers.next(question)) {
            Some(Ok(control)) => {
                self.question_answered = question.number;
                run.control(control);
            }
            Some(Err(complaint)) => self.say(complaint),
            None => {}
        }
    }
}
