//! This module checks, predicts and runs cycles, with their alarms and their run folders.

mod alarms;
mod annunciator;
mod channels;
mod check;
mod control;
mod folder;
mod journal;
mod rows;
mod runner;
mod schedule;
mod status;
mod steps;
mod timeline;
mod trial;

pub use alarms::{AlarmState, AlarmStatus};
pub use check::UnswitchedOutput;
pub use control::Control;
pub use status::{ChannelStatus, Outcome, Phase, Question, Row, RunStatus};
pub use timeline::{Bar, Timeline};
pub use trial::TrialReport;

pub use crate::base::series::Series;
pub use crate::base::statistics::Statistics;
pub use crate::lab::Event;

use std::ops::RangeInclusive;
use std::path::PathBuf;

use futures::channel::mpsc;

use self::status::LiveState;
use crate::base::series::RangeStatistics;
use crate::executor::Shared;
use crate::files::Problem;
use crate::lab::{Session, Task};
use crate::project::Project;

/// These say what a run does and what it keeps.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// This is the index of the cycle to run.
    pub cycle: usize,
    /// The run's folder is made here. Without one nothing is written, and no node is set up that
    /// the steps do not use.
    pub out: Option<PathBuf>,
    /// The run keeps a bounded history of every channel, for plots.
    pub keep_history: bool,
    /// The run waits before its first step.
    pub start_paused: bool,
}

/// This is a run, in progress or finished. Dropping it stops the run, with its clean-up.
pub struct Run {
    live: Shared<LiveState>,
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
        let channels = project.channels(cycle, self.library());
        let live = Shared::new(LiveState::new(&cycle.name, channels, options.keep_history));
        let (controls, inbox) = mpsc::unbounded();
        let (project, cycle, shared) = (project.clone(), cycle.clone(), live.clone());
        self.spawn(async move |lab| runner::run(lab, project, cycle, options, shared, inbox).await)
            .detach();
        Ok(Run { live, controls })
    }

    /// Gives a task that finishes when the run has, files and all.
    pub fn run_finished(&self, run: &Run) -> Task<Outcome> {
        let (tell, told) = futures::channel::oneshot::channel();
        run.live.lock().when_finished(tell);
        self.spawn(async |_| told.await.unwrap_or(Outcome::Stopped))
    }
}

impl Run {
    /// Passes an operator's control to the run, without waiting for it.
    pub fn control(&self, control: Control) {
        // A finished run has nothing left to control.
        let _ = self.controls.unbounded_send(control);
    }

    /// Gives a copy of the run's present state.
    pub fn status(&self) -> RunStatus {
        self.live.lock().status.clone()
    }

    /// Gives the events from number `first` on, of the latest few thousand.
    pub fn events(&self, first: u64) -> Vec<Event> {
        self.live.lock().events.since(first)
    }

    /// Gives the rows from number `first` on, of the latest few thousand.
    pub fn rows(&self, first: u64) -> Vec<Row> {
        self.live.lock().rows.iter().filter(|row| row.number >= first).cloned().collect()
    }

    /// Gives a channel's sample nearest to an elapsed time: see [`Series::nearest`].
    pub fn nearest(&self, channel: usize, elapsed_s: f64) -> Option<(f64, Option<f64>)> {
        self.live.lock().history.get(channel)?.nearest(elapsed_s)
    }

    /// Gives a channel's statistics between two elapsed times: see [`Series::statistics`].
    pub fn statistics(
        &self,
        channel: usize,
        elapsed_s: RangeInclusive<f64>,
    ) -> Option<RangeStatistics> {
        self.live.lock().history.get(channel)?.statistics(elapsed_s)
    }

    /// Gives a channel's history between two elapsed times: see [`Series::lines`].
    pub fn trend(
        &self,
        channel: usize,
        elapsed_s: RangeInclusive<f64>,
        pixels: usize,
    ) -> Vec<Vec<[f64; 2]>> {
        let history = &self.live.lock().history;
        history.get(channel).map(|series| series.lines(elapsed_s, pixels)).unwrap_or_default()
    }
}
