//! Predicts how long a pass takes, from the characters on each wire and the instruments' times.

mod route;
mod traffic;
mod wire;

use std::collections::HashMap;
use std::ops::Range;
use std::time::Duration;

use self::traffic::{Known, Traffic};
use self::wire::{Queue, Wires};
use super::grouping::{self, Placed};
use crate::description::Library;
use crate::project::{
    Action, Cycle, End, Project, Section, StationId, StationKind, Step, StepAddress,
};
use crate::units;

/// With this many bars, the rest of a loop is reckoned from its last round.
const MOST_BARS: usize = 600;
/// The first round of a loop may set instruments up, so it takes two to know the others.
const LEAST_ROUNDS: usize = 2;

/// A cycle's longest pass, the one in which every step is due, when nothing fails.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Timeline {
    pub longest: Duration,
    /// A pass without the steps that run only every so many passes.
    pub shortest: Duration,
    /// How long the busiest link is in a transaction.
    pub busy: Duration,
    /// A step waits for a condition or a person, so a pass takes at least this long.
    pub is_open_ended: bool,
    /// A long loop shows only its first rounds.
    pub bars: Vec<Bar>,
    /// Zero if the cycle has none to keep.
    period: Duration,
}

/// A stretch of a pass, counted from its start, in which a step is under way.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bar {
    pub step: StepAddress,
    pub span: Range<Duration>,
    /// The step holds its link. Otherwise it waits, and others can use the link.
    pub is_on_wire: bool,
}

impl Timeline {
    /// Steps with mistakes count as taking no time.
    pub fn predict(project: &Project, library: &Library, cycle: &Cycle) -> Self {
        let mut planner = Planner::new(project, library);
        let is_single = cycle.end == End::Passes(1);
        if is_single {
            for measure in grouping::first_readings(cycle) {
                if let Some(traffic) = planner.traffic(&measure.station) {
                    traffic.configure_for(measure);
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

    /// A round period that leaves a tenth to spare, if the cycle's own cannot be met.
    pub fn period_needed(&self) -> Option<Duration> {
        let wanted_ms = self.longest.as_millis().saturating_mul(11) / 10;
        let unit_ms = 10_u128.pow(wanted_ms.max(10).ilog10() - 1);
        let round_ms = u64::try_from(wanted_ms.next_multiple_of(unit_ms)).unwrap_or(u64::MAX);
        (!self.period.is_zero() && self.longest > self.period)
            .then_some(Duration::from_millis(round_ms))
    }

    /// Says so if the period cannot be met.
    pub fn warning(&self) -> Option<String> {
        let needed = self.period_needed()?;
        let which = if self.shortest <= self.period { "the longest pass" } else { "a pass" };
        Some(format!(
            "the period of {} cannot be met: {which} takes about {}; {} would do",
            units::format_duration(self.period),
            units::rough_duration(self.longest),
            units::format_duration(needed),
        ))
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
            if !grouping::only_reads(&step.action) {
                self.step(&address, step);
                continue;
            }
            self.together(grouping::gather((address, step), &mut due), 0.0);
        }
    }

    fn step(&mut self, address: &StepAddress, step: &Step) {
        let inside = address.first_inside(0);
        match &step.action {
            Action::Wait(span) => self.wait(address, *span),
            Action::WaitUntil(wait) => {
                self.is_open_ended = true;
                self.list(&wait.steps, &inside);
            }
            Action::Ask(_) => self.is_open_ended = true,
            Action::Sweep(sweep) => {
                let mut points = sweep.points.values();
                self.rounds(sweep.points.count(), |planner| {
                    planner.command(address, step, points.next().unwrap_or(0.0));
                    planner.wait(address, sweep.settle);
                    planner.list(&sweep.steps, &inside);
                });
            }
            Action::Repeat(repeat) => {
                self.rounds(repeat.times as usize, |planner| planner.list(&repeat.steps, &inside))
            }
            Action::If(choice) => {
                let mut other = self.clone();
                other.list(&choice.otherwise, &address.first_inside(1));
                self.list(&choice.then, &inside);
                if other.now > self.now {
                    *self = other;
                }
            }
            _ => self.command(address, step, 0.0),
        }
    }

    /// After a command to a module, the host asks each module on that bus for its range again.
    fn command(&mut self, address: &StepAddress, step: &Step, point: f64) {
        self.together(vec![(address.clone(), step)], point);
        let target = step.action.station().and_then(|id| self.project.station(id));
        let module = target.filter(|found| found.station.kind == StationKind::Module);
        let above = module.and_then(|found| found.link.station_at(&found.path.parent()?));
        for module in above.into_iter().flat_map(|above| &above.stations) {
            self.known.entry(module.id.clone()).or_default().is_in_doubt = true;
        }
    }

    fn wait(&mut self, step: &StepAddress, span: Duration) {
        let end = self.now.saturating_add(span);
        if end > self.now {
            self.bars.push(Bar { step: step.clone(), span: self.now..end, is_on_wire: false });
        }
        self.now = end;
    }

    fn rounds(&mut self, count: usize, mut round: impl FnMut(&mut Self)) {
        for done in 1..=count {
            let (began, wires, bars) = (self.now, self.wires.clone(), self.bars.len());
            round(self);
            if done >= LEAST_ROUNDS && (self.bars.len() >= MOST_BARS || self.bars.len() == bars) {
                let left = u32::try_from(count - done).unwrap_or(u32::MAX);
                self.now = self.now.saturating_add((self.now - began).saturating_mul(left));
                return self.wires.repeat_since(&wires, left);
            }
        }
    }

    /// Plans steps that are under way at the same time. `point` is for a sweep.
    fn together(&mut self, group: Vec<Placed<'_>>, point: f64) {
        let mut queues = Vec::new();
        for steps in grouping::queues(group, self.project, self.library) {
            let station = steps.first().and_then(|(_, step)| step.action.station());
            let Some(found) = station.and_then(|id| self.project.station(id)) else { continue };
            let mut queue = Queue::new(found.link, self.now);
            for (address, step) in steps {
                let traffic = self.traffic(&found.station.id);
                queue
                    .add(address, traffic.map(|it| it.of(&step.action, point)).unwrap_or_default());
            }
            queues.push(queue);
        }
        self.now = self.now.max(self.wires.carry(queues, &mut self.bars));
    }
}
