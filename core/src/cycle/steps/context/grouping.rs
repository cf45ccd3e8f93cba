//! This decides which steps are under way together, for the run and for the timeline alike.

use std::collections::{HashMap, HashSet};
use std::iter::Peekable;
use std::time::Duration;

use crate::cycle::steps::behaviour;
use crate::description::Library;
use crate::project::{Action, Cycle, Measure, OnFailure, Project, Step, StepAddress};

pub(super) type Placed<'a> = (StepAddress, &'a Step);

pub(super) fn only_reads(action: &Action) -> bool {
    behaviour(action).facts().only_reads
}

/// Gives the step, and those after it that need not wait for it or for each other.
pub(super) fn gather<'a>(
    first: Placed<'a>,
    later: &mut Peekable<impl Iterator<Item = Placed<'a>>>,
) -> Vec<Placed<'a>> {
    let lets_others_start = |step: &Step| {
        only_reads(&step.action)
            && matches!(step.on_failure, OnFailure::Usual | OnFailure::Continue)
    };
    let (mut channels, mut group) = (HashSet::from([first.1.action.channel()]), vec![first]);
    while group.last().is_some_and(|(_, step)| lets_others_start(step))
        && let Some(next) = later
            .next_if(|(_, step)| only_reads(&step.action) && channels.insert(step.action.channel()))
    {
        group.push(next);
    }
    group
}

/// Makes a queue for each station, the slowest first. Each station's steps keep their order.
pub(super) fn queues<'a>(
    group: Vec<Placed<'a>>,
    project: &Project,
    library: &Library,
) -> Vec<Vec<Placed<'a>>> {
    let (mut queues, mut positions) = (Vec::<Vec<Placed<'a>>>::new(), HashMap::new());
    for entry in group {
        let position = *positions.entry(entry.1.action.station()).or_insert(queues.len());
        match queues.get_mut(position) {
            Some(queue) => queue.push(entry),
            None => queues.push(vec![entry]),
        }
    }
    let measuring_time = |(_, step): &Placed<'_>| {
        let measure = behaviour(&step.action).facts().measurement?;
        let model = &project.station(&measure.station)?.station.model;
        let description = library.describe(project, model)?;
        Some(description.measuring_time(description.quantity(&measure.quantity)?, &measure.options))
    };
    queues.sort_by_cached_key(|queue| {
        std::cmp::Reverse(queue.iter().filter_map(measuring_time).sum::<Duration>())
    });
    queues
}

/// Gives the readings that their instruments are set up for ahead of the first pass.
pub(super) fn first_readings(cycle: &Cycle) -> Vec<&Measure> {
    let mut seen = HashSet::new();
    let actions = cycle.body.iter().filter(|step| !step.disabled).map(|step| &step.action);
    let firsts = actions.filter(|action| seen.insert(action.station()));
    firsts.filter_map(|action| behaviour(action).facts().measurement).collect()
}
