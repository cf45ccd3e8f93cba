//! Each kind of step has a file here that says how it is checked, worded, predicted and run.

mod context;

mod ask;
mod capture;
mod check;
mod compute;
mod do_action;
mod if_else;
mod measure;
mod raw;
mod read_variable;
mod repeat;
mod set;
mod sweep;
mod wait;
mod wait_until;
mod write_variable;

// The files of the kinds take their common names from here.
use std::collections::HashSet;

pub(super) use self::context::{Checker, Sequencer, Verdict, require};
use self::context::{Halt, StepContext, StepPlan, Subject, Work};
use super::journal::Journal;
use crate::base::event::EventCode;
use crate::description::{Description, Library, Protocol, ValueKind};
use crate::files::Place;
use crate::instrument::{LockedInstrument, Reading, Reason};
use crate::project::*;
use crate::protocol::Request;

pub(super) fn behaviour(action: &Action) -> &dyn Behaviour {
    match action {
        Action::Measure(it) => it,
        Action::Set(it) => it,
        Action::Do(it) => it,
        Action::Wait(it) => it,
        Action::WaitUntil(it) => it,
        Action::Sweep(it) => it,
        Action::Repeat(it) => it,
        Action::If(it) => it,
        Action::Compute(it) => it,
        Action::Check(it) => it,
        Action::Capture(it) => it,
        Action::Raw(it) => it,
        Action::ReadVariable(it) => it,
        Action::WriteVariable(it) => it,
        Action::Ask(it) => it,
    }
}

/// This is all that core knows of a kind of step. With the defaults a step runs alone and in its
/// place, is never sent a second time, and holds up the steps after it if it fails.
pub(super) trait Behaviour {
    /// Finds its first mistake. Its channel and the steps inside it are checked for it.
    fn check(&self, checker: &Checker<'_>) -> Verdict;

    /// Says in one line what it does.
    fn summary(&self, subject: &Subject<'_>) -> String;

    /// Books the time that it takes when nothing fails.
    fn predict(&self, plan: &mut StepPlan<'_, '_>);

    fn run<'a>(&'a self, cx: &'a StepContext<'a>) -> Work<'a>;

    fn facts(&self) -> Facts<'_> {
        Facts::default()
    }

    /// Gives the unit of its channel.
    fn unit<'a>(&'a self, _: &Subject<'a>) -> Option<&'a str> {
        None
    }

    /// Tells whether another try can neither do something twice nor miss what a query cleared.
    fn is_repeatable(&self, _: &Subject<'_>) -> bool {
        false
    }

    /// Tells whether, in the set-up, it drives no output and may be sent whenever its instrument
    /// returns.
    fn is_restorable(&self, _: Option<&Description>) -> bool {
        false
    }

    /// Takes note that it is left out, as an earlier step failed.
    fn skipped(&self, _: &Journal) {}

    /// Gives a step that fills its channel and drives nothing, for the trial of another step.
    fn stand_in(&self) -> Option<Action> {
        None
    }

    /// Says why it may not do what its author thinks.
    fn warning(&self, _: &[Channel]) -> Option<String> {
        None
    }

    /// Says what it would give an output, although the file at this place does not state it.
    fn assumption(&self, _: &Place, _spelled: &HashSet<Place>) -> Option<String> {
        None
    }
}

/// These are the liberties that may be taken with a step. By default there are none.
#[derive(Clone, Copy, Default)]
pub(super) struct Facts<'a> {
    /// It changes nothing, so it may be under way together with other readings.
    only_reads: bool,
    /// It is given its retries, as far as they cannot do anything twice.
    is_retried: bool,
    /// Its cell tells the reason for a failure, so no note or event does.
    fails_in_its_cell: bool,
    /// Later steps do not depend on it, so by default they go on if it fails.
    is_independent: bool,
    /// Later steps go on when it is refused because all outputs are held off.
    yields_to_hold: bool,
    /// It fails only if it talks to a station.
    never_fails_alone: bool,
    /// It waits for a condition or a person, until its timeout.
    is_open_ended: bool,
    /// It is run as it is when the trial of another step needs its channel.
    pub(super) serves_trials: bool,
    /// It may switch an output, so its supply is spared the warning of never being switched.
    pub(super) may_switch: bool,
    /// It changes the setting with this id.
    pub(super) setting: Option<&'a str>,
    /// Its instrument can be set up for this ahead of the first pass.
    measurement: Option<&'a Measure>,
}

impl Facts<'_> {
    /// These suit a step whose only work is to give its channel a value.
    fn of_result() -> Self {
        Self {
            fails_in_its_cell: true,
            is_independent: true,
            serves_trials: true,
            ..Self::default()
        }
    }

    fn of_reading() -> Self {
        Self { only_reads: true, is_retried: true, ..Self::of_result() }
    }

    /// These suit a step that sends one command.
    fn of_command() -> Self {
        Self { is_retried: true, yields_to_hold: true, ..Self::default() }
    }

    fn may_retry(self, reason: &Reason, is_repeatable: impl FnOnce() -> bool) -> bool {
        self.is_retried
            && match self.only_reads {
                true => matches!(reason, Reason::Offline(_)) || is_repeatable(),
                false => !reason.may_have_acted(),
            }
    }
}

impl Action {
    /// Says in one line what the step does.
    pub fn summary(&self, project: &Project, library: &Library) -> String {
        behaviour(self).summary(&Subject::of(self, project, library))
    }

    /// Tells whether a step's timeout means anything to it.
    pub fn takes_timeout(&self) -> bool {
        self.station().is_some() || behaviour(self).facts().is_open_ended
    }

    /// Tells what [`OnFailure::Usual`] means for it, or `None` if there is nothing to choose.
    pub fn usual_on_failure(&self, section: Section) -> Option<OnFailure> {
        let facts = behaviour(self).facts();
        match section {
            _ if facts.never_fails_alone && self.station().is_none() => None,
            Section::Cleanup => None,
            _ if facts.is_independent => Some(OnFailure::Continue),
            Section::Setup => Some(OnFailure::StopRun),
            Section::Body => Some(OnFailure::SkipRest),
        }
    }
}

impl Project {
    /// Gives a cycle's channels, in the order of their first steps.
    pub fn channels(&self, cycle: &Cycle, library: &Library) -> Vec<Channel> {
        let mut seen = HashSet::new();
        let actions = cycle.enabled_steps().into_iter().map(|(_, step)| &step.action);
        let channels = actions.filter_map(|action| {
            let name = action.channel().filter(|name| seen.insert(*name))?;
            let unit = self.unit_of(action, library).into();
            Some(Channel { name: name.into(), unit, station: action.station().cloned() })
        });
        channels.collect()
    }

    pub(super) fn unit_of<'a>(&'a self, action: &'a Action, library: &'a Library) -> &'a str {
        behaviour(action).unit(&Subject::of(action, self, library)).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_kind_that_states_no_facts_is_never_tried_again() {
        let unsent = Reason::Skipped;
        assert!(Facts::of_command().may_retry(&unsent, || false));
        assert!(!Facts::default().may_retry(&unsent, || true));
    }
}
