//! This is what a run shows of itself to other threads.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use fieldbench_wire::Instant;
use futures::channel::oneshot;

use super::{AlarmStatus, Series, Statistics};
use crate::base::event::EventCode;
use crate::instrument::{Reading, Reason};
use crate::lab::EventQueue;
use crate::project::{Channel, StepAddress};

const EVENTS_KEPT: usize = 5000;
const ROWS_KEPT: usize = 5000;

/// This says how far a run has come.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Phase {
    /// It is opening the links and the files, and identifying the instruments.
    #[default]
    Starting,
    /// It is waiting for the cycle's start time.
    Scheduled,
    SettingUp,
    Running,
    CleaningUp,
    Finished(Outcome),
}

/// This says how a run ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Outcome {
    /// It reached its end. Missed readings do not change that.
    Completed,
    /// The operator stopped it.
    Stopped,
    /// The alarm of this name stopped it.
    Tripped(String),
    /// It could not go on, or not end safely, for this cause.
    Failed(String),
}

impl Outcome {
    pub(super) fn code(&self) -> EventCode {
        match self {
            Self::Completed => EventCode::RunCompleted,
            Self::Stopped => EventCode::RunStopped,
            Self::Tripped(_) => EventCode::RunTripped,
            Self::Failed(_) => EventCode::RunFailed,
        }
    }
}

impl std::fmt::Display for Outcome {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Completed => f.write_str("completed"),
            Self::Stopped => f.write_str("stopped by the operator"),
            Self::Tripped(alarm) => write!(f, "stopped by the alarm \"{alarm}\""),
            Self::Failed(cause) => write!(f, "failed: {cause}"),
        }
    }
}

/// This sums up a channel's results so far.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ChannelStatus {
    pub channel: Channel,
    /// This is the last result, after its elapsed time in seconds.
    pub latest: Option<(f64, Result<f64, Reason>)>,
    pub statistics: Statistics,
    /// This many of its readings were due and gave no value.
    pub missed: u64,
}

/// The run is waiting for the operator to answer this.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Question {
    /// This tells one asking from the next.
    pub number: u64,
    pub prompt: String,
    /// This is the unit of the number wanted, or `None` if going on is all the answer there is.
    pub unit: Option<String>,
}

/// This is the state of a run at one moment.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct RunStatus {
    pub cycle: String,
    pub phase: Phase,
    pub is_paused: bool,
    /// Outputs were switched off, and the cycle's steps leave them so.
    pub outputs_held: bool,
    pub folder: Option<PathBuf>,
    /// This says why the files are not being written, while they are not.
    pub log_fault: Option<String>,
    /// Elapsed time is zero at this moment, by the session's clock and by the calendar.
    pub started: Option<(Instant, SystemTime)>,
    /// This is the whole run's length, once it has finished.
    pub length: Option<Duration>,
    /// This is the pass in progress, from 1.
    pub pass: u64,
    pub passes_done: u64,
    /// The last pass took this long.
    pub pass_time: Option<Duration>,
    pub rows: u64,
    pub overruns: u64,
    pub checks_passed: u64,
    pub checks_failed: u64,
    /// These steps are being carried out; in a pause, this is the next one.
    pub active: Vec<StepAddress>,
    pub question: Option<Question>,
    pub channels: Vec<ChannelStatus>,
    pub alarms: Vec<AlarmStatus>,
}

impl RunStatus {
    /// Tells how the run ended, once it has.
    pub fn outcome(&self) -> Option<&Outcome> {
        match &self.phase {
            Phase::Finished(outcome) => Some(outcome),
            _ => None,
        }
    }

    /// Counts the readings that were due and gave no value.
    pub fn missed(&self) -> u64 {
        self.channels.iter().map(|channel| channel.missed).sum()
    }

    /// Picks the alarm to show first: an unacknowledged one, then by severity, priority and age.
    pub fn most_urgent_alarm(&self) -> Option<&AlarmStatus> {
        let rank = |it: &AlarmStatus| {
            (it.state.needs_acknowledging(), it.state.is_raised(), it.severity, it.priority)
        };
        let shown = self.alarms.iter().filter(|alarm| alarm.state.is_annunciated());
        shown.max_by(|a, b| rank(a).cmp(&rank(b)).then(b.since_s.total_cmp(&a.since_s)))
    }
}

/// A row is a line of `data.csv`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// Rows are numbered from 0.
    pub number: u64,
    pub time: SystemTime,
    pub elapsed_s: f64,
    /// It is 0 in the set-up.
    pub pass: u64,
    /// There is one for each channel.
    pub values: Vec<Option<f64>>,
    pub notes: String,
}

/// The engine writes this, and the run's handle reads it from other threads.
pub(super) struct LiveState {
    pub(super) status: RunStatus,
    pub(super) events: EventQueue,
    pub(super) rows: VecDeque<Row>,
    /// It is empty unless history is kept.
    pub(super) history: Vec<Series>,
    waiting: Vec<oneshot::Sender<Outcome>>,
}

impl LiveState {
    pub(super) fn new(cycle: &str, channels: Vec<Channel>, keep_history: bool) -> Self {
        let history = channels.iter().filter(|_| keep_history).map(|_| Series::bounded()).collect();
        let channels = channels.into_iter().map(|channel| ChannelStatus {
            channel,
            latest: None,
            statistics: Statistics::default(),
            missed: 0,
        });
        let status =
            RunStatus { cycle: cycle.into(), channels: channels.collect(), ..RunStatus::default() };
        Self {
            status,
            events: EventQueue::new(EVENTS_KEPT),
            rows: VecDeque::new(),
            history,
            waiting: Vec::new(),
        }
    }

    pub(super) fn add_row(&mut self, row: Row) {
        self.status.rows += 1;
        if self.rows.len() == ROWS_KEPT {
            self.rows.pop_front();
        }
        self.rows.push_back(row);
    }

    pub(super) fn add_result(&mut self, channel: usize, elapsed_s: f64, reading: &Reading) {
        if let Some(series) = self.history.get_mut(channel) {
            series.push(elapsed_s, reading.value.as_ref().ok().copied());
        }
        let Some(status) = self.status.channels.get_mut(channel) else { return };
        match reading.value {
            Ok(number) => status.statistics.add(number),
            Err(_) => status.missed += 1,
        }
        status.latest = Some((elapsed_s, reading.value.clone()));
    }

    pub(super) fn when_finished(&mut self, tell: oneshot::Sender<Outcome>) {
        self.waiting.push(tell);
        if let Some(outcome) = self.status.outcome().cloned() {
            self.finish(outcome);
        }
    }

    pub(super) fn finish(&mut self, outcome: Outcome) {
        for tell in self.waiting.drain(..) {
            // Whoever asked may have stopped waiting.
            let _ = tell.send(outcome.clone());
        }
        self.status.phase = Phase::Finished(outcome);
        self.status.active.clear();
        (self.status.question, self.status.is_paused) = (None, false);
    }
}
