//! The history shows the readings since the function last changed: trend, histogram and statistics.

use std::collections::VecDeque;

use egui::{Align2, Ui};
use fieldbench_core::chart::{Axis, Scale};
use fieldbench_core::cycle::{Series, Statistics};
use fieldbench_core::units;

use crate::window::kit::plot::{Curve, Samples, Stack, View};
use crate::window::kit::theme::Palette;
use crate::window::kit::widgets;
use crate::window::panels::controls::trailing;
use crate::window::panels::sketch::Sketch;

const HISTOGRAM_READINGS: usize = 10_000;
const BINS: usize = 31;
/// A shorter scale would have ticks at fractions of a reading.
const LEAST_COUNT_SCALE: f64 = 5.0;
const HEIGHT: f32 = 160.0;
/// A longer pause, as while the panel was hidden, is drawn as a gap.
const LONGEST_STEP_S: f64 = 30.0;

pub(super) struct History {
    /// What the readings are of. Those of anything else are never mixed in.
    subject: String,
    series: Series,
    statistics: Statistics,
    latest: VecDeque<f64>,
    shows_histogram: bool,
    /// The trend's times are counted from this one, of the first reading.
    zero_s: Option<f64>,
    /// The first is the trend's, and the second the histogram's.
    views: [View; 2],
    pub(super) digits: usize,
}

impl Default for History {
    fn default() -> Self {
        Self {
            subject: String::new(),
            series: Series::bounded(),
            statistics: Statistics::default(),
            latest: VecDeque::new(),
            shows_histogram: false,
            zero_s: None,
            views: Default::default(),
            digits: 7,
        }
    }
}

impl History {
    fn clear(&mut self, subject: String) {
        *self = Self { subject, shows_histogram: self.shows_histogram, ..Self::default() };
    }

    pub(super) fn turn_to(&mut self, subject: String) {
        if subject != self.subject {
            self.clear(subject);
        }
    }

    pub(super) fn add(&mut self, time_s: f64, value: Option<f64>) {
        let time_s = time_s - *self.zero_s.get_or_insert(time_s);
        if let Some(span) = self.series.span().filter(|span| time_s - span.end() > LONGEST_STEP_S) {
            self.series.push(*span.end(), None);
        }
        self.series.push(time_s, value);
        let Some(value) = value else { return };
        self.statistics.add(value);
        if self.latest.len() == HISTOGRAM_READINGS {
            self.latest.pop_front();
        }
        self.latest.push_back(value);
    }

    pub(super) fn show(&mut self, ui: &mut Ui, unit: &str) {
        let mut is_cleared = false;
        trailing(
            ui,
            |ui| is_cleared = widgets::button(ui, "", "Clear").clicked(),
            |ui| {
                let kinds = [(false, "Trend"), (true, "Histogram")];
                let picked = widgets::segments(ui, &self.shows_histogram, kinds);
                self.shows_histogram = picked.unwrap_or(self.shows_histogram);
            },
        );
        if is_cleared {
            self.clear(self.subject.clone());
        }
        let (colour, index) = (Palette::of(ui).trace(0), usize::from(self.shows_histogram));
        let mut view = std::mem::take(&mut self.views[index]);
        let height = HEIGHT + view.figures_height();
        match self.series.span().filter(|_| self.statistics.count() > 0) {
            None => {
                let notes = vec![(Align2::CENTER_CENTER, "No readings yet".into())];
                let sketch = Sketch { notes, ..Sketch::default() };
                sketch.show(ui, "No readings", HEIGHT, [0.0..=1.0, 0.0..=1.0]);
            }
            Some(_) if self.shows_histogram => {
                self.histogram(colour, unit).show(ui, height, &mut view)
            }
            Some(span) => {
                view.follow([*span.start(), *span.end()]);
                let axes = [Axis::new("", "s", Scale::Elapsed), Axis::linear("", unit)];
                let curve = Curve::new("", colour, Samples::Series(&self.series));
                let stack = Stack::single("Trend of the readings", axes, curve, self.digits);
                stack.show(ui, height, &mut view);
            }
        }
        // The figures between the cursors take the place of those of all readings.
        if view.cursors.is_none() {
            self.figures(ui, unit);
        }
        self.views[index] = view;
    }

    fn histogram(&self, colour: egui::Color32, unit: &str) -> Stack<'_> {
        let (mut x, mut y) = (Axis::linear("", unit), Axis::linear("", ""));
        let [least, most] = x.range_for(self.latest.iter().copied(), 0.0);
        let width = (most - least) / BINS as f64;
        let mut bars: Vec<_> =
            (0..BINS).map(|bin| [least + (bin as f64 + 0.5) * width, 0.0]).collect();
        for value in &self.latest {
            bars[(((value - least) / width) as usize).min(BINS - 1)][1] += 1.0;
        }
        let tallest = bars.iter().map(|[_, count]| *count).fold(LEAST_COUNT_SCALE, f64::max);
        (x.range, y.range) = (Some([least - width, most + width]), Some([0.0, 1.1 * tallest]));
        let samples = Samples::Histogram { bars, width, readings: &self.latest };
        let curve = Curve::new("", colour, samples);
        let mut stack = Stack::single("Histogram of the readings", [x, y], curve, self.digits);
        if self.statistics.count() > self.latest.len() as u64 {
            stack.caption = format!("The last {} readings", self.latest.len());
        }
        stack
    }

    fn figures(&self, ui: &mut Ui, unit: &str) {
        let statistics = &self.statistics;
        let figure = |value: Option<f64>, digits| {
            value.map_or("–".into(), |it| units::rounded(it, unit, digits))
        };
        let figures = [
            ("Mean", figure(statistics.mean(), self.digits)),
            ("Min", figure(statistics.range().map(|range| range.0), self.digits)),
            ("Max", figure(statistics.range().map(|range| range.1), self.digits)),
            ("Std dev", figure(statistics.deviation(), 3)),
            ("Span", figure(statistics.range().map(|(least, most)| most - least), 3)),
            ("Readings", statistics.count().to_string()),
        ];
        let abreast = if ui.available_width() < 330.0 { 2 } else { 3 };
        for row in figures.chunks(abreast) {
            ui.columns(abreast, |columns| {
                for (ui, (name, text)) in columns.iter_mut().zip(row) {
                    ui.spacing_mut().item_spacing.y = 0.0;
                    ui.label(widgets::muted(*name).small());
                    ui.add(egui::Label::new(egui::RichText::new(text).monospace()).truncate());
                }
            });
        }
    }
}
