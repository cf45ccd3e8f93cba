//! A source is a run as plots and tables see it, whether it is live or read from its folder.

use std::borrow::Cow;
use std::collections::{HashMap, VecDeque};

use chrono::{DateTime, Local, NaiveDateTime};
use egui::Ui;
use fieldbench_core::chart::Axis;
use fieldbench_core::cycle::{Event, Row, Run, RunStatus, Statistics};
use fieldbench_core::log::{History, plots};
use fieldbench_core::project::{Alarm, Channel};

use super::{Curve, Mark, Plot, Rule, Samples};
use crate::window::kit::theme::Palette;

/// More lines than this in one plot would hide its traces.
const MOST_LIMITS: usize = 32;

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
            events.iter().filter_map(|e| Mark::of(e.elapsed_s, e.code, &e.subject, &e.text));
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

    pub(super) fn trend(&self, channel: usize) -> Option<Samples<'a>> {
        match self.data {
            Data::Nothing => Some(Samples::Lines(Vec::new())),
            Data::Live { run, .. } => Some(Samples::Live { run, channel }),
            Data::Read(history) => Some(Samples::Series(&history.channels.get(channel)?.series)),
        }
    }

    pub(super) fn against(&self, x: usize, y: usize) -> Samples<'a> {
        Samples::Lines(match self.data {
            Data::Nothing => Vec::new(),
            Data::Live { rows, .. } => {
                plots::xy_lines(rows.iter().map(|row| (row.pass, &row.values[..])), x, y)
            }
            Data::Read(history) => plots::xy_lines(history.kept_rows(), x, y),
        })
    }

    /// Tells which rows an XY plot has, if it does not have them all.
    pub(super) fn rows_plotted(&self) -> Option<String> {
        match self.data {
            Data::Live { status, rows, .. } if status.rows > rows.len() as u64 => {
                Some(format!("the latest {} rows", rows.len()))
            }
            Data::Read(history) if history.row_stride() > 1 => {
                Some(format!("one row in {}", history.row_stride()))
            }
            _ => None,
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

    /// Gives a plot for each unit among the first source's `shown` channels, with their limits and
    /// their namesakes in the other sources. Each is named as a trend.
    pub(super) fn plots(
        ui: &Ui,
        sources: &[Self],
        shown: &[usize],
        samples: impl Fn(&Self, usize) -> Option<Samples<'a>>,
    ) -> Vec<Plot<'a>> {
        let Some(main) = sources.first() else { return Vec::new() };
        let palette = Palette::of(ui);
        let plot = |group: Vec<usize>| {
            let channels = || group.iter().filter_map(|at| Some((*at, main.channels.get(*at)?)));
            let unit = &channels().next()?.1.unit;
            let name = format!("Trend {unit}").trim_end().into();
            let mut plot =
                Plot { name, y: Axis::linear("", unit), curves: Vec::new(), limits: Vec::new() };
            for (index, channel) in channels() {
                for (number, source) in sources.iter().enumerate() {
                    let position = if number == 0 { Some(index) } else { source.position(channel) };
                    let Some(samples) = position.and_then(|at| samples(source, at)) else {
                        continue;
                    };
                    let faded = if number > 0 { 0.5 } else { 0.0 };
                    let colour = palette.trace(index).lerp_to_gamma(palette.muted, faded);
                    let mut curve = Curve::new(&source.name_of(channel), colour, samples);
                    curve.is_dashed = number > 0;
                    plot.curves.push(curve);
                }
            }
            let named: HashMap<_, _> = channels().map(|(_, it)| (&it.name, it)).collect();
            let limits = main.alarms.iter().filter_map(|alarm| {
                let channel = named.get(&alarm.when.limit()?.channel)?;
                let (_, guide) = plots::limits(std::slice::from_ref(alarm), channel).next()?;
                let colour = palette.severity(alarm.severity);
                Some(Rule { axis: 1, at: guide.at, colour, label: guide.label })
            });
            plot.limits = limits.take(MOST_LIMITS).collect();
            Some(plot)
        };
        plots::by_unit(&main.channels, shown).into_iter().filter_map(plot).collect()
    }
}
