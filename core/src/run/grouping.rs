//! Which steps are under way together. The executor and the timeline both go by this.

use std::collections::HashSet;
use std::time::Duration;

use fieldbench_wire::{adam, scpi};

use crate::description::Library;
use crate::instrument::may_drive_output;
use crate::project::{Action, Cycle, Measure, OnFailure, Project, Raw, Step, StepAddress};

pub(super) type Placed<'a> = (StepAddress, &'a Step);

pub(super) fn only_reads(action: &Action) -> bool {
    match action {
        Action::Measure(_) | Action::ReadVariable(_) => true,
        Action::Raw(Raw { message, channel, .. }) => {
            let message = message.as_bytes();
            let asks = adam::is_request(message) || scpi::units(message).all(scpi::is_query);
            !channel.is_empty() && asks && !may_drive_output(message)
        }
        _ => false,
    }
}

/// Whether the step need not wait for the steps of the group.
pub(super) fn can_join(group: &[Placed<'_>], step: &Step) -> bool {
    let is_independent = |(_, earlier): &Placed<'_>| {
        only_reads(&earlier.action)
            && earlier.action.channel() != step.action.channel()
            && matches!(earlier.on_failure, OnFailure::Usual | OnFailure::Continue)
    };
    only_reads(&step.action) && group.iter().all(is_independent)
}

/// A queue for each station, the slowest first. Each station's steps keep their order.
pub(super) fn queues<'a>(
    group: Vec<Placed<'a>>,
    project: &Project,
    library: &Library,
) -> Vec<Vec<Placed<'a>>> {
    let mut queues: Vec<Vec<Placed<'a>>> = Vec::new();
    for entry in group {
        let station = entry.1.action.station();
        let is_its = |queue: &&mut Vec<Placed<'a>>| {
            queue.first().is_some_and(|(_, step)| step.action.station() == station)
        };
        match queues.iter_mut().find(is_its) {
            Some(queue) => queue.push(entry),
            None => queues.push(vec![entry]),
        }
    }
    let measuring_time = |(_, step): &Placed<'_>| {
        let Action::Measure(measure) = &step.action else { return None };
        let model = &project.station(&measure.station)?.station.model;
        let description = library.describe(project, model)?;
        Some(description.measuring_time(description.quantity(&measure.quantity)?, &measure.options))
    };
    queues.sort_by_cached_key(|queue| {
        std::cmp::Reverse(queue.iter().filter_map(measuring_time).sum::<Duration>())
    });
    queues
}

/// The readings that their instruments are set up for ahead of the first pass.
pub(super) fn first_readings(cycle: &Cycle) -> Vec<&Measure> {
    let mut seen = HashSet::new();
    let actions = cycle.body.iter().filter(|step| !step.disabled).map(|step| &step.action);
    let firsts = actions.filter(|action| seen.insert(action.station()));
    firsts
        .filter_map(|action| if let Action::Measure(it) = action { Some(it) } else { None })
        .collect()
}
