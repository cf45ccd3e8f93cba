//! A curve is what a plot asks for lines to draw, and for the true samples behind them.

use std::collections::VecDeque;

use egui::Color32;
use fieldbench_core::chart::{RangeStatistics, Trace};
use fieldbench_core::cycle::{Run, Series};
use fieldbench_core::log::plots::MOST_DOTS;

/// These are the places that a curve's samples may be kept in.
pub(crate) enum Samples<'a> {
    Series(&'a Series),
    Live {
        run: &'a Run,
        channel: usize,
    },
    /// Each line is drawn unbroken, and may run in any direction.
    Lines(Vec<Vec<[f64; 2]>>),
    /// Each bar is its centre and its count of the `readings`.
    Histogram {
        bars: Vec<[f64; 2]>,
        width: f64,
        readings: &'a VecDeque<f64>,
    },
}

/// A curve is one named trace of a plot.
pub(crate) struct Curve<'a> {
    /// Without a name it is not in the legend.
    pub(crate) name: String,
    pub(crate) colour: Color32,
    pub(crate) is_dashed: bool,
    pub(crate) has_dots: bool,
    samples: Samples<'a>,
}

impl<'a> Curve<'a> {
    pub(crate) fn new(name: &str, colour: Color32, samples: Samples<'a>) -> Self {
        Self { name: name.into(), colour, is_dashed: false, has_dots: false, samples }
    }

    /// Gives the points of a curve that is not against time.
    pub(super) fn points(&self) -> impl DoubleEndedIterator<Item = [f64; 2]> {
        let lines = match &self.samples {
            Samples::Lines(lines) => lines.as_slice(),
            Samples::Histogram { bars, .. } => std::slice::from_ref(bars),
            Samples::Series(_) | Samples::Live { .. } => &[],
        };
        lines.iter().flatten().copied()
    }

    pub(super) fn bar_width(&self) -> Option<f64> {
        if let Samples::Histogram { width, .. } = self.samples { Some(width) } else { None }
    }

    /// Gives what is drawn. A trend is reduced to the extremes in each pixel.
    pub(super) fn trace(&self, [from, to]: [f64; 2], pixels: usize) -> Trace {
        let lines = match &self.samples {
            Samples::Series(series) => series.lines(from..=to, pixels),
            Samples::Live { run, channel } => run.trend(*channel, from..=to, pixels),
            Samples::Lines(lines) => lines.clone(),
            Samples::Histogram { bars, .. } => vec![bars.clone()],
        };
        let mut trace = Trace::new("", lines);
        trace.is_dashed = self.is_dashed;
        trace.has_dots = self.has_dots && self.points().nth(MOST_DOTS).is_none();
        trace
    }

    /// Gives the x of the nearest sample, and its y unless the reading failed. Of several sweeps,
    /// the last counts.
    pub(super) fn nearest(&self, x: f64) -> Option<(f64, Option<f64>)> {
        match &self.samples {
            Samples::Series(series) => series.nearest(x),
            Samples::Live { run, channel } => run.nearest(*channel, x),
            Samples::Lines(_) | Samples::Histogram { .. } => {
                let distance = |point: &[f64; 2]| (point[0] - x).abs();
                let point = self.points().rev().min_by(|a, b| distance(a).total_cmp(&distance(b)));
                point.map(|[x, y]| (x, Some(y)))
            }
        }
    }

    /// Gives the statistics of every sample in a range of x, unless some are no longer kept.
    pub(super) fn statistics(&self, [from, to]: [f64; 2]) -> Option<RangeStatistics> {
        let is_inside = |x: &f64| (from..=to).contains(x);
        match &self.samples {
            Samples::Series(series) => series.statistics(from..=to),
            Samples::Live { run, channel } => run.statistics(*channel, from..=to),
            Samples::Lines(_) => {
                Some(self.points().filter(|[x, _]| is_inside(x)).map(|[_, y]| y).collect())
            }
            Samples::Histogram { readings, .. } => {
                Some(readings.iter().copied().filter(is_inside).collect())
            }
        }
    }
}
