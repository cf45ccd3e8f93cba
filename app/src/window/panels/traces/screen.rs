//! A screen is a graticule to draw traces on.

use egui::{Align2, Color32, FontId, Painter, Pos2, Rect, Response, Sense, Stroke, Ui, vec2};

use crate::window::kit::theme::{Palette, RADIUS};
use crate::window::kit::widgets;

pub(super) const STALE_OPACITY: f32 = 0.35;

pub(super) struct Screen {
    /// The graticule, inside the margins.
    pub(super) grid: Rect,
    pub(super) painter: Painter,
    pub(super) response: Response,
    pub(super) palette: &'static Palette,
}

impl Screen {
    /// Ten divisions wide and `rows` high, with `left` points for labels beside it.
    pub(super) fn new(ui: &mut Ui, name: &str, height: f32, left: f32, rows: u8) -> Self {
        let size = vec2(ui.available_width(), height);
        let (response, painter) = ui.allocate_painter(size, Sense::click_and_drag());
        let (outer, palette) = (response.rect, Palette::of(ui));
        let border = Stroke::new(1.0, palette.border);
        painter.rect(outer, RADIUS, palette.well, border, egui::StrokeKind::Inside);
        let grid = Rect::from_min_max(outer.min + vec2(left, 24.0), outer.max - vec2(18.0, 22.0));
        let screen = Self { grid, painter, response: widgets::named(response, name), palette };
        for column in 0..=10 {
            let x = screen.at(f64::from(column) / 10.0, 0.0).x;
            screen.painter.vline(x, grid.y_range(), border);
        }
        for row in 0..=rows {
            let height = f64::from(row) / f64::from(rows);
            screen.painter.hline(grid.x_range(), screen.at(0.0, height).y, border);
        }
        screen
    }

    /// Both run from 0 to 1, from the bottom left corner.
    pub(super) fn at(&self, across: f64, up: f64) -> Pos2 {
        self.grid.lerp_inside([across.clamp(0.0, 1.0) as f32, 1.0 - up.clamp(0.0, 1.0) as f32])
    }

    /// The inverse of [`Self::at`], for a press that began on the graticule.
    pub(super) fn pressed(&self) -> Option<[f64; 2]> {
        let origin = self.response.ctx.input(|input| input.pointer.press_origin());
        origin.filter(|origin| self.grid.expand(6.0).contains(*origin))?;
        let place = (self.response.interact_pointer_pos()? - self.grid.min) / self.grid.size();
        Some([place.x, 1.0 - place.y].map(|share| f64::from(share.clamp(0.0, 1.0))))
    }

    pub(super) fn text(&self, at: Pos2, anchor: Align2, text: &str, colour: Color32) -> Rect {
        self.painter.text(at, anchor, text, FontId::monospace(11.5), colour)
    }

    pub(super) fn notice(&self, text: &str) {
        let (font, width) = (FontId::proportional(13.5), self.grid.width() - 24.0);
        let galley = self.painter.layout(text.into(), font, self.palette.muted, width);
        let rect = Align2::CENTER_CENTER.anchor_size(self.grid.center(), galley.size());
        self.painter.rect_filled(rect.expand(8.0), RADIUS, self.palette.well);
        self.painter.galley(rect.min, galley, self.palette.muted);
    }

    /// Labels the two ends and the middle of the horizontal axis.
    pub(super) fn label_axis(&self, label: impl Fn(f64) -> String) {
        for (share, anchor) in
            [(0.0, Align2::LEFT_TOP), (0.5, Align2::CENTER_TOP), (1.0, Align2::RIGHT_TOP)]
        {
            let at = self.at(share, 0.0) + vec2(0.0, 4.0);
            self.text(at, anchor, &label(share), self.palette.muted);
        }
    }

    /// Writes captions one after another above the graticule.
    pub(super) fn captions(&self, captions: impl IntoIterator<Item = (String, Color32)>) {
        let mut at = self.grid.min - vec2(0.0, 5.0);
        for (text, colour) in captions {
            at.x = self.text(at, Align2::LEFT_BOTTOM, &text, colour).right() + 14.0;
        }
    }

    /// Marks the moment of the trigger at the top, if it is on the screen.
    pub(super) fn mark_trigger(&self, across: f64) {
        if (0.0..=1.0).contains(&across) {
            let tip = self.at(across, 1.0) + vec2(0.0, 7.0);
            let corners = vec![tip, tip + vec2(-5.0, -7.0), tip + vec2(5.0, -7.0)];
            let mark = egui::Shape::convex_polygon(corners, self.palette.muted, Stroke::NONE);
            self.painter.add(mark);
        }
    }

    /// A line through heights that are evenly spaced, each being `pitch` of the width.
    pub(super) fn curve(&self, heights: impl Iterator<Item = f64>, pitch: f64, colour: Color32) {
        let points: Vec<_> =
            heights.enumerate().map(|(i, up)| self.at(i as f64 * pitch, up)).collect();
        // Each pixel keeps its extremes, in their order, so a spike of one sample shows.
        let columns = points.chunk_by(|a, b| a.x.floor() == b.x.floor()).flat_map(|column| {
            let by_height = |a: &&Pos2, b: &&Pos2| a.y.total_cmp(&b.y);
            let ends = column.iter().min_by(by_height).zip(column.iter().max_by(by_height));
            ends.into_iter().flat_map(|(a, b)| if a.x <= b.x { [*a, *b] } else { [*b, *a] })
        });
        let mut line: Vec<_> = columns.collect();
        line.dedup();
        self.painter.add(egui::Shape::line(line, Stroke::new(1.3, colour)));
    }
}
