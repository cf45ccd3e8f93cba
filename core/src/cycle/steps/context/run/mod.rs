//! The sequencer takes a run through its lists of steps, and gives each step its context.

mod failure;
mod station;

use std::any::Any;
use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;
use std::time::Duration;

use futures::future::{LocalBoxFuture, join_all};

use super::grouping::{self, Placed};
use crate::cycle::Outcome;
use crate::cycle::annunciator::Annunciator;
use crate::cycle::channels::Channels;
use crate::cycle::control::Controls;
use crate::cycle::journal::Journal;
use crate::cycle::rows::Rows;
use crate::cycle::steps::behaviour;
use crate::description::Protocol;
use crate::executor::Clock;
use crate::instrument::{Reading, Reason, RunContext};
use crate::project::{Cycle, Project, Section, StationId, Step, StepAddress};

/// This is why a list of steps ended early.
pub(crate) enum Halt {
    SkipRest,
    StopRun(String),
}

type Flow = Result<(), Halt>;

/// This is why a step did not come to its end.
pub(crate) enum StepError {
    /// What follows from this is for the step's options to say.
    Failed(Reason),
    Halted(Halt),
}

impl From<Reason> for StepError {
    fn from(reason: Reason) -> Self {
        Self::Failed(reason)
    }
}

impl From<Halt> for StepError {
    fn from(halt: Halt) -> Self {
        Self::Halted(halt)
    }
}

/// A step under way may be dropped at any await, when the run is stopped.
pub(crate) type Work<'a> = LocalBoxFuture<'a, Result<(), StepError>>;

pub(in crate::cycle) struct Sequencer {
    pub(crate) project: Project,
    pub(crate) context: Rc<RunContext>,
    pub(crate) journal: Rc<Journal>,
    pub(crate) channels: Rc<Channels>,
    pub(crate) controls: Rc<Controls>,
    pub(crate) alarms: Rc<Annunciator>,
    pub(crate) rows: Rows,
    /// These stations only print, in a cycle that has no period and so goes at their pace.
    pace_setters: HashSet<StationId>,
    /// These stations have been waited for in vain.
    given_up: RefCell<HashSet<StationId>>,
    memories: RefCell<HashMap<StepAddress, Box<dyn Any>>>,
}

impl Sequencer {
    pub(crate) fn new(
        journal: Rc<Journal>,
        context: Rc<RunContext>,
        project: Project,
        cycle: &Cycle,
    ) -> Self {
        let library = journal.lab.library();
        let channels = Rc::new(Channels::new(project.channels(cycle, library)));
        let controls = Rc::new(Controls::default());
        let sets_pace = |id: &&StationId| {
            let known =
                project.station(id).and_then(|it| library.description_of(&project, it.station));
            cycle.period.is_zero() && known.is_some_and(|it| it.protocol == Protocol::TalkOnly)
        };
        Self {
            pace_setters: cycle.stations().into_iter().filter(sets_pace).cloned().collect(),
            alarms: Rc::new(Annunciator::new(journal.clone(), channels.clone(), controls.clone())),
            rows: Rows::new(journal.clone(), channels.clone(), cycle),
            given_up: RefCell::default(),
            memories: RefCell::default(),
            project,
            context,
            journal,
            channels,
            controls,
        }
    }

    /// Runs a section once, as a row of its own.
    pub(crate) async fn run_section(&self, cycle: &Cycle, section: Section) -> Result<(), Outcome> {
        self.rows.begin();
        let flow = self.run_list(cycle.section(section), StepAddress::first(section)).await;
        if let Err(Halt::StopRun(cause)) = flow {
            return Err(Outcome::Failed(cause));
        }
        self.rows.end();
        Ok(())
    }

    fn is_due(&self, step: &Step, section: Section) -> bool {
        let is_its_pass = section != Section::Body
            || (self.rows.pass.get() - 1).is_multiple_of(step.every.max(1).into());
        !step.disabled && is_its_pass
    }

    async fn run_list(&self, list: &[Step], first: StepAddress) -> Flow {
        let section = first.section;
        let due = list.iter().enumerate().filter(|(_, step)| self.is_due(step, section));
        let mut due = due.map(|(index, step)| (first.sibling(index), step)).peekable();
        self.context.begin_round();
        while let Some(next) = due.next() {
            let only_reads = grouping::only_reads(&next.1.action);
            if self.controls.is_paused() {
                self.context.begin_round();
                self.show_as_active(vec![next.0.clone()]);
                self.controls.sit_out_pause().await;
                self.rows.begin();
            }
            // Steps with no I/O would otherwise keep the thread from everything else, Stop included.
            self.journal.lab.clock().pause().await;
            let is_alone = self.controls.is_paused();
            let group = if is_alone { vec![next] } else { grouping::gather(next, &mut due) };
            self.show_as_active(group.iter().map(|(address, _)| address.clone()).collect());
            if let Err(halt) = self.run_group(group).await {
                due.for_each(|(_, step)| self.skip(step, section));
                return Err(halt);
            }
            if !only_reads {
                self.context.begin_round();
            }
        }
        self.show_as_active(Vec::new());
        Ok(())
    }

    /// Stations measure at the same time.
    async fn run_group(&self, group: Vec<Placed<'_>>) -> Flow {
        let channels = group.iter().filter_map(|(_, step)| step.action.channel());
        channels.for_each(|channel| self.rows.make_room_for(channel));
        let queues = grouping::queues(group, &self.project, self.journal.lab.library());
        let runs = queues.iter().map(async |queue| {
            for (address, step) in queue {
                let Self { journal, channels, rows, .. } = self;
                let clock = journal.lab.clock();
                let cx = StepContext { run: self, address, step, clock, journal, channels, rows };
                behaviour(&step.action).run(&cx).await.or_else(|error| match error {
                    StepError::Failed(reason) => cx.fail(&reason),
                    StepError::Halted(halt) => Err(halt),
                })?;
            }
            Ok(())
        });
        join_all(runs).await.into_iter().collect()
    }

    fn show_as_active(&self, steps: Vec<StepAddress>) {
        self.journal.live.lock().status.active = steps;
    }

    /// Takes a channel's result into the row, the plots and the alarms. A channel that has a cell
    /// already starts a new row, so no result is ever overwritten.
    fn log(&self, channel: &str, reading: Reading) {
        let Some(number) = self.channels.number_of(channel) else { return };
        self.rows.make_room_for(channel);
        let elapsed_s = self.journal.elapsed_s(reading.at);
        self.journal.live.lock().add_result(number, elapsed_s, &reading);
        let value = reading.value.as_ref().ok().copied().or(reading.off_scale);
        self.channels.set_value(number, value);
        self.rows.fill(number, reading);
        self.alarms.observe_reading(&self.channels.all[number], value, elapsed_s);
    }
}

/// This is all that a step sees of its run.
pub(in crate::cycle) struct StepContext<'a> {
    run: &'a Sequencer,
    pub(crate) address: &'a StepAddress,
    pub(crate) step: &'a Step,
    pub(crate) clock: &'a Clock,
    pub(crate) journal: &'a Journal,
    pub(crate) channels: &'a Channels,
    pub(crate) rows: &'a Rows,
}

impl StepContext<'_> {
    /// Gives the step's channel a reading, if it has a channel.
    pub(crate) fn log(&self, reading: Reading) {
        if let Some(channel) = self.step.action.channel() {
            self.run.log(channel, reading);
        }
    }

    pub(crate) fn log_now(&self, value: Result<f64, Reason>) {
        self.log(Reading::new(self.clock.now(), value));
    }

    /// Even a wait of no time lets the other tasks run.
    pub(crate) async fn sleep(&self, span: Duration) {
        self.journal.lab.sleep(span).await;
    }

    /// Runs one of the lists inside the step, which is the branch with this number.
    pub(crate) async fn run_branch(&self, branch: usize, steps: &[Step]) -> Flow {
        self.run.run_list(steps, self.address.first_inside(branch)).await
    }

    /// Marks the step as the one under way again, after those inside it.
    pub(crate) fn show_as_active(&self) {
        self.run.show_as_active(vec![self.address.clone()]);
    }

    /// Gives the operator's answer, if there is one by the step's timeout.
    pub(crate) async fn ask(&self, prompt: &str, unit: Option<String>) -> Option<f64> {
        let timeout = self.sleep(self.step.timeout.unwrap_or(Duration::MAX));
        self.run.controls.ask(&self.journal.live, prompt.into(), unit, timeout).await
    }

    /// Works on what the step keeps from one time that it runs to the next.
    pub(crate) fn remember<M: Any + Default, T>(&self, work: impl FnOnce(&mut M) -> T) -> T {
        let mut memories = self.run.memories.borrow_mut();
        let memory = memories.entry(self.address.clone()).or_insert_with(|| Box::new(M::default()));
        work(memory.downcast_mut().unwrap_or(&mut M::default()))
    }
}
