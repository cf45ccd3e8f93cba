//! These are the parts of controls that a view paints itself.

use std::sync::Arc;

use egui::{Align2, Color32, FontId, Galley, Painter, Rect, Response, Role, Sense, Ui};

use crate::window::kit::theme::Palette;

/// Tells a screen reader what a painted thing is.
pub(crate) fn announce(response: &Response, role: Role, name: &str) {
    response.widget_info(|| egui::WidgetInfo::labeled(role, true, name));
}

/// Makes a place a button.
pub(crate) fn painted_button(ui: &Ui, rect: Rect, id: impl egui::AsIdSalt, name: &str) -> Response {
    let response = ui.interact(rect, ui.scope_id().with(id), Sense::click());
    announce(&response, Role::Button, name);
    response
}

/// Paints the background of a row that is selected or pointed at.
pub(crate) fn highlight_row(ui: &Ui, row: &Response, is_selected: bool, radius: u8) {
    let palette = Palette::of(ui);
    if is_selected {
        ui.painter().rect_filled(row.rect, radius, palette.tint(palette.accent));
    } else if row.hovered() || row.has_focus() {
        ui.painter().rect_filled(row.rect, radius, palette.control);
    }
}

/// One line for painting, cut with an ellipsis to fit `width`.
pub(crate) fn cut_line(
    painter: &Painter,
    text: &str,
    font: FontId,
    colour: Color32,
    width: f32,
) -> Arc<Galley> {
    let mut job = egui::text::LayoutJob::simple_singleline(text.into(), font, colour);
    job.wrap = egui::text::TextWrapping::truncate_at_width(width);
    painter.layout_job(job)
}

/// Paints one line, cut to fit `room`. Gives the width that it took.
pub(crate) fn paint_line(
    painter: &Painter,
    room: Rect,
    align: Align2,
    text: &str,
    font: FontId,
    colour: Color32,
) -> f32 {
    let galley = cut_line(painter, text, font, colour, room.width());
    let place = align.align_size_within_rect(galley.size(), room);
    painter.galley(place.min, galley, colour);
    place.width()
}
