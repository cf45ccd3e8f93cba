//! This decides what a step's failure means for the rest of the run.

use super::{Flow, Halt, Sequencer, StepContext};
use crate::base::event::EventCode;
use crate::cycle::steps::behaviour;
use crate::instrument::{Reading, Reason};
use crate::project::{OnFailure, Section, Step};

impl Sequencer {
    /// Gives the channels of a step that is left out their reason.
    pub(super) fn skip(&self, step: &Step, section: Section) {
        if let Some(channel) = step.action.channel().filter(|it| !self.rows.has_cell(it)) {
            behaviour(&step.action).skipped(&self.journal);
            self.log(channel, Reading::new(self.journal.lab.now(), Err(Reason::Skipped)));
        }
        self.skip_inside(step, section);
    }

    fn skip_inside(&self, step: &Step, section: Section) {
        let inside = step.action.branches().into_iter().flat_map(|(_, steps)| steps);
        inside.filter(|step| self.is_due(step, section)).for_each(|step| self.skip(step, section));
    }
}

impl StepContext<'_> {
    /// Leaves out the steps inside this one, and gives their channels the reason.
    pub(crate) fn skip_inside(&self) {
        self.run.skip_inside(self.step, self.address.section);
    }

    /// Tells of the step's failure, and decides whether the steps after it go on.
    pub(crate) fn fail(&self, reason: &Reason) -> Flow {
        let (action, section) = (&self.step.action, self.address.section);
        let name = action.summary(&self.run.project, self.journal.lab.library());
        let facts = behaviour(action).facts();
        let is_held = *reason == Reason::OutputsHeld;
        if !facts.fails_in_its_cell {
            self.rows.note(format!("{name}: {reason}"));
            if !is_held && !matches!(reason, Reason::Offline(_)) {
                self.journal.event(EventCode::StepFailed, &name, &reason.to_string());
            }
        }
        // Such a step is sent when its silent instrument returns, before any reading.
        let is_deferred = reason.is_loss_of_contact() && self.is_restored();
        let carries_on = facts.is_independent || (is_held && facts.yields_to_hold) || is_deferred;
        if section == Section::Cleanup && !carries_on {
            let cause = format!("the clean-up step \"{name}\" failed: {reason}");
            self.run.controls.end_unsafely(cause);
        }
        let usual = match section {
            _ if carries_on => OnFailure::Continue,
            Section::Setup => OnFailure::StopRun,
            _ => OnFailure::SkipRest,
        };
        self.halt(usual, || format!("{name}: {reason}"))
    }

    /// Goes by the step's own choice for a failure, or else by `usual`.
    pub(crate) fn halt(&self, usual: OnFailure, cause: impl Fn() -> String) -> Flow {
        match if self.step.on_failure == OnFailure::Usual { usual } else { self.step.on_failure } {
            _ if self.address.section == Section::Cleanup => Ok(()),
            OnFailure::StopRun => Err(Halt::StopRun(cause())),
            OnFailure::SkipRest => Err(Halt::SkipRest),
            OnFailure::Usual | OnFailure::Continue => Ok(()),
        }
    }
}
