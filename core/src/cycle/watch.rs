//! What changes during a run without any step.

use std::rc::Rc;
use std::time::Duration;

use fieldbench_wire::Instant;

use super::runner::Runner;
use super::schedule::to_the_millisecond;
use super::{Outcome, Phase};
use crate::base::event::EventCode;
use crate::log::writer::Recorder;

/// How often the log's health, shelved alarms and the calendar clock are looked at.
pub(super) const WATCH_PERIOD: Duration = Duration::from_millis(500);
/// A difference between the two clocks that is a step, and no drift.
const CLOCK_STEP: Duration = Duration::from_secs(2);

impl Runner {
    pub(super) fn tell_of_rescues(self: &Rc<Self>) {
        let rescues =
            self.recorder.borrow().as_ref().map(Recorder::take_rescues).unwrap_or_default();
        rescues.into_iter().for_each(|text| self.tell_of_rescue(text));
    }

    pub(super) async fn watch(self: &Rc<Self>) {
        let clock = self.lab.clock();
        let (mut zero, mut lines_lost) = (clock.calendar(Instant::ZERO), 0);
        loop {
            clock.sleep(WATCH_PERIOD).await;
            self.unshelve_due_alarms();
            self.tell_of_rescues();
            if self.record.lock().status.phase == Phase::Running {
                self.raise_blind_alarms();
            }
            if self.lab.is_leaving() {
                self.stop(Outcome::Stopped);
            }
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
                self.event(EventCode::LogLinesLost, "", &text);
                lines_lost = progress.lines_lost;
            }
            self.set_log_fault(progress.fault);
            let before = std::mem::replace(&mut zero, clock.calendar(Instant::ZERO));
            let (step, way) = match zero.duration_since(before) {
                Ok(step) => (step, "forward, or the computer slept"),
                Err(error) => (error.duration(), "back"),
            };
            if step > CLOCK_STEP && self.record.lock().status.started.is_some() {
                let text = format!("the clock moved {} {way}", to_the_millisecond(step));
                self.event(EventCode::ClockStepped, "", &text);
                self.note(text);
                self.mark_gap();
            }
        }
    }
}
