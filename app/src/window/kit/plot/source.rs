use std::borrow::Cow;
use std::collections::VecDeque;

use chrono::{DateTime, Local, NaiveDateTime};
use fieldbench_core::EventKind;
use fieldbench_core::project::{Alarm, Channel, Severity};
use fieldbench_core::record::{History, plots};
use fieldbench_core::run::{Event, Row, Run, RunStatus, Statistics};

/// A raised alarm, or with no severity a note.
#[derive(Clone)]
pub(crate) struct Mark {
    pub(super) elapsed_s: f64,
    pub(super) label: String,
    pub(super) severity: Option<Severity>,
}

impl Mark {
    /// The mark that an event leaves on trends, if it leaves one.
    pub(crate) fn of(elapsed_s: f64, kind: &str, subject: &str, text: &str) -> Option<Self> {
        let severity =
            if text.contains("(critical)") { Severity::Critical } else { Severity::Warning };
        Some(Self {
            elapsed_s,
            label: plots::mark_label(kind, subject, text)?.into(),
            severity: (kind == EventKind::Alarm.name()).then_some(severity),
        })
    }
}

#[derive(Default)]
enum Data<'a> {
    #[default]
    Nothing,
    Live {
        run: &'a Run,
        status: &'a RunStatus,
        rows: &'a VecDeque<Row>,
    },
    Read(&'a History),
}

/// A run, as plots see it.
#[derive(Default)]
pub(crate) struct Source<'a> {
    /// Tells it from another run in the same plot.
    pub(crate) label: String,
    pub(crate) channels: Vec<Channel>,
    pub(crate) alarms: &'a [Alarm],
    /// The elapsed times that there is anything to show for.
    pub(crate) span_s: [f64; 2],
    /// What the clock showed when elapsed time was zero.
    pub(crate) zero: Option<NaiveDateTime>,
    /// In order of time.
    pub(super) marks: Cow<'a, [Mark]>,
    data: Data<'a>,
}

impl<'a> Source<'a> {
    /// A run that has not begun.
    pub(crate) fn blank(channels: Vec<Channel>, alarms: &'a [Alarm]) -> Self {
        Self { channels, alarms, span_s: [0.0, 60.0], ..Self::default() }
    }

    pub(crate) fn live(
        run: &'a Run,
        status: &'a RunStatus,
        events: &VecDeque<Event>,
        alarms: &'a [Alarm],
        rows: &'a VecDeque<Row>,
        elapsed_s: f64,
    ) -> Self {
        let marks =
            events.iter().filter_map(|e| Mark::of(e.elapsed_s, e.kind.name(), &e.subject, &e.text));
        Self {
            label: String::new(),
            channels: status.channels.iter().map(|status| status.channel.clone()).collect(),
            alarms,
            // The first curves grow into an axis that holds still.
            span_s: [0.0, elapsed_s.max(if status.outcome().is_none() { 30.0 } else { 0.0 })],
            zero: status.started.map(|(_, time)| DateTime::<Local>::from(time).naive_local()),
            marks: marks.collect(),
            data: Data::Live { run, status, rows },
        }
    }

    pub(crate) fn read(history: &'a History, alarms: &'a [Alarm], marks: &'a [Mark]) -> Self {
        Self {
            label: String::new(),
            channels: history.channels.iter().map(|read| read.channel.clone()).collect(),
            alarms,
            span_s: history.span_s.unwrap_or([0.0, 60.0]),
            zero: history.zero.map(|zero| zero.local),
            marks: marks.into(),
            data: Data::Read(history),
        }
    }

    /// The elapsed times that any of them covers.
    pub(crate) fn joint_span_s(sources: &[Self]) -> [f64; 2] {
        let spans = sources.iter().map(|source| source.span_s);
        spans.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or_default()
    }

    /// Where it has a channel of the same name and unit.
    pub(crate) fn position(&self, like: &Channel) -> Option<usize> {
        self.channels.iter().position(|own| own.name == like.name && own.unit == like.unit)
    }

    pub(super) fn trend(
        &self,
        channel: usize,
        [from, to]: [f64; 2],
        pixels: usize,
    ) -> Vec<Vec<[f64; 2]>> {
        match self.data {
            Data::Nothing => Vec::new(),
            Data::Live { run, .. } => run.trend(channel, from..=to, pixels),
            Data::Read(history) => history
                .channels
                .get(channel)
                .map(|c| c.series.lines(from..=to, pixels))
                .unwrap_or_default(),
        }
    }

    /// The time of the nearest reading, and its value unless it failed.
    pub(super) fn nearest(&self, channel: usize, elapsed_s: f64) -> Option<(f64, Option<f64>)> {
        match self.data {
            Data::Nothing => None,
            Data::Live { run, .. } => run.nearest(channel, elapsed_s),
            Data::Read(history) => history.channels.get(channel)?.series.nearest(elapsed_s),
        }
    }

    pub(super) fn curve(&self, x: usize, y: usize) -> Vec<Vec<[f64; 2]>> {
        match self.data {
            Data::Nothing => Vec::new(),
            Data::Live { rows, .. } => {
                plots::xy_lines(rows.iter().map(|row| (row.pass, &row.values[..])), x, y)
            }
            Data::Read(history) => plots::xy_lines(history.kept_rows(), x, y),
        }
    }

    /// Of the channel's good readings, and the number of its missed ones.
    pub(crate) fn statistics(&self, channel: usize) -> (Statistics, u64) {
        let found = match self.data {
            Data::Nothing => None,
            Data::Live { status, .. } => {
                status.channels.get(channel).map(|c| (c.statistics, c.missed))
            }
            Data::Read(history) => history.channels.get(channel).map(|c| (c.statistics, c.missed)),
        };
        found.unwrap_or_default()
    }

    /// What a legend calls one of its channels.
    pub(super) fn name_of(&self, channel: &Channel) -> String {
        match self.label.as_str() {
            "" => channel.name.clone(),
            label => format!("{} ({label})", channel.name),
        }
    }
}
