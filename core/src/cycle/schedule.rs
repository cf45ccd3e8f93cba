//! A run's set-up, and its passes on a fixed grid.

use std::rc::Rc;
use std::time::Duration;

use fieldbench_wire::Instant;

use super::runner::Runner;
use super::steps::Halt;
use super::{Outcome, Phase};
use crate::base::event::EventCode;
use crate::project::{End, Section};
use crate::units;

pub(super) fn to_the_millisecond(span: Duration) -> String {
    units::format_duration(Duration::from_millis(
        u64::try_from(span.as_millis()).unwrap_or(u64::MAX),
    ))
}

impl Runner {
    pub(super) async fn run_as_row(self: &Rc<Self>, section: Section) -> Result<(), Outcome> {
        self.begin_row();
        let outcome = self.run_section(section).await;
        if let Err(Halt::StopRun(cause)) = outcome {
            return Err(Outcome::Failed(cause));
        }
        self.end_row();
        Ok(())
    }

    pub(super) async fn set_up_and_repeat(self: &Rc<Self>) -> Result<(), Outcome> {
        self.enter(Phase::SettingUp);
        self.run_as_row(Section::Setup).await?;
        // What fails from here on is tried again in the first pass.
        self.context.is_careful.set(false);
        self.configure_ahead().await;
        self.enter(Phase::Running);
        let first = self.lab.now();
        let end = match self.cycle.end {
            End::After(span) => Some(first + span),
            _ => None,
        };
        let (mut slot, mut last_took, buses) = (first, None, self.lab.all_buses());
        for pass in 1.. {
            self.pass.set(pass);
            self.record.lock().status.pass = pass;
            for bus in &buses {
                bus.spare_time.begin_pass(self.lab.now(), last_took, self.cycle.period);
                bus.await_free_wire().await;
            }
            let began = self.lab.now();
            self.run_as_row(Section::Body).await?;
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
            last_took = Some(took);
            buses.iter().for_each(|bus| bus.spare_time.end_pass(self.lab.now(), slot));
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
        let missed = u32::try_from(missed).unwrap_or(u32::MAX);
        if (took > period || missed > 0) && !was_held_up {
            self.record.lock().status.overruns += 1;
            let skipped = if missed > 0 { format!("; {missed} skipped") } else { String::new() };
            let text = format!(
                "pass {} took {}, with a period of {}{skipped}",
                self.pass.get(),
                to_the_millisecond(took),
                to_the_millisecond(period)
            );
            self.event(EventCode::Overrun, &self.cycle.name, &text);
        }
        slot + period.saturating_mul(missed.saturating_add(1))
    }
}
