//! The history shows the readings since the function last changed: trend, histogram and statistics.

use std::collections::VecDeque;

use egui::{Align2, Ui};
use fieldbench_core::run::{Series, Statistics};
use fieldbench_core::units;

use crate::window::kit::widgets;
use crate::window::panels::controls::trailing;
use crate::window::panels::sketch::Sketch;
use crate::words;

const HISTOGRAM_READINGS: usize = 10_000;
const BINS: usize = 31;
const HEIGHT: f32 = 120.0;
/// A longer pause, as while the panel was hidden, is drawn as a gap.
const LONGEST_STEP_S: f64 = 30.0;

pub(super) struct History {
    /// What the readings are of. Those of anything else are never mixed in.
    subject: String,
    series: Series,
    statistics: Statistics,
    latest: VecDeque<f64>,
    shows_histogram: bool,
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
        match self.statistics.range() {
            None => Sketch::new(ui, "No readings", HEIGHT, 0.0..=1.0, 0.0..=1.0)
                .note(Align2::CENTER_CENTER, "No readings yet"),
            Some(_) if self.shows_histogram => self.histogram(ui, unit),
            Some(range) => self.trend(ui, unit, range),
        }
        self.figures(ui, unit);
    }

    fn trend(&self, ui: &mut Ui, unit: &str, (least, most): (f64, f64)) {
        let (span, pixels) =
            (self.series.span().unwrap_or(0.0..=1.0), ui.available_width() as usize);
        let sketch = Sketch::new(ui, "Trend of the readings", HEIGHT, span.clone(), least..=most);
        sketch.note(Align2::LEFT_TOP, &units::rounded(most, unit, self.digits));
        sketch.note(Align2::LEFT_BOTTOM, &units::rounded(least, unit, self.digits));
        sketch.note(
            Align2::RIGHT_BOTTOM,
            &format!("over {}", words::clock_time(span.end() - span.start())),
        );
        self.series.lines(span, pixels).into_iter().for_each(|line| sketch.line(line));
    }

    fn histogram(&self, ui: &mut Ui, unit: &str) {
        let values = || self.latest.iter().copied();
        let (least, most) = (values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
        let mut counts = [0u32; BINS];
        for value in values() {
            let share = if most > least { (value - least) / (most - least) } else { 0.5 };
            counts[((share * BINS as f64) as usize).min(BINS - 1)] += 1;
        }
        let highest = counts.into_iter().max().unwrap_or_default();
        let sketch = Sketch::new(
            ui,
            "Histogram of the readings",
            HEIGHT,
            0.0..=BINS as f64,
            0.0..=highest.into(),
        );
        for (bin, count) in (0..).map(f64::from).zip(counts) {
            sketch.bar(bin..=bin + 1.0, count.into());
        }
        sketch.note(
            Align2::LEFT_TOP,
            &format!("tallest bar {highest} of the last {}", self.latest.len()),
        );
        sketch.note(Align2::LEFT_BOTTOM, &units::rounded(least, unit, self.digits));
        sketch.note(Align2::RIGHT_BOTTOM, &units::rounded(most, unit, self.digits));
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
