//! A run from start to finish, with its clean-up however it ends.

use std::rc::Rc;
use std::time::Duration;

use futures::channel::mpsc::UnboundedReceiver;
use futures::future::join;

use super::runner::Runner;
use super::status::RunRecord;
use super::watch::WATCH_PERIOD;
use super::{Control, Outcome, Phase, RunOptions};
use crate::executor::{Shared, unless};
use crate::lab::Lab;
use crate::log::writer::{Progress, Recorder};
use crate::project::{Cycle, Project, Section};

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
    let Some(context) = lab.begin_run() else {
        return record.lock().finish(Outcome::Failed("another run is in progress".into()));
    };
    let runner = Runner::new(lab.clone(), context.clone(), project, cycle, record.clone());
    runner.set_paused(options.start_paused);
    let attendants = async {
        join(runner.obey(controls), runner.watch()).await;
    };
    let outcome =
        unless(Box::pin(runner.conduct(&options)), attendants).await.unwrap_or(Outcome::Stopped);
    runner.subscriber.take();
    lab.end_run(&context);
    let mut record = record.lock();
    record.status.length = Some(lab.now() - runner.started.get());
    record.finish(outcome);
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
        let _ = self.run_as_row(Section::Cleanup).await;
        // Anything that was missed earlier gets another try.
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
        let progress =
            || self.recorder.borrow().as_ref().map(Recorder::progress).unwrap_or_default();
        self.recorder.borrow().iter().for_each(Recorder::flush);
        let give_up = self.lab.now() + LAST_CHANCE;
        while progress().fault.is_some() && self.lab.now() < give_up && !self.is_abandoned.get() {
            self.lab.sleep(WATCH_PERIOD).await;
        }
        self.tell_of_rescues();
        // The closing event comes last, so that the folder tells the same outcome as the run.
        let outcome = incomplete(&progress()).unwrap_or(outcome);
        let status = self.record.lock().status.clone();
        let text = format!("{outcome}; {} rows, {} missed readings", status.rows, status.missed());
        self.event(outcome.code(), &self.cycle.name, &text);
        let written = self.recorder.take().map(Recorder::finish).unwrap_or_default();
        match outcome {
            Outcome::Failed(_) => outcome,
            _ => incomplete(&written).unwrap_or(outcome),
        }
    }
}

/// The outcome of a run whose files lack something.
fn incomplete(progress: &Progress) -> Option<Outcome> {
    (progress.fault.is_some() || progress.lines_lost > 0).then(|| {
        Outcome::Failed(format!(
            "the log is incomplete: {} lines and {} bytes were not written ({})",
            progress.lines_lost,
            progress.backlog_bytes,
            progress.fault.as_deref().unwrap_or("the disk refused them for too long"),
        ))
    })
}
