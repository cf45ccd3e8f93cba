//! A step sees these contexts while it is worded, checked, predicted and run.

mod check;
mod grouping;
mod plan;
mod run;

pub(in crate::cycle) use self::check::{Checker, Verdict, require};
pub(in crate::cycle) use self::plan::StepPlan;
pub(in crate::cycle) use self::run::{Halt, Sequencer, StepContext, Work};
use crate::description::{Description, Library};
use crate::project::{Action, Project, Station, StationId};

/// This is what the project knows of the station that a step talks to.
pub(in crate::cycle) struct Subject<'a> {
    pub(super) station: Option<&'a Station>,
    pub(super) description: Option<&'a Description>,
    /// It is the station's label, or its id if the project lacks it, or empty for a step with none.
    pub(super) name: &'a str,
}

impl<'a> Subject<'a> {
    pub(super) fn of(action: &'a Action, project: &'a Project, library: &'a Library) -> Self {
        let station = action.station().and_then(|id| project.station(id)).map(|it| it.station);
        let description = station.and_then(|station| library.describe(project, &station.model));
        let id = action.station().map_or("", StationId::as_str);
        Self { station, description, name: station.map_or(id, Station::label) }
    }

    /// Gives the label that `find` looks up in the description, or else the id.
    pub(super) fn label(
        &self,
        id: &'a str,
        find: impl Fn(&'a Description) -> Option<&'a String>,
    ) -> &'a str {
        self.description.and_then(find).filter(|label| !label.is_empty()).map_or(id, |label| label)
    }
}
