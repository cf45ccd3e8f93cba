//! This module finds the mistakes in a project before anything is sent.

mod alarms;
mod network;
mod output_switch;
mod steps;
mod warnings;

pub use self::output_switch::UnswitchedOutput;
use crate::description::Library;
use crate::files::{Place, Problem};
use crate::project::{Project, structure};

impl Project {
    /// Gives every mistake, in the order of the file.
    pub fn problems(&self, library: &Library) -> Vec<Problem> {
        self.problems_in(library, 0..self.cycles.len())
    }

    /// Gives the mistakes that keep this cycle from running: its own, and those outside any cycle.
    pub fn problems_for(&self, library: &Library, cycle: usize) -> Vec<Problem> {
        self.problems_in(library, cycle..cycle + 1)
    }

    fn problems_in(&self, library: &Library, cycles: std::ops::Range<usize>) -> Vec<Problem> {
        let mut problems = structure::problems(self);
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
