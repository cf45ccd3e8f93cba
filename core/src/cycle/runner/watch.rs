//! The runner looks here at what changes during a run without any step.

use std::time::Duration;

use fieldbench_wire::Instant;

use super::Runner;
use crate::base::csv_format::CLOCK_STEP_NOTE;
use crate::base::event::EventCode;
use crate::cycle::schedule::to_the_millisecond;
use crate::cycle::{Outcome, Phase};

/// The log's health, shelved alarms and the calendar clock are looked at this often.
pub(super) const WATCH_PERIOD: Duration = Duration::from_millis(500);
/// This much difference between the two clocks is a step, and no drift.
const CLOCK_STEP: Duration = Duration::from_secs(2);

impl Runner {
    pub(super) async fn watch(&self) {
        let clock = self.lab.clock();
        let (mut zero, mut lines_lost) = (clock.calendar(Instant::ZERO), 0);
        loop {
            clock.sleep(WATCH_PERIOD).await;
            self.alarms.unshelve_due();
            self.alarms.tell_of_rescues();
            if self.journal.live.lock().status.phase == Phase::Running {
                self.alarms.raise_blind();
            }
            if self.lab.is_leaving() {
                self.controls.stop(Outcome::Stopped);
            }
            // Before the start time no event brings this up to date.
            if self.was_switched_off() {
                self.journal.live.lock().status.outputs_held = self.lab.outputs_held().get();
            }
            let writing = self.journal.write_status();
            if writing.fault.is_none() && writing.lines_lost > lines_lost {
                let count = writing.lines_lost - lines_lost;
                let text =
                    format!("{count} lines of the log were lost while it could not be written");
                self.journal.event(EventCode::LogLinesLost, "", &text);
                lines_lost = writing.lines_lost;
            }
            self.alarms.set_log_fault(writing.fault);
            let before = std::mem::replace(&mut zero, clock.calendar(Instant::ZERO));
            let (step, way) = match zero.duration_since(before) {
                Ok(step) => (step, "forward, or the computer slept"),
                Err(error) => (error.duration(), "back"),
            };
            if step > CLOCK_STEP && self.journal.live.lock().status.started.is_some() {
                let text = format!("{CLOCK_STEP_NOTE} {} {way}", to_the_millisecond(step));
                self.journal.event(EventCode::ClockStepped, "", &text);
                self.steps.rows.note(text);
                self.journal.mark_gap();
            }
        }
    }
}
