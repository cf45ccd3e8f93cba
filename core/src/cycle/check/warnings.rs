//! What does not keep a project from running, but may not do what its author thinks.

use std::collections::HashSet;

use super::Problem;
use crate::description::Library;
use crate::files::Place;
use crate::formula::Formula;
use crate::project::{Action, AlarmAction, Points, Project, ProjectFile, Severity, Watch};
use crate::units;

impl Project {
    /// Protections that are weaker than they look.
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
            let is_measured =
                |name: &str| channels.iter().any(|it| it.name == name && !it.unit.is_empty());
            for (address, step) in cycle.enabled_steps() {
                if let Action::Check(check) = &step.action
                    && (check.low, check.high) == (None, None)
                    && Formula::parse(&check.formula)
                        .is_ok_and(|it| !it.compares() && it.names().any(is_measured))
                {
                    let text = format!(
                        "the check \"{}\" has no limit and compares nothing, so all but 0 passes",
                        check.channel
                    );
                    warnings.push(Problem::new(cycle.place_of(index, &address), text));
                }
            }
        }
        warnings
    }
}

impl ProjectFile {
    /// The values that steps would give to outputs, although the file does not state them.
    pub fn assumptions(&self) -> Vec<Problem> {
        let spelled: HashSet<Place> = Place::all_in(self.text()).collect();
        let mut assumptions = Vec::new();
        for (index, cycle) in self.project.cycles.iter().enumerate() {
            for (address, step) in cycle.enabled_steps() {
                let place = cycle.place_of(index, &address).field("do");
                let is_left_out = |place: &Place, field| !spelled.contains(&place.field(field));
                let text = match &step.action {
                    Action::Sweep(sweep) => {
                        let (Points::Linear(span) | Points::Logarithmic(span)) = &sweep.points
                        else {
                            continue;
                        };
                        let points = place.field("points");
                        let fields: Vec<_> = match is_left_out(&place, "points") {
                            true => vec!["points"],
                            false => ["from", "to", "count"]
                                .into_iter()
                                .filter(|it| is_left_out(&points, it))
                                .collect(),
                        };
                        if fields.is_empty() {
                            continue;
                        }
                        format!(
                            "the sweep \"{}\" has no `{}`, so {} points from {} to {} are assumed",
                            sweep.channel,
                            fields.join("` or `"),
                            span.count,
                            units::exact(span.from),
                            units::exact(span.to)
                        )
                    }
                    Action::Set(_) | Action::WriteVariable(_) if is_left_out(&place, "value") => {
                        "this step has no `value`, so 0 is assumed".into()
                    }
                    _ => continue,
                };
                assumptions.push(Problem::new(place, text));
            }
        }
        assumptions
    }
}
