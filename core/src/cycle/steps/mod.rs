//! Carries out a cycle's steps.

mod capture;
mod contact;
mod failure;
mod loops;
mod results;
mod station;

use std::rc::Rc;

use futures::FutureExt;
use futures::future::{LocalBoxFuture, join_all};

use super::grouping::{self, Placed};
use super::runner::Runner;
use crate::instrument::{Reading, Reason};
use crate::project::{Action, Section, Step, StepAddress};

/// Why a list of steps ended early.
pub(super) enum Halt {
    SkipRest,
    StopRun(String),
}

type Flow = Result<(), Halt>;

impl Runner {
    pub(super) async fn run_section(self: &Rc<Self>, section: Section) -> Flow {
        self.run_list(self.cycle.section(section), StepAddress::first(section)).await
    }

    fn is_due(&self, step: &Step, section: Section) -> bool {
        let is_its_pass = section != Section::Body
            || (self.pass.get() - 1).is_multiple_of(step.every.max(1).into());
        !step.disabled && is_its_pass
    }

    fn run_list<'a>(
        self: &'a Rc<Self>,
        list: &'a [Step],
        first: StepAddress,
    ) -> LocalBoxFuture<'a, Flow> {
        let work = async move {
            let section = first.section;
            let due = list.iter().enumerate().filter(|(_, step)| self.is_due(step, section));
            let mut due = due.map(|(index, step)| (first.sibling(index), step)).peekable();
            self.context.begin_round();
            while let Some(next) = due.next() {
                let only_reads = grouping::only_reads(&next.1.action);
                if self.is_paused.get() {
                    self.context.begin_round();
                }
                self.wait_while_paused(&next.0).await;
                let group = if self.is_paused.get() {
                    vec![next]
                } else {
                    grouping::gather(next, &mut due)
                };
                self.record.lock().status.active =
                    group.iter().map(|(address, _)| address.clone()).collect();
                if let Err(halt) = self.run_group(group).await {
                    due.for_each(|(_, step)| self.skip(step, section));
                    return Err(halt);
                }
                if !only_reads {
                    self.context.begin_round();
                }
            }
            self.record.lock().status.active.clear();
            Ok(())
        };
        work.boxed_local()
    }

    /// Stations measure at the same time.
    async fn run_group(self: &Rc<Self>, group: Vec<Placed<'_>>) -> Flow {
        let channels = group.iter().filter_map(|(_, step)| step.action.channel());
        channels.for_each(|channel| self.make_room_for(channel));
        let queues = grouping::queues(group, &self.project, self.lab.library());
        let runs = queues.iter().map(async |queue| {
            for (address, step) in queue {
                Box::pin(self.run_step(address, step)).await?;
            }
            Ok(())
        });
        join_all(runs).await.into_iter().collect()
    }

    fn show_as_active(&self, step: &StepAddress) {
        self.record.lock().status.active = vec![step.clone()];
    }

    async fn wait_while_paused(&self, next: &StepAddress) {
        if self.is_paused.get() {
            self.was_held_up.set(true);
            self.show_as_active(next);
            self.changed.until(|| !self.is_paused.get() || self.steps_granted.take() > 0).await;
            self.begin_row();
        }
        // Steps with no I/O would otherwise keep the thread from everything else, Stop included.
        self.lab.clock().pause().await;
    }

    fn log_now(self: &Rc<Self>, channel: &str, value: Result<f64, Reason>) {
        self.log(channel, Reading::new(self.lab.now(), value));
    }

    async fn run_step(self: &Rc<Self>, address: &StepAddress, step: &Step) -> Flow {
        let inside = |branch| address.first_inside(branch);
        let outcome = match &step.action {
            Action::Wait(span) => {
                self.lab.sleep(*span).await;
                Ok(())
            }
            Action::WaitUntil(wait) => self.wait_until(address, wait, step.timeout).await?,
            Action::Sweep(sweep) => return self.sweep(address, step, sweep).await,
            Action::Repeat(repeat) => {
                for _ in 0..repeat.times {
                    self.lab.clock().pause().await;
                    self.run_list(&repeat.steps, inside(0)).await?;
                }
                Ok(())
            }
            Action::If(choice) => match self.evaluate(&choice.condition) {
                Ok(0.0) => return self.run_list(&choice.otherwise, inside(1)).await,
                Ok(_) => return self.run_list(&choice.then, inside(0)).await,
                Err(reason) => {
                    self.skip(step, address.section);
                    Err(reason)
                }
            },
            Action::Compute(compute) => self.compute(address, compute),
            Action::Check(check) => return self.check(address, step, check),
            Action::Ask(ask) => self.ask(ask, step.timeout).await,
            Action::Capture(capture) => self.capture(address.section, step, capture).await,
            action => match action.channel() {
                Some(channel) => self.read(address.section, step, channel).await,
                None => {
                    self.with_station(address.section, step, async |locked| {
                        self.command(locked, address.section, action).await
                    })
                    .await
                }
            },
        };
        outcome.or_else(|reason| self.after_failure(address, step, &reason))
    }
}
