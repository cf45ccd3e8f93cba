//! The runner takes a run from start to finish, with its clean-up however it ends.

mod opening;
mod operator;
mod watch;

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use futures::channel::mpsc::UnboundedReceiver;
use futures::future::join;

use self::watch::WATCH_PERIOD;
use super::annunciator::Annunciator;
use super::control::Controls;
use super::journal::Journal;
use super::status::LiveState;
use super::steps::Sequencer;
use super::{Control, Outcome, Phase, RunOptions, schedule};
use crate::base::event::Subscriber;
use crate::executor::{Shared, unless};
use crate::lab::Lab;
use crate::log::writer::{LogWriter, WriteStatus};
use crate::project::{Cycle, Project, Section};

/// The end of a run waits this long for a log that cannot be written.
const LAST_CHANCE: Duration = Duration::from_secs(60);

struct Runner {
    lab: Lab,
    cycle: Cycle,
    journal: Rc<Journal>,
    controls: Rc<Controls>,
    alarms: Rc<Annunciator>,
    steps: Sequencer,
    /// It journals the equipment's events while the run's folder is open.
    subscriber: RefCell<Option<Subscriber>>,
    switch_offs_before: u64,
}

pub(super) async fn run(
    lab: Lab,
    project: Project,
    cycle: Cycle,
    options: RunOptions,
    live: Shared<LiveState>,
    inbox: UnboundedReceiver<Control>,
) {
    let Some(context) = lab.begin_run() else {
        return live.lock().finish(Outcome::Failed("another run is in progress".into()));
    };
    let journal = Rc::new(Journal::new(lab.clone(), live.clone()));
    let steps = Sequencer::new(journal.clone(), context.clone(), project, &cycle);
    let runner = Runner {
        lab: lab.clone(),
        cycle,
        journal,
        controls: steps.controls.clone(),
        alarms: steps.alarms.clone(),
        steps,
        subscriber: RefCell::default(),
        switch_offs_before: lab.switch_offs(),
    };
    runner.controls.set_paused(&live, options.start_paused);
    let attendants = async {
        join(runner.obey(inbox), runner.watch()).await;
    };
    let outcome =
        unless(Box::pin(runner.conduct(&options)), attendants).await.unwrap_or(Outcome::Stopped);
    runner.subscriber.take();
    lab.end_run(&context);
    let mut live = live.lock();
    live.status.length = Some(lab.now() - runner.journal.started.get());
    live.finish(outcome);
}

impl Runner {
    fn enter(&self, phase: Phase) {
        self.steps.context.is_careful.set(matches!(phase, Phase::SettingUp | Phase::CleaningUp));
        self.journal.live.lock().status.phase = phase;
    }

    /// Tells whether all outputs have been switched off since Start was pressed.
    fn was_switched_off(&self) -> bool {
        self.lab.switch_offs() != self.switch_offs_before
    }

    async fn conduct(&self, options: &RunOptions) -> Outcome {
        if let Err(outcome) = self.controls.until_stopped(self.open(options)).await {
            return outcome;
        }
        if let Err(outcome) = self.controls.until_stopped(self.get_ready(options)).await {
            return self.close(outcome).await;
        }
        let ending = self.controls.until_stopped(self.set_up_and_repeat()).await;
        let outcome = ending.err().unwrap_or(Outcome::Completed);
        self.end_row_early(&outcome);
        if self.controls.until_abandoned(self.clean_up()).await.is_none() {
            self.controls.end_unsafely("the clean-up was abandoned");
        }
        self.close(outcome).await
    }

    async fn set_up_and_repeat(&self) -> Result<(), Outcome> {
        self.enter(Phase::SettingUp);
        self.steps.run_section(&self.cycle, Section::Setup).await?;
        // What fails from here on is tried again in the first pass.
        self.steps.context.is_careful.set(false);
        self.steps.configure_ahead(&self.cycle).await;
        self.enter(Phase::Running);
        schedule::run_passes(&self.steps, &self.cycle).await
    }

    /// Keeps what a pass that was cut short had measured.
    fn end_row_early(&self, outcome: &Outcome) {
        self.steps.rows.note(format!("incomplete: {outcome}"));
        self.steps.rows.end();
        self.steps.rows.forget_cancelled();
        self.journal.live.lock().status.question = None;
    }

    async fn clean_up(&self) {
        self.enter(Phase::CleaningUp);
        self.controls.set_paused(&self.journal.live, false);
        self.alarms.finish_actions().await;
        // A clean-up goes on after any failure, and records it in `unsafe_ending`.
        let _ = self.steps.run_section(&self.cycle, Section::Cleanup).await;
        // Anything that was missed earlier gets another try.
        if self.lab.outputs_held().get() && !self.lab.all_outputs_off().await.missed.is_empty() {
            self.controls.end_unsafely("not all outputs could be switched off");
        }
        self.alarms.finish_actions().await;
    }

    async fn close(&self, outcome: Outcome) -> Outcome {
        self.controls.until_abandoned(self.lab.return_to_local()).await;
        let outcome = match (self.controls.unsafe_ending.take(), outcome) {
            (Some(cause), Outcome::Failed(first)) => {
                Outcome::Failed(format!("{first}; and {cause}"))
            }
            (Some(cause), outcome) => Outcome::Failed(format!("{cause} (the run was {outcome})")),
            (None, outcome) => outcome,
        };
        let writing = || self.journal.write_status();
        self.journal.with_files(LogWriter::flush);
        let give_up = self.lab.now() + LAST_CHANCE;
        while writing().fault.is_some()
            && self.lab.now() < give_up
            && !self.controls.is_abandoned.get()
        {
            self.lab.sleep(WATCH_PERIOD).await;
        }
        self.alarms.tell_of_rescues();
        // The closing event comes last, so that the folder tells the same outcome as the run.
        let outcome = incomplete(&writing()).unwrap_or(outcome);
        let status = self.journal.live.lock().status.clone();
        let text = format!("{outcome}; {} rows, {} missed readings", status.rows, status.missed());
        self.journal.event(outcome.code(), &self.cycle.name, &text);
        let written = self.journal.writer.take().map(LogWriter::finish).unwrap_or_default();
        match outcome {
            Outcome::Failed(_) => outcome,
            _ => incomplete(&written).unwrap_or(outcome),
        }
    }
}

/// Gives the outcome of a run whose files lack something.
fn incomplete(writing: &WriteStatus) -> Option<Outcome> {
    (writing.fault.is_some() || writing.lines_lost > 0).then(|| {
        Outcome::Failed(format!(
            "the log is incomplete: {} lines and {} bytes were not written ({})",
            writing.lines_lost,
            writing.backlog_bytes,
            writing.fault.as_deref().unwrap_or("the disk refused them for too long"),
        ))
    })
}
