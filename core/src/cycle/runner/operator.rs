//! The operator's controls are carried out here as they arrive.

use futures::StreamExt;
use futures::channel::mpsc::UnboundedReceiver;

use super::Runner;
use crate::base::event::EventCode;
use crate::cycle::{Control, Outcome};

impl Runner {
    /// Serves controls for as long as the run lasts. Losing its handle stops the run.
    pub(super) async fn obey(&self, mut inbox: UnboundedReceiver<Control>) {
        while let Some(control) = inbox.next().await {
            self.apply(control);
            self.controls.changed.notify();
        }
        self.controls.stop(Outcome::Stopped);
        std::future::pending().await
    }

    fn apply(&self, control: Control) {
        let (controls, live) = (&self.controls, &self.journal.live);
        let tell = |code, text: &str| self.journal.event(code, "", text);
        match control {
            Control::Stop => controls.stop(Outcome::Stopped),
            Control::Abandon => {
                controls.stop(Outcome::Stopped);
                controls.is_abandoned.set(true);
            }
            Control::Pause if controls.set_paused(live, true) => tell(EventCode::Paused, "paused"),
            Control::Resume if controls.set_paused(live, false) => {
                tell(EventCode::Resumed, "resumed")
            }
            Control::Pause | Control::Resume => {}
            Control::Step => controls.grant_one_step(live),
            Control::ReleaseOutputs => {
                if self.lab.outputs_held().take() {
                    tell(EventCode::OutputsReleased, "let the cycle change outputs again");
                }
                live.lock().status.outputs_held = false;
            }
            Control::Acknowledge(alarm) => self.alarms.acknowledge(Some(alarm)),
            Control::AcknowledgeAll => self.alarms.acknowledge(None),
            Control::Shelve(alarm, span) => self.alarms.shelve(alarm, span),
            Control::SetInService(alarm, is_wanted) => self.alarms.set_in_service(alarm, is_wanted),
            Control::Note(text) => tell(EventCode::Note, &text),
            Control::Answer(number) => controls.answer.set(Some(Some(number))),
            Control::Decline => controls.answer.set(Some(None)),
        }
    }
}
