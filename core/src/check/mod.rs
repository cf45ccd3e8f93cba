//! Finds the mistakes in a project before anything is sent.

mod alarms;
mod network;
mod steps;
mod warnings;

pub(crate) use network::structure;

use crate::description::Library;
use crate::files::Place;
use crate::project::Project;

/// A mistake, and where in the project it is.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{text}")]
#[non_exhaustive]
pub struct Problem {
    pub place: Place,
    pub text: String,
}

impl Problem {
    pub(crate) fn new(place: Place, text: impl Into<String>) -> Self {
        Self { place, text: text.into() }
    }
}

impl Project {
    /// Every mistake, in the order of the file.
    pub fn problems(&self, library: &Library) -> Vec<Problem> {
        self.problems_in(library, 0..self.cycles.len())
    }

    /// The mistakes that keep this cycle from running: its own, and those outside any cycle.
    pub fn problems_for(&self, library: &Library, cycle: usize) -> Vec<Problem> {
        self.problems_in(library, cycle..cycle + 1)
    }

    fn problems_in(&self, library: &Library, cycles: std::ops::Range<usize>) -> Vec<Problem> {
        let mut problems = structure(self);
        network::check(self, library, &mut problems);
        cycles.for_each(|cycle| steps::check(self, library, cycle, &mut problems));
        alarms::check(self, library, &mut problems);
        for (index, description) in self.instruments.iter().enumerate() {
            problems
                .extend(description.problems(&Place::default().field("instruments").index(index)));
        }
        problems
    }
}
