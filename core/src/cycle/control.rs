//! The operator steers a run with these controls, and the run keeps what has been asked of it.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use super::status::LiveState;
use super::{Outcome, Question};
use crate::executor::{Shared, Signal, unless};

/// This is what an operator can do to a run. An alarm is named by its position in
/// [`RunStatus::alarms`](super::RunStatus::alarms).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Control {
    /// Ends the run at once, and then runs its clean-up.
    Stop,
    /// Ends the run and its clean-up too, wherever they are.
    Abandon,
    /// Waits before the next step.
    Pause,
    Resume,
    /// Runs one step, and pauses again.
    Step,
    /// Lets the cycle change outputs again after "All outputs off".
    ReleaseOutputs,
    Acknowledge(usize),
    AcknowledgeAll,
    /// A shelving for no time takes the alarm off the shelf.
    Shelve(usize, Duration),
    SetInService(usize, bool),
    /// Puts the operator's remark among the events.
    Note(String),
    /// Answers the run's question. The number is ignored if none was asked for.
    Answer(f64),
    /// Fails the step that asked.
    Decline,
}

/// This is what the operator, an alarm or a failure has asked of a run.
#[derive(Default)]
pub(super) struct Controls {
    /// It is notified whenever something that a run may wait for has changed.
    pub(super) changed: Signal,
    stopped: RefCell<Option<Outcome>>,
    pub(super) is_abandoned: Cell<bool>,
    is_paused: Cell<bool>,
    steps_granted: Cell<u32>,
    /// The pass has waited for a person, so its length is no overrun.
    pub(super) was_held_up: Cell<bool>,
    /// The inner `None` is a refusal to answer.
    pub(super) answer: Cell<Option<Option<f64>>>,
    questions_asked: Cell<u64>,
    /// Something that should have made the bench safe did not.
    pub(super) unsafe_ending: RefCell<Option<String>>,
}

impl Controls {
    /// The first reason to stop is the one that counts.
    pub(super) fn stop(&self, outcome: Outcome) {
        self.stopped.borrow_mut().get_or_insert(outcome);
        self.changed.notify();
    }

    pub(super) fn end_unsafely(&self, cause: impl Into<String>) {
        self.unsafe_ending.replace(Some(cause.into()));
    }

    pub(super) async fn until_stopped<T>(
        &self,
        work: impl Future<Output = Result<T, Outcome>>,
    ) -> Result<T, Outcome> {
        let outcome =
            unless(Box::pin(work), self.changed.until(|| self.stopped.borrow().is_some())).await;
        self.stopped.borrow().clone().map_or_else(|| outcome.unwrap_or(Err(Outcome::Stopped)), Err)
    }

    pub(super) async fn until_abandoned<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        unless(work, self.changed.until(|| self.is_abandoned.get())).await
    }

    pub(super) fn is_paused(&self) -> bool {
        self.is_paused.get()
    }

    /// Tells whether that changed anything.
    pub(super) fn set_paused(&self, live: &Shared<LiveState>, paused: bool) -> bool {
        live.lock().status.is_paused = paused;
        self.steps_granted.set(0);
        self.is_paused.replace(paused) != paused
    }

    pub(super) fn grant_one_step(&self, live: &Shared<LiveState>) {
        self.set_paused(live, true);
        self.steps_granted.set(1);
    }

    /// Waits until the run is resumed, or is granted one step.
    pub(super) async fn sit_out_pause(&self) {
        self.was_held_up.set(true);
        self.changed.until(|| !self.is_paused() || self.steps_granted.take() > 0).await;
    }

    /// Shows a question until it is answered or `timeout` finishes.
    pub(super) async fn ask(
        &self,
        live: &Shared<LiveState>,
        prompt: String,
        unit: Option<String>,
        timeout: impl Future<Output = ()>,
    ) -> Option<f64> {
        self.questions_asked.update(|count| count + 1);
        let number = self.questions_asked.get();
        live.lock().status.question = Some(Question { number, prompt, unit });
        self.answer.take();
        self.was_held_up.set(true);
        unless(self.changed.until(|| self.answer.get().is_some()), timeout).await;
        live.lock().status.question = None;
        self.answer.take().flatten()
    }
}
