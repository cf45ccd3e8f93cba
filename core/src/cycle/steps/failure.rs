//! What a step's failure means for the rest of the run.

use std::rc::Rc;

use fieldbench_wire::scpi;

use super::{Flow, Halt};
use crate::base::event::EventCode;
use crate::cycle::runner::Runner;
use crate::description::Protocol;
use crate::instrument::{Reason, may_drive_output};
use crate::project::{Action, OnFailure, Raw, Section, Step, StepAddress};

impl Runner {
    /// Gives the channels of a step that is left out their reason.
    pub(super) fn skip(self: &Rc<Self>, step: &Step, section: Section) {
        if let Some(channel) = step.action.channel().filter(|channel| !self.has_cell(channel)) {
            self.fail_check_if_any(&step.action);
            self.log_now(channel, Err(Reason::Skipped));
        }
        let inside = step.action.branches().into_iter().flat_map(|(_, steps)| steps);
        inside.filter(|step| self.is_due(step, section)).for_each(|step| self.skip(step, section));
    }

    fn fail_check_if_any(&self, action: &Action) {
        if let Action::Check(check) = action {
            self.record.lock().status.checks_failed += 1;
            self.event(
                EventCode::CheckFailed,
                &check.channel,
                "FAIL: not checked, as an earlier step failed",
            );
        }
    }

    pub(super) fn after_failure(
        &self,
        address: &StepAddress,
        step: &Step,
        reason: &Reason,
    ) -> Flow {
        let name = step.action.summary(&self.project, self.lab.library());
        let gives_a_value = matches!(
            step.action,
            Action::Measure(_) | Action::ReadVariable(_) | Action::Compute(_)
        ) || matches!(&step.action, Action::Raw(raw) if !raw.channel.is_empty());
        let is_held = *reason == Reason::OutputsHeld;
        // A failed reading has its reason in its row already.
        if !gives_a_value {
            self.note(format!("{name}: {reason}"));
        }
        if !gives_a_value && !is_held && !matches!(reason, Reason::Offline(_)) {
            self.event(EventCode::StepFailed, &name, &reason.to_string());
        }
        let is_sweep = matches!(step.action, Action::Sweep(_));
        let carries_on = gives_a_value
            || matches!(step.action, Action::Capture(_))
            || (is_held && !is_sweep)
            || self.is_deferred(address.section, step, reason);
        if address.section == Section::Cleanup && !carries_on {
            self.unsafe_ending
                .replace(Some(format!("the clean-up step \"{name}\" failed: {reason}")));
        }
        let usual = match address.section {
            _ if carries_on => OnFailure::Continue,
            Section::Setup => OnFailure::StopRun,
            _ => OnFailure::SkipRest,
        };
        self.halt_for(address, step, usual, || format!("{name}: {reason}"))
    }

    pub(super) fn halt_for(
        &self,
        address: &StepAddress,
        step: &Step,
        usual: OnFailure,
        cause: impl Fn() -> String,
    ) -> Flow {
        match if step.on_failure == OnFailure::Usual { usual } else { step.on_failure } {
            _ if address.section == Section::Cleanup => Ok(()),
            OnFailure::StopRun => Err(Halt::StopRun(cause())),
            OnFailure::SkipRest => Err(Halt::SkipRest),
            OnFailure::Usual | OnFailure::Continue => Ok(()),
        }
    }

    /// A set-up step that drives no output is sent when its silent instrument returns, before any reading.
    fn is_deferred(&self, section: Section, step: &Step, reason: &Reason) -> bool {
        section == Section::Setup && reason.is_loss_of_contact() && self.is_restorable(&step.action)
    }

    pub(super) fn is_restorable(&self, action: &Action) -> bool {
        let Some(instrument) = action.station().and_then(|id| self.lab.instrument(id).ok()) else {
            return false;
        };
        let description = instrument.0.description();
        match action {
            // A module keeps its settings when off, and a message for one cannot be made while it is silent.
            Action::Set(set) => description
                .filter(|known| known.protocol != Protocol::Adam)
                .is_some_and(|known| known.setting(&set.setting).is_some_and(|it| !it.output)),
            Action::Raw(Raw { message, .. }) => {
                !scpi::is_query(message.as_bytes())
                    && (description.is_some_and(|known| !known.is_source())
                        || !may_drive_output(message.as_bytes()))
            }
            _ => false,
        }
    }
}
