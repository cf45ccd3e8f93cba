//! The viewport says which part of the drawing is in view, and how large.

use egui::emath::TSTransform;
use egui::{Pos2, Rect, Vec2};

const ZOOMS: std::ops::RangeInclusive<f32> = 0.02..=2.5;
/// The view is fitted by itself only as far as names stay easy to read.
const LEGIBLE: f32 = 0.66;
/// So much of the drawing always stays in view.
const LEAST_IN_VIEW: f32 = 60.0;

#[derive(Clone, Copy)]
pub(super) struct Viewport {
    /// Of the drawing's corner from the view's, in points.
    offset: Vec2,
    pub(super) zoom: f32,
    /// The user has moved it, so it is no longer fitted by itself.
    is_placed: bool,
    /// The sizes of the drawing and of the room for it, when it was last fitted.
    fitted_for: [Vec2; 2],
}

impl Default for Viewport {
    fn default() -> Self {
        Self { offset: Vec2::ZERO, zoom: 1.0, is_placed: false, fitted_for: [Vec2::ZERO; 2] }
    }
}

impl Viewport {
    pub(super) fn transform(&self, view: Rect) -> TSTransform {
        TSTransform::new(view.min.to_vec2() + self.offset, self.zoom)
    }

    /// `room` includes the side panel, so that a card does not move between the two clicks of a
    /// double one.
    pub(super) fn follow(&mut self, drawing: Vec2, view: Vec2, room: Vec2) {
        if std::mem::replace(&mut self.fitted_for, [drawing, room]) != [drawing, room]
            && !self.is_placed
        {
            self.place(drawing, view, LEGIBLE);
        }
        let least = Vec2::splat(LEAST_IN_VIEW);
        self.offset = self.offset.max(least - drawing * self.zoom).min(view - least);
    }

    pub(super) fn fit(&mut self, drawing: Vec2, view: Vec2) {
        self.place(drawing, view, *ZOOMS.start());
        self.is_placed = false;
    }

    /// Has it fitted again by itself.
    pub(super) fn release(&mut self) {
        (self.is_placed, self.fitted_for) = (false, [Vec2::ZERO; 2]);
    }

    fn place(&mut self, drawing: Vec2, view: Vec2, least_zoom: f32) {
        self.zoom = (view / drawing.max(Vec2::splat(1.0))).min_elem().max(least_zoom).min(1.0);
        self.offset = Vec2::ZERO;
    }

    pub(super) fn pan(&mut self, by: Vec2) {
        self.offset += by;
        self.is_placed |= by != Vec2::ZERO;
    }

    /// `around` is from the view's corner.
    pub(super) fn zoom_by(&mut self, factor: f32, around: Vec2) {
        let zoom = (self.zoom * factor).clamp(*ZOOMS.start(), *ZOOMS.end());
        self.offset = around - (around - self.offset) * (zoom / self.zoom);
        self.is_placed |= zoom != self.zoom;
        self.zoom = zoom;
    }

    /// Moves as little as brings this part of the drawing into view, large enough to read.
    pub(super) fn reveal(&mut self, part: Rect, view: Vec2) {
        let pivot = part.center().to_vec2() * self.zoom + self.offset;
        self.zoom_by((LEGIBLE / self.zoom).max(1.0), pivot);
        let shown = (self.transform(Rect::from_min_size(Pos2::ZERO, view)) * part).expand(12.0);
        self.offset +=
            (view - shown.max.to_vec2()).min(Vec2::ZERO) - shown.min.to_vec2().min(Vec2::ZERO);
    }
}
