//! A sketch is a small picture without axes: only the ends of each scale are written.

use std::ops::RangeInclusive;

use egui::{Align2, FontId, Pos2, Rect, Shape, Stroke, Ui};

use crate::window::kit::theme::{Palette, RADIUS};

pub(super) struct Sketch {
    painter: egui::Painter,
    frame: Rect,
    palette: &'static Palette,
    x: RangeInclusive<f64>,
    y: RangeInclusive<f64>,
}

/// Where a value lies between the ends of a scale. One with no width has all in its middle.
fn share(value: f64, scale: &RangeInclusive<f64>) -> f32 {
    let share = (value - scale.start()) / (scale.end() - scale.start());
    if share.is_finite() { share.clamp(-1.0, 2.0) as f32 } else { 0.5 }
}

impl Sketch {
    /// As wide as there is room for.
    pub(super) fn new(
        ui: &mut Ui,
        name: &str,
        height: f32,
        x: RangeInclusive<f64>,
        y: RangeInclusive<f64>,
    ) -> Self {
        let size = egui::vec2(ui.available_width(), height);
        let (frame, response) = ui.allocate_exact_size(size, egui::Sense::hover());
        response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Image, true, name));
        let (painter, palette) = (ui.painter_at(frame), Palette::of(ui));
        let outline = Stroke::new(1.0, palette.border);
        painter.rect(frame, RADIUS - 2, palette.well, outline, egui::StrokeKind::Inside);
        Self { painter, frame, palette, x, y }
    }

    /// The room above and below is for the notes.
    fn at(&self, [x, y]: [f64; 2]) -> Pos2 {
        let inner = self.frame.shrink2(egui::vec2(6.0, 20.0));
        inner.lerp_inside(egui::vec2(share(x, &self.x), 1.0 - share(y, &self.y)))
    }

    pub(super) fn line(&self, points: impl IntoIterator<Item = [f64; 2]>) {
        let (points, colour): (Vec<_>, _) =
            (points.into_iter().map(|it| self.at(it)).collect(), self.palette.trace(0));
        match points.as_slice() {
            [only] => self.painter.circle_filled(*only, 2.0, colour),
            _ => self.painter.add(Shape::line(points, Stroke::new(1.4, colour))),
        };
    }

    /// A dashed line across, if the level is on the scale.
    pub(super) fn level(&self, y: f64) {
        let ends = [*self.x.start(), *self.x.end()].map(|x| self.at([x, y]));
        if self.y.contains(&y) {
            self.painter.extend(Shape::dashed_line(
                &ends,
                Stroke::new(1.0, self.palette.muted),
                3.0,
                4.0,
            ));
        }
    }

    pub(super) fn bar(&self, x: RangeInclusive<f64>, height: f64) {
        let bar = Rect::from_two_pos(self.at([*x.start(), 0.0]), self.at([*x.end(), height]));
        self.painter.rect_filled(bar.shrink2(egui::vec2(0.5, 0.0)), 1, self.palette.trace(0));
    }

    pub(super) fn note(&self, corner: Align2, text: &str) {
        let at = corner.pos_in_rect(&self.frame.shrink2(egui::vec2(7.0, 3.0)));
        self.painter.text(at, corner, text, FontId::proportional(11.5), self.palette.muted);
    }
}
