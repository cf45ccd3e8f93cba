//! Runs a cycle: steps, schedule, alarms and the run folder.

mod alarms;
mod annunciator;
mod check;
mod control;
mod folder;
mod grouping;
mod lifecycle;
mod opening;
mod rows;
mod runner;
mod schedule;
mod status;
mod steps;
mod timeline;
mod watch;

pub use alarms::{AlarmState, AlarmStatus};
pub use control::Control;
pub use status::{ChannelStatus, Outcome, Phase, Question, Row, RunStatus};
pub use timeline::{Bar, Timeline};

pub use crate::base::series::Series;
pub use crate::base::statistics::Statistics;
pub use crate::lab::Event;

use std::ops::RangeInclusive;
use std::path::PathBuf;

use futures::channel::mpsc;

use self::status::RunRecord;
use crate::executor::Shared;
use crate::files::Problem;
use crate::lab::{Session, Task};
use crate::project::Project;

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// Which of the project's cycles to run.
    pub cycle: usize,
    /// Where the run's folder is made. Without one nothing is written, and no node is set up that
    /// the steps do not use.
    pub out: Option<PathBuf>,
    /// Keeps a bounded history of every channel, for plots.
    pub keep_history: bool,
    /// Waits before the first step.
    pub start_paused: bool,
}

/// A run in progress or finished. Dropping it stops the run, with its clean-up.
pub struct Run {
    record: Shared<RunRecord>,
    controls: mpsc::UnboundedSender<Control>,
}

impl Session {
    /// Starts a cycle of `project`, which must have the same links and stations as the session's.
    /// A port or folder that cannot be opened shows as the run's [`Outcome`].
    pub fn start_run(&self, project: &Project, options: RunOptions) -> Result<Run, Vec<Problem>> {
        let problems = project.problems_for(self.library(), options.cycle);
        let Some(cycle) = project.cycles.get(options.cycle).filter(|_| problems.is_empty()) else {
            return Err(problems);
        };
        let record = Shared::new(RunRecord::new(
            &cycle.name,
            project.channels(cycle, self.library()),
            options.keep_history,
        ));
        let (controls, inbox) = mpsc::unbounded();
        let (project, cycle, shared) = (project.clone(), cycle.clone(), record.clone());
        self.spawn(async move |lab| {
            lifecycle::run(lab, project, cycle, options, shared, inbox).await
        })
        .detach();
        Ok(Run { record, controls })
    }

    /// A task that finishes when the run has, files and all.
    pub fn run_finished(&self, run: &Run) -> Task<Outcome> {
        let (tell, told) = futures::channel::oneshot::channel();
        run.record.lock().when_finished(tell);
        self.spawn(async |_| told.await.unwrap_or(Outcome::Stopped))
    }
}

impl Run {
    pub fn control(&self, control: Control) {
        // A finished run has nothing left to control.
        let _ = self.controls.unbounded_send(control);
    }

    pub fn status(&self) -> RunStatus {
        self.record.lock().status.clone()
    }

    /// The events from number `first` on, of the latest few thousand.
    pub fn events(&self, first: u64) -> Vec<Event> {
        self.record.lock().events.since(first)
    }

    /// The rows from number `first` on, of the latest few thousand.
    pub fn rows(&self, first: u64) -> Vec<Row> {
        self.record.lock().rows.iter().filter(|row| row.number >= first).cloned().collect()
    }

    /// A channel's sample nearest to an elapsed time: see [`Series::nearest`].
    pub fn nearest(&self, channel: usize, elapsed_s: f64) -> Option<(f64, Option<f64>)> {
        self.record.lock().history.get(channel)?.nearest(elapsed_s)
    }

    /// A channel's history between two elapsed times: see [`Series::lines`].
    pub fn trend(
        &self,
        channel: usize,
        elapsed_s: RangeInclusive<f64>,
        pixels: usize,
    ) -> Vec<Vec<[f64; 2]>> {
        self.record
            .lock()
            .history
            .get(channel)
            .map(|series| series.lines(elapsed_s, pixels))
            .unwrap_or_default()
    }
}
