//! Two cursors measure a stack of plots: the difference between them, and the statistics of the
//! samples that lie between them.

use egui::{Align2, CursorIcon, FontId, Rect, RichText, Role, Sense, Ui, WidgetInfo, vec2};
use fieldbench_core::units;

use super::{Plot, Stack, readout};
use crate::window::kit::plot::{Canvas, Cursors, Curve, View};
use crate::window::kit::theme::{GAP, Palette};
use crate::window::kit::widgets;

const NAMES: [&str; 2] = ["A", "B"];
const GRIP_PX: f32 = 6.0;
/// A cursor that is dragged this near to a sample goes to it.
const SNAP_PX: f32 = 24.0;
const MOST_ROWS: usize = 16;
const TITLES: [&str; 8] =
    ["Nearest A", "Nearest B", "Δy", "Minimum", "Maximum", "Mean", "Std. dev.", "Count"];
const NAME_WIDTH: f32 = 92.0;
const LINE_HEIGHT: f32 = 16.0;
const DIGIT_WIDTH: f32 = 6.9;
const NOT_KEPT: &str =
    "No statistics this far back: only highs and lows of older readings are kept.";

impl Cursors {
    /// Gives the sample that stands for a curve at each cursor. A failed one does not, nor one that
    /// is farther away than the other cursor.
    fn samples(&self, curve: &Curve<'_>) -> [Option<[f64; 2]>; 2] {
        let distance = (self.at[1] - self.at[0]).abs();
        self.at.map(|at| {
            let (x, y) = curve.nearest(at).filter(|(x, _)| (x - at).abs() <= distance)?;
            Some([x, y?])
        })
    }

    /// Lets them be dragged in one plot. One that is out of view waits, faint, at the edge.
    pub(super) fn handles_ui(&mut self, ui: &Ui, canvas: &Canvas<'_>, shows_names: bool) {
        let (area, axis, palette) = (canvas.response.rect, self.axis, canvas.palette);
        let curves = || canvas.drawing.curves.iter().take(MOST_ROWS).filter(|_| axis == 0);
        for curve in curves() {
            self.samples(curve).into_iter().flatten().for_each(|it| canvas.ring(it, curve.colour));
        }
        for (at, name) in self.at.iter_mut().zip(NAMES) {
            let wanted = canvas.position(axis, *at);
            let position = wanted.max(area.min[axis]).min(area.max[axis]);
            let mut grip = area;
            (grip.min[axis], grip.max[axis]) = (position - GRIP_PX, position + GRIP_PX);
            if shows_names {
                let head = [grip.center_top(), grip.right_center()][axis];
                let head = Rect::from_center_size(head, vec2(15.0, 15.0));
                let head = head.translate([vec2(0.0, 8.0), vec2(-8.0, 0.0)][axis]);
                let opacity = if (position - wanted).abs() < 1.0 { 1.0 } else { 0.5 };
                canvas.painter.rect_filled(head, 3, palette.text.gamma_multiply(opacity));
                canvas.text(head.center(), Align2::CENTER_CENTER, name, palette.well);
            }
            let response = ui.interact(grip, canvas.response.id.with(name), Sense::DRAG);
            let icon = [CursorIcon::ResizeHorizontal, CursorIcon::ResizeVertical][axis];
            let response = response.on_hover_and_drag_cursor(icon);
            let info = || WidgetInfo::labeled(Role::Splitter, true, format!("Drag cursor {name}"));
            response.widget_info(info);
            if let Some(pointer) = response.interact_pointer_pos().filter(|_| response.dragged()) {
                let value = canvas.drawing.value(axis, canvas.fractions(area.clamp(pointer))[axis]);
                // A cursor in the middle of a bar would count only half of it.
                let lines = curves().filter(|curve| curve.bar_width().is_none());
                let samples = lines.filter_map(|curve| Some(curve.nearest(value)?.0));
                let away = |x: &f64| (canvas.position(0, *x) - pointer.x).abs();
                let near = samples.filter(|x| away(x) <= SNAP_PX);
                *at = near.min_by(|a, b| away(a).total_cmp(&away(b))).unwrap_or(value);
            }
        }
    }

    /// Shows where they are, and the figures of each visible curve.
    pub(super) fn figures_ui(&self, ui: &mut Ui, stack: &Stack<'_>, view: &View) {
        let [a, b] = self.at.map(|at| readout::x_text(stack, at).replace(' ', "\u{a0}"));
        let distance = units::rounded(self.at[1] - self.at[0], &stack.x.unit, 6);
        ui.add_space(GAP / 2.0);
        ui.label(format!("Δx {distance}   from A {a} to B {b}"));
        let curves = stack.visible_curves(view);
        let rows = curves.iter().take(MOST_ROWS).map(|(plot, it)| (*it, self.row(stack, plot, it)));
        let rows: Vec<_> = rows.collect();
        table_ui(ui, &rows, stack.digits);
        let remarks = [
            rows.iter().any(|(_, cells)| cells.is_none()).then_some(NOT_KEPT),
            (curves.len() > rows.len()).then_some("Hide some traces to measure the others."),
            stack.caveat.as_deref(),
        ];
        for remark in remarks.into_iter().flatten() {
            ui.label(RichText::new(remark).small().color(Palette::of(ui).warning));
        }
    }

    /// Gives nothing if some samples between the cursors are no longer kept.
    fn row(&self, stack: &Stack<'_>, plot: &Plot<'_>, curve: &Curve<'_>) -> Option<[String; 8]> {
        let [from, to] = self.at;
        let statistics = curve.statistics([from.min(to), from.max(to)])?;
        let [a, b] = self.samples(curve).map(|sample| sample.map(|[_, y]| y));
        // The statistics of a histogram are those of its readings, which lie along x.
        let unit = if curve.bar_width().is_some() { &stack.x.unit } else { &plot.y.unit };
        let text = |value: Option<f64>, unit, digits| {
            value.map_or("–".into(), |value| units::rounded(value, unit, digits))
        };
        Some([
            text(a, &plot.y.unit, stack.digits),
            text(b, &plot.y.unit, stack.digits),
            text(a.zip(b).map(|(a, b)| b - a), &plot.y.unit, stack.digits.min(6)),
            text(statistics.minimum, unit, stack.digits),
            text(statistics.maximum, unit, stack.digits),
            text(statistics.mean, unit, stack.digits),
            text(statistics.deviation, unit, 3),
            statistics.count.to_string(),
        ])
    }
}

/// Columns that do not fit side by side go on in another table below. Their widths do not depend
/// on the numbers, so that nothing jumps while a cursor is dragged.
fn table_ui(ui: &mut Ui, rows: &[(&Curve<'_>, Option<[String; 8]>)], digits: usize) {
    let has_names = rows.iter().any(|(curve, _)| !curve.name.is_empty());
    let room = ui.available_width() - if has_names { NAME_WIDTH } else { 0.0 };
    let least_width = DIGIT_WIDTH * (digits + 5) as f32;
    let tables = TITLES.len().div_ceil(((room / least_width) as usize).max(1));
    let abreast = TITLES.len().div_ceil(tables);
    let width = (room / abreast as f32).min(1.2 * least_width);
    for first in (0..TITLES.len()).step_by(abreast) {
        for row in [None].into_iter().chain(rows.iter().map(Some)) {
            let (_, line) = ui.allocate_space(vec2(ui.available_width(), LINE_HEIGHT));
            let mut cell = |from: f32, to: f32, layout: fn(_) -> _, text: RichText| {
                let place = egui::UiBuilder::new().max_rect(line.with_min_x(from).with_max_x(to));
                let mut ui = ui.new_child(place.layout(layout(egui::Align::Center)));
                ui.add(egui::Label::new(text).truncate());
            };
            let mut left = line.right() - width * abreast as f32;
            if let Some((curve, _)) = row.filter(|_| has_names) {
                let name = RichText::new(&curve.name).small().color(curve.colour);
                cell(line.left(), left, egui::Layout::left_to_right, name);
            }
            for (column, title) in TITLES.into_iter().enumerate().skip(first).take(abreast) {
                let figure = row.map(|(_, cells)| cells.as_ref().map_or("–", |it| &it[column]));
                let text = figure.map(|it| RichText::new(it).font(FontId::monospace(11.5)));
                let text = text.unwrap_or_else(|| widgets::muted(title).small());
                cell(left, left + width, egui::Layout::right_to_left, text);
                left += width;
            }
        }
    }
}
