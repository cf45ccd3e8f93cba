//! A warning is of what lets a project run, but may not do what its author thinks.

use std::collections::HashSet;

use super::Problem;
use crate::cycle::steps::behaviour;
use crate::description::Library;
use crate::files::Place;
use crate::project::{AlarmAction, Project, ProjectFile, Severity, Watch};

impl Project {
    /// Tells of protections that are weaker than they look, and of supplies never switched.
    pub fn warnings(&self, library: &Library) -> Vec<Problem> {
        let mut warnings = Vec::new();
        let in_service =
            || self.alarms.iter().enumerate().filter(|(_, alarm)| !alarm.out_of_service);
        let place = |index| Place::default().field("alarms").index(index);
        if let Some((index, alarm)) =
            in_service().find(|(_, it)| it.actions.contains(&AlarmAction::AllOutputsOff))
        {
            for station in self.stations().map(|found| found.station) {
                let doubt = match library.description_of(self, station) {
                    None if station.may_hide_outputs() => "it has no description",
                    Some(known) if known.is_source() && !known.safe_except.is_empty() => {
                        "its description does not cover every output"
                    }
                    _ => continue,
                };
                let text = format!(
                    "alarm \"{}\": All outputs off may NOT switch off {}, as {doubt}; if it has outputs, switch them off in the clean-up",
                    alarm.name,
                    station.label()
                );
                warnings.push(Problem::new(place(index), text));
            }
        }
        for (index, alarm) in in_service() {
            let protects = alarm.severity == Severity::Critical && !alarm.actions.is_empty();
            if protects && alarm.blind_limit.is_none() && !matches!(alarm.when, Watch::Lost(_)) {
                let text = format!(
                    "alarm \"{}\": it does nothing while its readings fail; with `blind_limit: \"10s\"` it acts then too",
                    alarm.name
                );
                warnings.push(Problem::new(place(index), text));
            }
        }
        for (index, cycle) in self.cycles.iter().enumerate() {
            let channels = self.channels(cycle, library);
            for (address, step) in cycle.enabled_steps() {
                let text = behaviour(&step.action).warning(&channels);
                warnings
                    .extend(text.map(|text| Problem::new(cycle.place_of(index, &address), text)));
            }
            for output in self.unswitched_outputs(cycle, library) {
                let text = format!("this cycle {output}");
                warnings.push(Problem::new(cycle.place_of(index, &output.first_step), text));
            }
        }
        warnings
    }
}

impl ProjectFile {
    /// Tells of values that steps would give to outputs, although the file does not state them.
    pub fn assumptions(&self) -> Vec<Problem> {
        let spelled: HashSet<Place> = Place::all_in(self.text()).collect();
        let mut assumptions = Vec::new();
        for (index, cycle) in self.project.cycles.iter().enumerate() {
            for (address, step) in cycle.enabled_steps() {
                let place = cycle.place_of(index, &address).field("do");
                let value =
                    step.action.value_fields().find(|it| !spelled.contains(&place.field(it)));
                let text =
                    value.map(|field| format!("this step has no `{field}`, so 0 is assumed"));
                let text = text.or_else(|| behaviour(&step.action).assumption(&place, &spelled));
                assumptions.extend(text.map(|text| Problem::new(place, text)));
            }
        }
        assumptions
    }
}
