//! The planner goes through a pass as a run would, and books each step's time.

use std::collections::HashMap;
use std::time::Duration;

use super::grouping::{self, Placed};
use crate::cycle::steps::behaviour;
use crate::cycle::timeline::{Bar, Known, Queue, Timeline, Traffic, Wires};
use crate::description::Library;
use crate::project::{Cycle, End, Project, Section, StationId, StationKind, Step, StepAddress};

/// With this many bars, the rest of a loop is reckoned from its last round.
const MOST_BARS: usize = 600;
/// The first round of a loop may set instruments up, so it takes two to know the others.
const LEAST_ROUNDS: usize = 2;

impl Timeline {
    /// Predicts a pass of the cycle. Steps with mistakes count as taking no time.
    pub fn predict(project: &Project, library: &Library, cycle: &Cycle) -> Self {
        let mut planner = Planner::new(project, library);
        let is_single = cycle.end == End::Passes(1);
        if is_single {
            for measure in grouping::first_readings(cycle) {
                if let Some(mut traffic) = planner.traffic(&measure.station) {
                    traffic.configure(measure);
                }
            }
        } else {
            planner.pass(cycle, true);
            planner.pass(cycle, false);
        }
        let shortest = planner.clone().pass(cycle, is_single);
        let longest = planner.pass(cycle, true);
        Self {
            longest,
            shortest: shortest.min(longest),
            busy: planner.wires.busiest(),
            is_open_ended: planner.is_open_ended,
            bars: planner.bars,
            period: if is_single { Duration::ZERO } else { cycle.period },
        }
    }
}

#[derive(Clone)]
struct Planner<'a> {
    project: &'a Project,
    library: &'a Library,
    known: HashMap<StationId, Known>,
    wires: Wires,
    now: Duration,
    bars: Vec<Bar>,
    all_are_due: bool,
    is_open_ended: bool,
}

impl<'a> Planner<'a> {
    fn new(project: &'a Project, library: &'a Library) -> Self {
        Self {
            project,
            library,
            known: HashMap::new(),
            wires: Wires::default(),
            now: Duration::ZERO,
            bars: Vec::new(),
            all_are_due: true,
            is_open_ended: false,
        }
    }

    /// Plans a pass afresh, with the instruments as the last one left them.
    fn pass(&mut self, cycle: &Cycle, all_are_due: bool) -> Duration {
        let known = std::mem::take(&mut self.known);
        *self = Self { known, all_are_due, ..Self::new(self.project, self.library) };
        self.list(&cycle.body, &StepAddress::first(Section::Body));
        self.now
    }

    fn traffic(&mut self, station: &StationId) -> Option<Traffic<'_>> {
        let found = self.project.station(station)?;
        let description = self.library.describe(self.project, &found.station.model);
        Some(Traffic::new(&found, description, self.known.entry(station.clone()).or_default()))
    }

    fn list(&mut self, list: &[Step], first: &StepAddress) {
        let all_are_due = self.all_are_due;
        let is_due = |step: &Step| !step.disabled && (all_are_due || step.every <= 1);
        let due = list.iter().enumerate().filter(|(_, step)| is_due(step));
        let mut due = due.map(|(index, step)| (first.sibling(index), step)).peekable();
        while let Some((address, step)) = due.next() {
            match grouping::only_reads(&step.action) {
                true => self.together(grouping::gather((address, step), &mut due)),
                false => self.step(&address, step, None),
            }
        }
    }

    fn step(&mut self, address: &StepAddress, step: &Step, queue: Option<&mut Queue>) {
        let (kind, station) = (behaviour(&step.action), step.action.station());
        self.is_open_ended |= kind.facts().is_open_ended;
        kind.predict(&mut StepPlan { planner: self, address, station, queue });
    }

    /// Plans readings that are under way at the same time.
    fn together(&mut self, group: Vec<Placed<'_>>) {
        let mut queues = Vec::new();
        for steps in grouping::queues(group, self.project, self.library) {
            let station = steps.first().and_then(|(_, step)| step.action.station());
            let Some(found) = station.and_then(|id| self.project.station(id)) else { continue };
            let mut queue = Queue::new(found.link, self.now);
            steps.iter().for_each(|(address, step)| self.step(address, step, Some(&mut queue)));
            queues.push(queue);
        }
        self.carry(queues);
    }

    fn carry(&mut self, queues: Vec<Queue>) {
        self.now = self.now.max(self.wires.carry(queues, &mut self.bars));
    }
}

/// A step books its time through this.
pub(in crate::cycle) struct StepPlan<'p, 'a> {
    planner: &'p mut Planner<'a>,
    address: &'p StepAddress,
    station: Option<&'p StationId>,
    /// A reading waits here until all that go with it are known.
    queue: Option<&'p mut Queue>,
}

impl StepPlan<'_, '_> {
    /// Books exchanges with the step's station.
    pub(crate) fn talk<T>(&mut self, exchanges: impl FnOnce(&mut Traffic<'_>) -> T) {
        let project = self.planner.project;
        let Some(found) = self.station.and_then(|id| project.station(id)) else { return };
        let Some(mut traffic) = self.planner.traffic(&found.station.id) else { return };
        exchanges(&mut traffic);
        let legs = traffic.into_legs();
        if let Some(queue) = &mut self.queue {
            return queue.add(self.address.clone(), legs);
        }
        let mut queue = Queue::new(found.link, self.planner.now);
        queue.add(self.address.clone(), legs);
        self.planner.carry(vec![queue]);
        // After a command to a module, the host asks each module on that bus for its range again.
        let above = found.path.parent().filter(|_| found.station.kind == StationKind::Module);
        let above = above.and_then(|path| found.link.station_at(&path));
        for module in above.into_iter().flat_map(|above| &above.stations) {
            self.planner.known.entry(module.id.clone()).or_default().is_in_doubt = true;
        }
    }

    pub(crate) fn wait(&mut self, span: Duration) {
        let Planner { now, bars, .. } = self.planner;
        let end = now.saturating_add(span);
        if end > *now {
            bars.push(Bar { step: self.address.clone(), span: *now..end, is_on_wire: false });
        }
        *now = end;
    }

    /// Books the steps inside it.
    pub(crate) fn inside(&mut self, steps: &[Step]) {
        self.planner.list(steps, &self.address.first_inside(0));
    }

    /// Books whichever of its two branches takes longer.
    pub(crate) fn longer_of(&mut self, first: &[Step], second: &[Step]) {
        let mut other = self.planner.clone();
        other.list(second, &self.address.first_inside(1));
        self.inside(first);
        if other.now > self.planner.now {
            *self.planner = other;
        }
    }

    pub(crate) fn rounds(&mut self, count: usize, mut round: impl FnMut(&mut Self)) {
        for done in 1..=count {
            let before = &self.planner;
            let (began, wires, bars) = (before.now, before.wires.clone(), before.bars.len());
            round(self);
            let after = &mut *self.planner;
            if done >= LEAST_ROUNDS && (after.bars.len() >= MOST_BARS || after.bars.len() == bars) {
                let left = u32::try_from(count - done).unwrap_or(u32::MAX);
                after.now = after.now.saturating_add((after.now - began).saturating_mul(left));
                return after.wires.repeat_since(&wires, left);
            }
        }
    }
}
