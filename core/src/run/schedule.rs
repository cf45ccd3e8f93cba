//! A run from start to finish: opening, set-up, passes on a fixed grid, clean-up and closing.

use std::collections::BTreeSet;
use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use chrono::{DateTime, Local, NaiveTime};
use fieldbench_wire::Instant;
use futures::channel::mpsc::UnboundedReceiver;
use futures::future::{join, join_all};

use super::recorder::Recorder;
use super::runner::Runner;
use super::status::RunRecord;
use super::steps::Halt;
use super::{Control, Outcome, Phase, RunOptions, folder};
use crate::files::FileError;
use crate::project::{Cycle, End, Project, Section, StationId};
use crate::runtime::{Shared, unless};
use crate::{EventKind, Lab, Priority, units};

/// How often the log's health, shelved alarms and the calendar clock are looked at.
const WATCH_PERIOD: Duration = Duration::from_millis(500);
/// A difference between the two clocks that is a step, and no drift.
const CLOCK_STEP: Duration = Duration::from_secs(2);
/// How long the end of a run waits for a log that cannot be written.
const LAST_CHANCE: Duration = Duration::from_secs(60);

pub(super) async fn run(
    lab: Lab,
    project: Project,
    cycle: Cycle,
    options: RunOptions,
    record: Shared<RunRecord>,
    controls: UnboundedReceiver<Control>,
) {
    if !lab.begin_run() {
        return record.lock().finish(Outcome::Failed("another run is in progress".into()));
    }
    let runner = Runner::new(lab.clone(), project, cycle, record.clone());
    runner.set_paused(options.start_paused);
    let attendants = async {
        join(runner.obey(controls), runner.watch()).await;
    };
    let outcome =
        unless(Box::pin(runner.conduct(&options)), attendants).await.unwrap_or(Outcome::Stopped);
    lab.notices().listen(None);
    lab.end_run();
    let mut record = record.lock();
    record.status.length = Some(lab.now() - runner.started.get());
    record.finish(outcome);
}

fn millis(span: Duration) -> String {
    units::format_duration(Duration::from_millis(
        u64::try_from(span.as_millis()).unwrap_or(u64::MAX),
    ))
}

impl Runner {
    async fn until_stopped<T>(
        &self,
        work: impl Future<Output = Result<T, Outcome>>,
    ) -> Result<T, Outcome> {
        let outcome =
            unless(Box::pin(work), self.changed.until(|| self.stopped.borrow().is_some())).await;
        self.stopped.borrow().clone().map_or_else(|| outcome.unwrap_or(Err(Outcome::Stopped)), Err)
    }

    async fn conduct(self: &Rc<Self>, options: &RunOptions) -> Outcome {
        if let Err(outcome) = self.until_stopped(self.open(options)).await {
            return outcome;
        }
        let outcome = match self.until_stopped(self.get_ready(options)).await {
            Ok(()) => {
                let outcome = self
                    .until_stopped(self.set_up_and_repeat())
                    .await
                    .err()
                    .unwrap_or(Outcome::Completed);
                self.end_row_early(&outcome);
                unless(self.clean_up(), self.changed.until(|| self.is_abandoned.get()))
                    .await
                    .unwrap_or_else(|| {
                        self.unsafe_ending.replace(Some("the clean-up was abandoned".into()));
                    });
                outcome
            }
            Err(outcome) => outcome,
        };
        self.close(outcome).await
    }

    fn stations_used(&self) -> BTreeSet<&StationId> {
        self.cycle
            .enabled_steps()
            .into_iter()
            .filter_map(|(_, step)| step.action.station())
            .collect()
    }

    /// Nothing is created, and nothing sent, unless every link that the cycle needs can be opened.
    async fn open(self: &Rc<Self>, options: &RunOptions) -> Result<(), Outcome> {
        let links = self
            .stations_used()
            .into_iter()
            .filter_map(|id| Some(&self.project.station(id)?.link.root.id));
        for link in links.collect::<BTreeSet<_>>() {
            self.lab
                .link_ready(link)
                .await
                .map_err(|failure| Outcome::Failed(failure.to_string()))?;
        }
        if let Some(time) = self.cycle.start_at {
            self.enter(Phase::Scheduled);
            self.wait_for_time_of_day(time).await;
            self.enter(Phase::Starting);
        }
        let now = self.lab.now();
        self.started.set(now);
        self.record.lock().status.started = Some((now, self.lab.clock().calendar(now)));
        if let Some(out) = &options.out {
            self.open_folder(out, options.cycle)
                .map_err(|error| Outcome::Failed(error.to_string()))?;
        }
        // Start ends an earlier hold, but not one that came while the run was waiting.
        if !self.was_switched_off() {
            self.lab.outputs_held().set(false);
        }
        self.alarms.replace(self.watchers());
        self.publish_alarms();
        let runner = Rc::downgrade(self);
        self.lab.notices().listen(Some(Rc::new(move |kind, subject, text| {
            runner.upgrade().inspect(|runner| runner.event(kind, subject, text));
        })));
        let simulated = if self.project.links.iter().any(|link| link.is_virtual()) {
            ", simulated"
        } else {
            ""
        };
        let text = format!("started (Fieldbench {}{simulated})", env!("CARGO_PKG_VERSION"));
        self.event(EventKind::Run, &self.cycle.name, &text);
        Ok(())
    }

    /// Goes by the calendar clock, looking at it often, since that is the clock the operator meant.
    async fn wait_for_time_of_day(&self, time: NaiveTime) {
        let local_now =
            || DateTime::<Local>::from(self.lab.clock().calendar(self.lab.now())).naive_local();
        let today = local_now().date();
        let day = if today.and_time(time) < local_now() {
            today.succ_opt().unwrap_or(today)
        } else {
            today
        };
        while let Ok(left) = (day.and_time(time) - local_now()).to_std() {
            self.lab.sleep(left.min(Duration::from_secs(10))).await;
        }
    }

    fn open_folder(&self, out: &Path, cycle: usize) -> Result<(), FileError> {
        let path =
            folder::create(out, &self.project.name, self.lab.clock().calendar(self.started.get()))?;
        self.recorder.replace(Some(Recorder::start(&path)?));
        self.record.lock().status.folder = Some(path);
        self.open_data_files();
        self.write("events.csv", folder::events_header());
        self.write_project(cycle)
    }

    /// The project as it runs: its cycle first, and the identities as far as they are known.
    fn write_project(&self, cycle: usize) -> Result<(), FileError> {
        let mut project = self.project.clone();
        if let Some(up_to_ours) = project.cycles.get_mut(..=cycle) {
            up_to_ours.rotate_right(1);
        }
        for id in self.stations_used() {
            if let (Some(station), Ok(instrument)) =
                (project.station_mut(id), self.lab.instrument(id))
            {
                station.identity.clone_from(&instrument.0.status.lock().identity);
            }
        }
        if let Some(recorder) = self.recorder.borrow().as_ref() {
            recorder.replace("project.ron", project.to_ron()?.into_bytes());
        }
        Ok(())
    }

    /// Identifies the instruments and loads the nodes. One that is silent does not stop the run.
    async fn get_ready(&self, options: &RunOptions) -> Result<(), Outcome> {
        let used = self.stations_used();
        let is_involved = |found: &crate::project::Located<'_>| {
            used.contains(&found.station.id)
                || (options.out.is_some() && !found.station.setup.is_empty())
        };
        let stations: Vec<_> =
            self.project.stations().filter(is_involved).map(|found| found.station).collect();
        let preparations = stations.iter().map(async |station| {
            let instrument = self.lab.instrument(&station.id)?;
            instrument.0.start_afresh();
            // As the operator, who pressed Start, so that a station left out earlier gets a new chance.
            let turn = instrument.turn(Priority::Operator).await.for_step(None);
            turn.prepare().await?;
            let identity = instrument.0.status.lock().identity.clone();
            if !identity.is_empty() {
                self.event(
                    EventKind::Instrument,
                    station.label(),
                    &format!("identified as {identity}"),
                );
            }
            Ok::<_, crate::instrument::Reason>(turn)
        });
        let prepared: Vec<_> = join_all(preparations.map(async |work| work.await.is_ok())).await;
        // After the instruments, since a program starts using them at once.
        for (station, _) in
            stations.iter().zip(prepared).filter(|(s, is_there)| *is_there && !s.setup.is_empty())
        {
            let load = async {
                self.lab
                    .instrument(&station.id)?
                    .turn(Priority::Cycle)
                    .await
                    .for_step(None)
                    .load_setup()
                    .await
            };
            if let Err(reason) = load.await {
                self.event(
                    EventKind::Failure,
                    station.label(),
                    &format!("node set-up not loaded: {reason}"),
                );
            }
        }
        self.write_project(options.cycle).map_err(|error| Outcome::Failed(error.to_string()))
    }

    async fn section(self: &Rc<Self>, section: Section) -> Result<(), Outcome> {
        self.begin_row();
        let outcome = self.run_section(section).await;
        if let Err(Halt::StopRun(cause)) = outcome {
            return Err(Outcome::Failed(cause));
        }
        self.end_row();
        Ok(())
    }

    async fn set_up_and_repeat(self: &Rc<Self>) -> Result<(), Outcome> {
        self.enter(Phase::SettingUp);
        self.section(Section::Setup).await?;
        // What fails from here on is tried again in the first pass.
        self.lab.be_careful(false);
        self.configure_ahead().await;
        self.enter(Phase::Running);
        let first = self.lab.now();
        let end = match self.cycle.end {
            End::After(span) => Some(first + span),
            _ => None,
        };
        let mut slot = first;
        for pass in 1.. {
            self.pass.set(pass);
            self.record.lock().status.pass = pass;
            let began = self.lab.now();
            self.section(Section::Body).await?;
            let took = self.lab.now() - began;
            {
                let status = &mut self.record.lock().status;
                (status.passes_done, status.pass_time) = (pass, Some(took));
            }
            let is_last = match &self.cycle.end {
                End::Passes(count) => pass >= *count,
                End::When(condition) => self.evaluate(condition).is_ok_and(|value| value != 0.0),
                End::Never | End::After(_) => false,
            };
            if is_last {
                break;
            }
            slot = self.next_slot(slot, began, took);
            self.lab.spare_time().open(self.lab.now(), slot, took, self.cycle.period);
            self.lab.clock().sleep_until(end.map_or(slot, |end| end.min(slot))).await;
            if end.is_some_and(|end| self.lab.now() >= end) {
                break;
            }
        }
        Ok(())
    }

    /// Slots lie on a fixed grid, so the schedule cannot drift. A pass that is a little late starts
    /// at once; slots that are long gone are left out, not caught up.
    fn next_slot(&self, slot: Instant, began: Instant, took: Duration) -> Instant {
        /// With no period, a pass that fails at once must still not spin.
        const SHORTEST_FAILED_PASS: Duration = Duration::from_millis(100);
        let (period, now) = (self.cycle.period, self.lab.now());
        let was_held_up = self.was_held_up.take();
        if period.is_zero() {
            let failed = self
                .channels
                .iter()
                .all(|channel| channel.station.is_none() || self.value_of(&channel.name).is_none());
            return if failed { began + SHORTEST_FAILED_PASS } else { now };
        }
        let missed = (now - (slot + period / 2)).as_nanos() / period.as_nanos();
        let missed = u32::try_from(missed).unwrap_or(u32::MAX - 1);
        if (took > period || missed > 0) && !was_held_up {
            self.record.lock().status.overruns += 1;
            let skipped = if missed > 0 { format!("; {missed} skipped") } else { String::new() };
            let text = format!(
                "pass {} took {}, with a period of {}{skipped}",
                self.pass.get(),
                millis(took),
                millis(period)
            );
            self.event(EventKind::Overrun, &self.cycle.name, &text);
        }
        slot + period.saturating_mul(missed + 1)
    }

    /// Keeps what a pass that was cut short had measured.
    fn end_row_early(&self, outcome: &Outcome) {
        self.note(format!("incomplete: {outcome}"));
        self.end_row();
        self.clear_row_context();
        self.record.lock().status.question = None;
    }

    async fn clean_up(self: &Rc<Self>) {
        self.enter(Phase::CleaningUp);
        self.set_paused(false);
        self.changed.until(|| self.actions_running.get() == 0).await;
        // A clean-up goes on after any failure, and records it in `unsafe_ending`.
        let _ = self.section(Section::Cleanup).await;
        // Held outputs were left alone just now, so anything missed earlier gets another try.
        if self.lab.outputs_held().get() && !self.lab.all_outputs_off().await.missed.is_empty() {
            self.unsafe_ending.replace(Some("not all outputs could be switched off".into()));
        }
        self.changed.until(|| self.actions_running.get() == 0).await;
    }

    async fn close(self: &Rc<Self>, outcome: Outcome) -> Outcome {
        let is_abandoned = || self.changed.until(|| self.is_abandoned.get());
        unless(self.lab.return_to_local(), is_abandoned()).await;
        let outcome = match (self.unsafe_ending.take(), outcome) {
            (Some(cause), Outcome::Failed(first)) => {
                Outcome::Failed(format!("{first}; and {cause}"))
            }
            (Some(cause), outcome) => Outcome::Failed(format!("{cause} (the run was {outcome})")),
            (None, outcome) => outcome,
        };
        let status = self.record.lock().status.clone();
        let text = format!("{outcome}; {} rows, {} missed readings", status.rows, status.missed());
        self.event(EventKind::Run, &self.cycle.name, &text);
        let give_up = self.lab.now() + LAST_CHANCE;
        let is_failing = || {
            self.recorder
                .borrow()
                .as_ref()
                .is_some_and(|recorder| recorder.progress().fault.is_some())
        };
        while is_failing() && self.lab.now() < give_up && !self.is_abandoned.get() {
            self.lab.sleep(WATCH_PERIOD).await;
        }
        match self.recorder.take().map(Recorder::finish).unwrap_or_default() {
            progress if progress.fault.is_none() && progress.lines_lost == 0 => outcome,
            progress => Outcome::Failed(format!(
                "the log is incomplete: {} lines and {} bytes were not written ({})",
                progress.lines_lost,
                progress.backlog_bytes,
                progress.fault.as_deref().unwrap_or("the disk refused them for too long"),
            )),
        }
    }

    /// Keeps an eye on what changes without any step.
    async fn watch(self: &Rc<Self>) {
        let clock = self.lab.clock();
        let (mut zero, mut lines_lost) = (clock.calendar(Instant::ZERO), 0);
        loop {
            clock.sleep(WATCH_PERIOD).await;
            self.unshelve_due_alarms();
            // Before the start time no event brings this up to date.
            if self.was_switched_off() {
                self.record.lock().status.outputs_held = self.lab.outputs_held().get();
            }
            let progress =
                self.recorder.borrow().as_ref().map(Recorder::progress).unwrap_or_default();
            if progress.fault.is_none() && progress.lines_lost > lines_lost {
                let text = format!(
                    "{} lines of the log were lost while it could not be written",
                    progress.lines_lost - lines_lost
                );
                self.event(EventKind::Failure, "", &text);
                lines_lost = progress.lines_lost;
            }
            self.set_log_fault(progress.fault);
            let before = std::mem::replace(&mut zero, clock.calendar(Instant::ZERO));
            let (step, way) = match zero.duration_since(before) {
                Ok(step) => (step, "forward, or the computer slept"),
                Err(error) => (error.duration(), "back"),
            };
            if step > CLOCK_STEP && self.record.lock().status.started.is_some() {
                let text = format!("the clock moved {} {way}", millis(step));
                self.event(EventKind::Run, "", &text);
                self.note(text);
                self.mark_gap();
            }
        }
    }
}
