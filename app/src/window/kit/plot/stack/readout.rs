//! The readout tells the values under the pointer.

use egui::{Align2, Pos2, RichText, Stroke, Ui, vec2};
use fieldbench_core::chart::Scale;
use fieldbench_core::units;

use super::{Plot, Stack};
use crate::window::kit::plot::{Canvas, View, marks};
use crate::window::kit::theme::GAP;
use crate::window::kit::widgets;

const MOST_LINES: usize = 16;

/// Writes a value of the stack's x axis in full.
pub(super) fn x_text(stack: &Stack<'_>, x: f64) -> String {
    match stack.x.scale {
        Scale::Linear | Scale::Logarithmic => units::rounded(x, &stack.x.unit, stack.digits),
        _ => stack.x.describe(x),
    }
}

/// Reads out all trends at the pointer's time, or with no time axis the nearest point.
pub(super) fn show(
    ui: &Ui,
    stack: &Stack<'_>,
    plot: &Plot<'_>,
    canvas: &Canvas<'_>,
    view: &mut View,
) {
    let pointer = canvas.response.hover_pos().filter(|_| ui.ctx().dragged_id().is_none());
    let Some(time) = &mut view.time else {
        return pointer.into_iter().for_each(|pointer| nearest_point(ui, stack, canvas, pointer));
    };
    let pass = ui.ctx().cumulative_pass_nr();
    if let Some(pointer) = pointer {
        time.axis.pointer = Some((canvas.drawing.value(0, canvas.fractions(pointer)[0]), pass));
    }
    // A trend that is drawn before the one under the pointer shows the time of the pass before.
    let Some((at_s, _)) = time.axis.pointer.filter(|(_, seen)| seen + 1 >= pass) else { return };
    let (area, palette) = (canvas.response.rect, canvas.palette);
    canvas.painter.vline(canvas.position(0, at_s), area.y_range(), Stroke::new(1.0, palette.muted));
    for curve in &canvas.drawing.curves {
        if let Some((time_s, Some(value))) = curve.nearest(at_s) {
            canvas.ring([time_s, value], curve.colour);
        }
    }
    let Some(pointer) = pointer else { return };
    let near_s = marks::spacing_s(canvas.drawing.ranges[0], area.width());
    let near = marks::spaced(stack.marks, [at_s - near_s, at_s + near_s], 0.0).take(3);
    let marks = near.map(|it| (RichText::new(it.caption(60)).color(it.colour(palette)), "".into()));
    let mut curves = stack.visible_curves(view);
    curves.sort_by_key(|(other, _)| other.name != plot.name);
    let values = curves.into_iter().filter_map(|(plot, curve)| {
        let (time_s, value) = curve.nearest(at_s)?;
        let value = value.map(|value| units::rounded(value, &plot.y.unit, stack.digits.max(10)));
        let mut text = value.unwrap_or("no reading".into());
        // A reading from well away must not pass for the value at the pointer.
        if (time_s - at_s).abs() > (8.0 * near_s).max(1.0) {
            text += &format!("  at {}", x_text(stack, time_s));
        }
        Some((RichText::new(&curve.name).color(curve.colour), text))
    });
    popup(ui, pointer, &x_text(stack, at_s), marks.chain(values).take(MOST_LINES));
}

fn nearest_point(ui: &Ui, stack: &Stack<'_>, canvas: &Canvas<'_>, pointer: Pos2) {
    let points = canvas.drawing.curves.iter().flat_map(|curve| {
        curve.points().filter_map(move |point| {
            let way = canvas.place(point)? - pointer;
            let distance = if curve.bar_width().is_some() { way.x.abs() } else { way.length() };
            Some((distance, point, curve))
        })
    });
    let Some((_, [x, y], curve)) = points.min_by(|a, b| a.0.total_cmp(&b.0)) else { return };
    canvas.ring([x, y], curve.colour);
    let title = format!("{} {}", stack.x.label, x_text(stack, x));
    let line = (RichText::new(&curve.name).color(curve.colour), canvas.drawing.chart.y.describe(y));
    popup(ui, pointer, title.trim_start(), std::iter::once(line));
}

/// Shows a title beside the pointer, and under it a name and a value on each line.
fn popup(ui: &Ui, pointer: Pos2, title: &str, lines: impl Iterator<Item = (RichText, String)>) {
    let is_on_the_right = pointer.x > ui.ctx().content_rect().right() - 320.0;
    let (pivot, shift) =
        if is_on_the_right { (Align2::RIGHT_TOP, -16.0) } else { (Align2::LEFT_TOP, 16.0) };
    let area = egui::Area::new(egui::Id::unique("readout")).order(egui::Order::Tooltip);
    let area = area.interactable(false).pivot(pivot).fixed_pos(pointer + vec2(shift, 12.0));
    area.show(ui.ctx(), |ui| {
        egui::Frame::popup(ui.style()).show(ui, |ui| {
            ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
            ui.label(widgets::strong(title));
            let grid = egui::Grid::new("values").min_row_height(0.0).spacing([2.0 * GAP, 2.0]);
            grid.show(ui, |ui| {
                for (name, value) in lines {
                    ui.label(name);
                    ui.monospace(value);
                    ui.end_row();
                }
            });
            ui.label(widgets::muted("Drag pans · Ctrl+wheel zooms · double-click fits").small());
        });
    });
}
