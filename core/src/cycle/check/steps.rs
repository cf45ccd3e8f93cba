//! This finds the mistakes in a cycle and its steps.

use super::Problem;
use crate::base::csv_format::FIXED_COLUMNS;
use crate::cycle::steps::{Checker, Verdict, behaviour, require};
use crate::description::Library;
use crate::files::Place;
use crate::project::{Action, End, Project, Section, StepAddress};

const MAX_NAME_LENGTH: usize = 100;
/// Steps go this deep inside other steps.
const MAX_NESTING: usize = 8;

pub(super) fn check(
    project: &Project,
    library: &Library,
    index: usize,
    problems: &mut Vec<Problem>,
) {
    let place = Place::default().field("cycles").index(index);
    let Some(cycle) = project.cycles.get(index) else {
        return problems.push(Problem::new(place, "the project has no cycle to run"));
    };
    let channels = project.channels(cycle, library).into_iter().map(|c| (c.name, c.unit)).collect();
    let checker = Checker { project, library, channels };
    let steps = cycle.enabled_steps();
    for (address, step) in &steps {
        let verdict = check_step(&checker, address, &step.action);
        problems
            .extend(verdict.err().map(|text| Problem::new(cycle.place_of(index, address), text)));
    }
    if steps.iter().all(|(address, _)| address.section != Section::Body) {
        problems.push(Problem::new(place.field("body"), "the cycle has no step to repeat"));
    }
    let end = match &cycle.end {
        End::When(condition) => checker.formula(condition),
        End::Passes(count) => require(*count > 0, "a run has at least one pass"),
        End::Never | End::After(_) => Ok(()),
    };
    problems.extend(end.err().map(|text| Problem::new(place.field("end"), text)));
}

fn check_step(checker: &Checker<'_>, address: &StepAddress, action: &Action) -> Verdict {
    require(address.inside.len() <= MAX_NESTING, format!("steps nest at most {MAX_NESTING} deep"))?;
    behaviour(action).check(checker)?;
    let Some(name) = action.channel() else { return Ok(()) };
    require(!name.trim().is_empty(), "the channel needs a name")?;
    let unit = checker.project.unit_of(action, checker.library);
    let is_one_line = !name.chars().chain(unit.chars()).any(char::is_control);
    require(
        is_one_line && name.chars().count() <= MAX_NAME_LENGTH,
        "a channel's name is one line of up to 100 characters",
    )?;
    let is_twin = |other: &String| other != name && other.trim() == name.trim();
    require(
        name == name.trim() || !checker.channels.keys().any(is_twin),
        format!("\"{name}\" differs from another channel only in its blanks; rename one"),
    )?;
    require(
        !FIXED_COLUMNS.contains(&name.trim()),
        format!("the log has its own column \"{name}\"; choose another name"),
    )?;
    require(
        checker.channels.get(name).is_some_and(|first| first == unit),
        format!("an earlier step gives \"{name}\" another unit"),
    )
}
