//! A project finds the descriptions of its stations among its own and in the library.

use super::{Project, Station};
use crate::description::{Description, Library, Setting};

impl Library {
    /// Gives every description that the project can use, its own first.
    pub fn all<'a>(&'a self, project: &'a Project) -> impl Iterator<Item = &'a Description> {
        let is_overridden =
            |shared: &Description| project.instruments.iter().any(|own| own.model == shared.model);
        let shared = self.shared().iter().filter(move |shared| !is_overridden(shared));
        project.instruments.iter().chain(shared)
    }

    /// Finds the description of a model, whose name may be in other capitals.
    pub fn describe<'a>(&'a self, project: &'a Project, model: &str) -> Option<&'a Description> {
        self.all(project).find(|description| description.model.eq_ignore_ascii_case(model))
    }

    /// Finds a station's description by its model, or else by the identity recorded for it.
    pub(crate) fn description_of<'a>(
        &'a self,
        project: &'a Project,
        station: &Station,
    ) -> Option<&'a Description> {
        self.describe(project, &station.model).or(self.recognise(project, &station.identity))
    }

    /// Finds the description of the instrument that gave this `*IDN?` reply or module name.
    pub fn recognise<'a>(
        &'a self,
        project: &'a Project,
        identity: &str,
    ) -> Option<&'a Description> {
        self.all(project).find(|description| description.recognises(identity))
    }
}

impl Setting {
    /// Gives the user's ceiling for this setting: its own, or a lower one on the same quantity.
    pub fn ceiling(&self, station: &Station) -> Option<f64> {
        let ceilings =
            [&self.id, &self.ceiling_of].into_iter().filter_map(|id| station.ceilings.get(id));
        ceilings.copied().min_by(|a, b| a.abs().total_cmp(&b.abs()))
    }
}
