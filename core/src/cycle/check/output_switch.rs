//! A cycle that sets a supply and never switches it would log a dead output, or leave a live one.

use std::fmt;

use crate::cycle::steps::behaviour;
use crate::description::{Library, Protocol, Setting, ValueKind};
use crate::project::{Action, Cycle, Project, Section, Set, Station, Step, StepAddress, Value};

/// A description gives this id to the switch of all its outputs.
const SWITCH: &str = "output";

/// This is a supply that a cycle sets and never switches. It reads as "sets X, but never…".
#[derive(Clone, Debug, PartialEq)]
pub struct UnswitchedOutput {
    label: String,
    pub(super) first_step: StepAddress,
    setup: Vec<Step>,
    cleanup: Step,
}

impl UnswitchedOutput {
    /// Adds steps that lower the levels and switch on in the set-up, and off in the clean-up.
    pub fn mend(&self, cycle: &mut Cycle) {
        cycle.setup.extend_from_slice(&self.setup);
        cycle.cleanup.insert(0, self.cleanup.clone());
    }
}

impl fmt::Display for UnswitchedOutput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "sets {}, but never switches its output on or off", self.label)
    }
}

impl Project {
    /// Finds the supplies whose levels the cycle sets without ever switching their outputs.
    pub fn unswitched_outputs(&self, cycle: &Cycle, library: &Library) -> Vec<UnswitchedOutput> {
        let unswitched = self.stations().filter_map(|found| {
            let known = library.describe(self, &found.station.model)?;
            let has_switch = matches!(known.setting(SWITCH)?.kind, ValueKind::Switch);
            let is_supply = has_switch && known.protocol == Protocol::Scpi;
            is_supply.then(|| unswitched(cycle, found.station, &known.settings))?
        });
        unswitched.collect()
    }
}

fn unswitched(cycle: &Cycle, station: &Station, settings: &[Setting]) -> Option<UnswitchedOutput> {
    let steps = cycle.enabled_steps().into_iter();
    let own = steps.filter(|(_, step)| step.action.station() == Some(&station.id));
    let own: Vec<_> = own.map(|(at, step)| (at, behaviour(&step.action).facts())).collect();
    if own.iter().any(|(_, facts)| facts.may_switch || facts.setting == Some(SWITCH)) {
        return None;
    }
    let first_change = |level: &Setting| {
        let found = own.iter().find(|(_, facts)| facts.setting == Some(&level.id));
        found.map(|(at, _)| at).filter(|at| at.section != Section::Cleanup)
    };
    let levels = || settings.iter().filter(|it| it.output && it.limits_at(station).is_some());
    let first_step = levels().filter_map(first_change).min()?.clone();
    let set = |setting: &str, value| {
        let (station, setting) = (station.id.clone(), setting.into());
        Step::from(Action::Set(Set { station, setting, value, ..Set::default() }))
    };
    // Switching on must not bring back the level that an earlier run left.
    let unset =
        levels().filter(|it| first_change(it).is_some_and(|at| at.section == Section::Body));
    let lowered = unset.map(|level| set(&level.id, level.starting_value(station)));
    let [on, cleanup] = [true, false].map(|state| set(SWITCH, Value::Switch(state)));
    let setup = lowered.chain([on]).collect();
    Some(UnswitchedOutput { label: station.label().into(), first_step, setup, cleanup })
}
