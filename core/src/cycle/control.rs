use std::rc::Rc;
use std::time::Duration;

use futures::StreamExt;
use futures::channel::mpsc::UnboundedReceiver;

use super::Outcome;
use super::alarms::Watcher;
use super::runner::Runner;
use crate::base::event::EventCode;
use crate::units;

/// What an operator can do to a run. An alarm is named by its position in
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
    Note(String),
    /// Answers the run's question. The number is ignored if none was asked for.
    Answer(f64),
    /// Fails the step that asked.
    Decline,
}

impl Runner {
    /// Serves controls for as long as the run lasts. Losing its handle stops the run.
    pub(super) async fn obey(self: &Rc<Self>, mut controls: UnboundedReceiver<Control>) {
        while let Some(control) = controls.next().await {
            self.apply(control);
            self.changed.notify();
        }
        self.stop(Outcome::Stopped);
        std::future::pending().await
    }

    fn apply(&self, control: Control) {
        let operator = |code, text: &str| self.event(code, "", text);
        let now_s = self.elapsed_s(self.lab.now());
        match control {
            Control::Stop => self.stop(Outcome::Stopped),
            Control::Abandon => {
                self.stop(Outcome::Stopped);
                self.is_abandoned.set(true);
            }
            Control::Pause if self.set_paused(true) => operator(EventCode::Paused, "paused"),
            Control::Resume if self.set_paused(false) => operator(EventCode::Resumed, "resumed"),
            Control::Pause | Control::Resume => {}
            Control::Step => {
                self.set_paused(true);
                self.steps_granted.set(1);
            }
            Control::ReleaseOutputs => {
                if self.lab.outputs_held().take() {
                    operator(EventCode::OutputsReleased, "let the cycle change outputs again");
                }
                self.record.lock().status.outputs_held = false;
            }
            Control::Acknowledge(alarm) => self.acknowledge(|at| at == alarm),
            Control::AcknowledgeAll => self.acknowledge(|_| true),
            Control::Shelve(alarm, span) => {
                let text = format!("shelved for {}", units::format_duration(span));
                self.handle_alarms(
                    |at| at == alarm,
                    EventCode::AlarmSuppressed,
                    &text,
                    |watcher| watcher.shelve(span, now_s) && !span.is_zero(),
                );
                self.unshelve_due_alarms();
            }
            Control::SetInService(alarm, in_service) => {
                let (code, text) = match in_service {
                    true => (EventCode::AlarmRestored, "back in service"),
                    false => (EventCode::AlarmSuppressed, "taken out of service"),
                };
                self.handle_alarms(
                    |at| at == alarm,
                    code,
                    text,
                    |watcher| watcher.set_in_service(in_service),
                );
            }
            Control::Note(text) => self.event(EventCode::Note, "", &text),
            Control::Answer(number) => self.answer.set(Some(Some(number))),
            Control::Decline => self.answer.set(Some(None)),
        }
    }

    fn acknowledge(&self, is_meant: impl Fn(usize) -> bool) {
        self.handle_alarms(
            is_meant,
            EventCode::AlarmAcknowledged,
            "acknowledged",
            Watcher::acknowledge,
        );
    }

    pub(super) fn unshelve_due_alarms(&self) {
        let now_s = self.elapsed_s(self.lab.now());
        self.handle_alarms(
            |_| true,
            EventCode::AlarmRestored,
            "off the shelf",
            |watcher| watcher.unshelve_if_due(now_s),
        );
    }

    /// Tells whether that changed anything.
    pub(super) fn set_paused(&self, paused: bool) -> bool {
        self.record.lock().status.is_paused = paused;
        self.steps_granted.set(0);
        self.is_paused.replace(paused) != paused
    }
}
