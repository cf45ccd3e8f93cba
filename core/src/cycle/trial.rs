//! A trial runs one step by itself, after the steps that its formulas need.

use std::time::Duration;

use super::steps::behaviour;
use super::{Outcome, Run};
use crate::base::event::EventKind;
use crate::formula::Formula;
use crate::project::{Cycle, End, Step, StepAddress};
use crate::units;

const MOST_EVENTS_TOLD: usize = 6;

/// This tells what came of a trial, apart from its channels' values and its outcome.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TrialReport {
    /// It ran to its end, and no step, reading or check failed.
    pub succeeded: bool,
    /// These tell of its failures, checks and alarms, and after a success of its notes and time.
    pub remarks: Vec<String>,
}

impl Cycle {
    /// Makes a cycle of one pass that tries this step, with no set-up or clean-up.
    pub fn trial_of(&self, address: &StepAddress) -> Option<Self> {
        let (step, mut body) =
            (Step { disabled: false, ..self.step(address)?.clone() }, Vec::new());
        self.add_with_needs(step, &mut Vec::new(), &mut body);
        let (period, end) = (Duration::ZERO, End::Passes(1));
        Some(Self { name: "Trial".into(), period, end, body, ..Self::default() })
    }

    /// Adds the step, after the readings and results that its formulas need.
    fn add_with_needs(&self, mut step: Step, given: &mut Vec<String>, body: &mut Vec<Step>) {
        given.extend(step.action.channels_within());
        let mut needs = Vec::new();
        step.action.visit_mut(&mut |action| {
            for formula in action.formulas_mut().filter_map(|text| Formula::parse(text).ok()) {
                needs.extend(formula.names().map(str::to_owned));
            }
        });
        for name in needs {
            if let Some(source) = self.source_of(&name).filter(|_| !given.contains(&name)) {
                self.add_with_needs(source, given, body);
            }
        }
        body.push(step);
    }

    fn source_of(&self, channel: &str) -> Option<Step> {
        let mut actions = self.enabled_steps().into_iter().map(|(_, step)| &step.action);
        let action = actions.find(|action| action.channel() == Some(channel))?;
        let itself = behaviour(action).facts().serves_trials.then(|| action.clone());
        itself.or_else(|| behaviour(action).stand_in()).map(Step::from)
    }
}

impl Run {
    /// Sums up a run of a cycle that [`Cycle::trial_of`] made.
    pub fn trial_report(&self) -> TrialReport {
        let (status, events) = (self.status(), self.events(0));
        let of_kind = |kind| events.iter().filter(move |event| event.kind == kind);
        let told = [EventKind::Failure, EventKind::Check, EventKind::Alarm].map(of_kind);
        let told = told.into_iter().flatten().take(MOST_EVENTS_TOLD);
        let mut remarks: Vec<_> = told.map(|it| format!("{}: {}", it.subject, it.text)).collect();
        let succeeded = status.outcome() == Some(&Outcome::Completed)
            && status.missed() + status.checks_failed == 0
            && of_kind(EventKind::Failure).next().is_none();
        if let Some(time) = status.pass_time.filter(|_| succeeded) {
            let last_row = self.rows(status.rows.saturating_sub(1)).pop();
            remarks.extend(last_row.map(|row| row.notes).filter(|notes| !notes.is_empty()));
            remarks.push(format!("Done in {}.", units::rough_duration(time)));
        }
        TrialReport { succeeded, remarks }
    }
}
