//! Which steps are under way together. The executor and the timeline both go by this.

use std::collections::{HashMap, HashSet};
use std::iter::Peekable;
use std::time::Duration;

use fieldbench_wire::{adam, scpi};

use crate::description::Library;
use crate::instrument::may_drive_output;
use crate::project::{Action, Cycle, Measure, OnFailure, Project, Raw, Step, StepAddress};
use crate::protocol::Request;

pub(super) type Placed<'a> = (StepAddress, &'a Step);

pub(super) fn only_reads(action: &Action) -> bool {
    match action {
        Action::Measure(_) | Action::ReadVariable(_) => true,
        Action::Raw(Raw { message, channel, field, .. }) => {
            let message = message.as_bytes();
            let asks = adam::is_request(message) || scpi::units(message).all(scpi::is_query);
            // The fields of one reply belong together, whatever language the query is in.
            !channel.is_empty() && (*field > 0 || (asks && !may_drive_output(message)))
        }
        _ => false,
    }
}

/// Whether trying again after a failure can neither do something twice nor miss what was cleared.
pub(super) fn is_repeatable(action: &Action, project: &Project, library: &Library) -> bool {
    let station = action.station().and_then(|id| project.station(id)).map(|found| found.station);
    let clears = |message: &str| Request::new(message).clears;
    match action {
        Action::Measure(measure) => {
            let known = station
                .and_then(|it| library.describe(project, &it.model)?.quantity(&measure.quantity));
            known.is_none_or(|quantity| !quantity.clears && !clears(&quantity.query))
        }
        Action::ReadVariable(read) => {
            station.and_then(|it| it.setup.variable(read.number)).is_none_or(|it| !clears(&it.read))
        }
        Action::Raw(raw) => {
            only_reads(action) && !clears(&raw.message) && !may_drive_output(raw.message.as_bytes())
        }
        _ => false,
    }
}

/// The step, and those after it that need not wait for it or for each other.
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

/// A queue for each station, the slowest first. Each station's steps keep their order.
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
