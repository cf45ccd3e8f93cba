//! A sketch is a small plot without axes or zoom: only the ends of each scale are written.

use std::cell::RefCell;
use std::ops::RangeInclusive;

use egui::{Align2, Ui, UiBuilder, vec2};
use fieldbench_core::chart::{Axis, Chart};

use crate::window::kit::plot::{Curve, Drawing, Rule, Samples};
use crate::window::kit::theme::Palette;

/// The room above and below the scale is for the notes.
const NOTE_HEIGHT: f32 = 20.0;

/// A sketch gathers its parts, and is drawn when it is dropped.
pub(super) struct Sketch {
    ui: Ui,
    name: String,
    chart: Chart,
    lines: RefCell<Vec<Vec<[f64; 2]>>>,
    levels: RefCell<Vec<Rule>>,
    notes: RefCell<Vec<(Align2, String)>>,
}

impl Sketch {
    /// Takes as much width as there is room for.
    pub(super) fn new(
        ui: &mut Ui,
        name: &str,
        height: f32,
        x: RangeInclusive<f64>,
        y: RangeInclusive<f64>,
    ) -> Self {
        let (id, rect) = ui.allocate_space(vec2(ui.available_width(), height));
        let mut chart = Chart::new(Axis::default(), Axis::default(), Vec::new());
        let margin = f64::from(NOTE_HEIGHT / (height - 2.0 * NOTE_HEIGHT));
        chart.x.range = Some([*x.start(), *x.end()]);
        chart.y.range = Some(chart.y.range_for([*y.start(), *y.end()].into_iter(), margin));
        let ui = ui.new_child(UiBuilder::new().scope_id(id).max_rect(rect));
        let (lines, levels, notes) = Default::default();
        Self { ui, name: name.into(), chart, lines, levels, notes }
    }

    pub(super) fn line(&self, points: impl IntoIterator<Item = [f64; 2]>) {
        self.lines.borrow_mut().push(points.into_iter().collect());
    }

    /// Adds a dashed line across, if the level is on the scale.
    pub(super) fn level(&self, at: f64) {
        let colour = Palette::of(&self.ui).muted;
        self.levels.borrow_mut().push(Rule { axis: 1, at, colour, label: String::new() });
    }

    pub(super) fn note(&self, corner: Align2, text: &str) {
        self.notes.borrow_mut().push((corner, text.into()));
    }
}

impl Drop for Sketch {
    fn drop(&mut self) {
        let (palette, rect) = (Palette::of(&self.ui), self.ui.max_rect());
        let curve = Curve::new("", palette.trace(0), Samples::Lines(self.lines.take()));
        let mut drawing = Drawing::new(self.chart.clone(), vec![&curve], rect.size());
        (drawing.rules, drawing.ticks) = (self.levels.take(), Default::default());
        let canvas = drawing.show(&mut self.ui, rect, egui::Vec2::ZERO, &self.name);
        for (corner, text) in self.notes.take() {
            canvas.note(corner, &text, palette.muted);
        }
    }
}
