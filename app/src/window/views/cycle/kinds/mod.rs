//! Each kind of step has a file here, with its palette entry, its first values and its form.

mod shared;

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

// The files of the kinds take what a form is built of from here.
use egui::Ui;
use fieldbench_core::project::*;
use fieldbench_core::units;

pub(super) use self::measure::measure_on;
use self::shared::{channel_row, unit_row};
use crate::window::forms::choices::{Choices, Need};
use crate::window::forms::defaults::{can_be_swept, identity_query, made, variable_of};
use crate::window::forms::fields::*;
use crate::window::forms::formula;
use crate::window::kit::icons;
use crate::window::kit::widgets::{self, Field, form_row};
use crate::words::caption;

/// This is the palette. A test holds it to the kinds that core knows.
pub(super) const GROUPS: [(&str, &[Kind]); 4] = [
    ("Instruments", &[measure::KIND, set::KIND, do_action::KIND, capture::KIND]),
    ("Flow", &[sweep::KIND, wait::KIND, wait_until::KIND, repeat::KIND, if_else::KIND, ask::KIND]),
    ("Results", &[compute::KIND, check::KIND]),
    ("Direct I/O", &[raw::KIND, read_variable::KIND, write_variable::KIND]),
];

/// This is all that the window knows of a kind of step.
pub(super) struct Kind {
    pub(super) id: StepKind,
    pub(super) icon: &'static str,
    pub(super) name: &'static str,
    pub(super) purpose: &'static str,
    /// It makes a step that can run as it is, or says why the project can have none yet.
    new_step: fn(&Choices<'_>) -> Result<Step, String>,
    pub(super) form: fn(&mut Ui, &Choices<'_>, &mut Action),
    /// It says what the step's channel would be called after the step.
    channel_name: fn(&Choices<'_>, &Action) -> Option<String>,
}

impl Kind {
    pub(super) fn all() -> impl Iterator<Item = &'static Self> {
        GROUPS.iter().flat_map(|(_, kinds)| *kinds)
    }

    pub(super) fn of(action: &Action) -> Option<&'static Self> {
        Self::all().find(|kind| kind.id == action.kind())
    }

    pub(super) fn new_step(&self, choices: &Choices<'_>) -> Result<Step, String> {
        (self.new_step)(choices).map(|step| choices.named(step))
    }
}

impl Choices<'_> {
    /// Says what a channel would be called after the step that gives it.
    pub(super) fn natural_name(&self, action: &Action) -> Option<String> {
        (Kind::of(action)?.channel_name)(self, action).map(|name| name.replace(['{', '}'], ""))
    }

    /// Gives the step's channel its natural name, numbered if that is taken.
    pub(super) fn named(&self, mut step: Step) -> Step {
        let name = self.natural_name(&step.action).map(|stem| self.unused_channel(&stem));
        if let (Some(name), Some(channel)) = (name, step.action.channel_mut()) {
            *channel = name;
        }
        step
    }
}
