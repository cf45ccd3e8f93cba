//! A sketch is a small plot without axes or zoom: only the ends of each scale are written.

use std::ops::RangeInclusive;

use egui::{Align2, Ui, UiBuilder, vec2};
use fieldbench_core::chart::{Axis, Chart};

use crate::window::kit::plot::{Curve, Drawing, Rule, Samples};
use crate::window::kit::theme::Palette;

/// The room above and below the scale is for the notes.
const NOTE_HEIGHT: f32 = 20.0;

#[derive(Default)]
pub(super) struct Sketch {
    pub(super) lines: Vec<Vec<[f64; 2]>>,
    /// A dashed line is drawn across at zero.
    pub(super) shows_zero: bool,
    pub(super) notes: Vec<(Align2, String)>,
}

impl Sketch {
    /// Takes as much width as there is room for.
    pub(super) fn show(
        self,
        ui: &mut Ui,
        name: &str,
        height: f32,
        [x, y]: [RangeInclusive<f64>; 2],
    ) {
        let (id, rect) = ui.allocate_space(vec2(ui.available_width(), height));
        let mut chart = Chart::new(Axis::default(), Axis::default(), Vec::new());
        let margin = f64::from(NOTE_HEIGHT / (height - 2.0 * NOTE_HEIGHT));
        chart.x.range = Some([*x.start(), *x.end()]);
        chart.y.range = Some(chart.y.range_for([*y.start(), *y.end()].into_iter(), margin));
        let palette = Palette::of(ui);
        let curve = Curve::new("", palette.trace(0), Samples::Lines(self.lines));
        let zero = Rule { axis: 1, at: 0.0, colour: palette.muted, label: String::new() };
        let mut drawing = Drawing::new(chart, vec![&curve], rect.size());
        drawing.rules = self.shows_zero.then_some(zero).into_iter().collect();
        drawing.ticks = Default::default();
        let mut ui = ui.new_child(UiBuilder::new().scope_id(id).max_rect(rect));
        let canvas = drawing.show(&mut ui, rect, egui::Vec2::ZERO, name);
        for (corner, text) in self.notes {
            canvas.note(corner, &text, palette.muted);
        }
    }
}
