//! A row shows one step in the list: what it does, its mistake, and its part in the run.

use egui::text::{LayoutJob, TextWrapping};
use egui::{Align2, Color32, FontId, Rect, Response, Sense, Stroke, TextStyle, Ui, pos2, vec2};
use fieldbench_core::project::{OnFailure, Step, StepAddress};

use super::Editing;
use super::kinds::Kind;
use super::operations::{self, Dragged, Operation};
use crate::window::kit::icons;
use crate::window::kit::theme::{self, CONTROL_HEIGHT, GAP, Palette};
use crate::words::brief;

const INDENT: f32 = 20.0;
const ICON_WIDTH: f32 = 26.0;

/// `is_off` is for a step that is disabled, or inside one that is.
pub(super) fn show(
    ui: &mut Ui,
    editing: &mut Editing<'_>,
    address: &StepAddress,
    step: &Step,
    is_off: bool,
) -> Response {
    let (rect, _) =
        ui.allocate_exact_size(vec2(ui.available_width(), CONTROL_HEIGHT), Sense::hover());
    let rect = rect.with_min_x(rect.left() + indent(address));
    let response = ui.interact(rect, egui::Id::unique(("step", address)), Sense::click_and_drag());
    let summary = || step.action.summary(editing.model.project(), editing.model.library());
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Button, true, summary()));
    let is_selected = editing.selected == Some(address);
    if is_selected && editing.follows_selection {
        response.request_focus();
        response.scroll_to_me(None);
    }
    let is_taken = response.clicked() || response.secondary_clicked() || response.drag_started();
    if is_taken || (response.gained_focus() && !is_selected) {
        editing.operations.push(Operation::Select(Some(address.clone())));
    }
    if response.has_focus() && is_selected {
        operations::read_keys(ui, editing, address);
    }
    response.dnd_set_drag_payload(Dragged::Step(address.clone()));
    response.context_menu(|ui| operations::menu_ui(ui, editing, address));
    if ui.is_rect_visible(rect) {
        paint(ui, editing, (address, step), &response, &summary(), is_off);
    }
    if let Some(mistake) = editing.derived.mistakes.get(address) {
        ui.horizontal_wrapped(|ui| {
            ui.add_space(indent(address) + ICON_WIDTH);
            ui.label(egui::RichText::new(mistake).small().color(Palette::of(ui).critical));
        });
    }
    response
}

/// What sets the step apart from the usual.
fn remarks(step: &Step) -> String {
    let remarks = [
        step.disabled.then(|| "disabled".to_owned()),
        (step.every > 1).then(|| format!("1 pass in {}", step.every)),
        (step.on_failure == OnFailure::StopRun).then(|| "failure stops".to_owned()),
    ];
    remarks.into_iter().flatten().collect::<Vec<_>>().join(" · ")
}

fn paint(
    ui: &Ui,
    editing: &Editing<'_>,
    (address, step): (&StepAddress, &Step),
    response: &Response,
    summary: &str,
    is_off: bool,
) {
    let (palette, painter, rect) = (Palette::of(ui), ui.painter(), response.rect);
    let status = editing.run.map(|run| &run.status);
    let active = status.filter(|status| status.active.contains(address));
    if editing.selected == Some(address) {
        painter.rect_filled(rect, theme::RADIUS, palette.tint(palette.accent));
    } else if response.hovered() {
        painter.rect_filled(rect, theme::RADIUS, palette.control);
    }
    let ink = if is_off || response.dragged() { palette.muted } else { palette.text };
    let (icon, icon_colour) = match active {
        Some(status) if status.is_paused => (icons::ARROW_FAT_RIGHT, palette.good),
        Some(_) => (icons::PLAY, palette.good),
        None if editing.derived.mistakes.contains_key(address) => {
            (icons::WARNING_CIRCLE, palette.critical)
        }
        None => (Kind::of(&step.action).map_or("", |kind| kind.icon), palette.muted),
    };
    if active.is_some() {
        let stroke = Stroke::new(1.0, palette.good);
        painter.rect_stroke(rect, theme::RADIUS, stroke, egui::StrokeKind::Inside);
    }
    let icon_at = rect.left_center() + vec2(ICON_WIDTH / 2.0, 0.0);
    painter.text(icon_at, Align2::CENTER_CENTER, icon, FontId::proportional(16.0), icon_colour);

    let channels = status.into_iter().flat_map(|status| &status.channels);
    let mut own = channels.filter(|it| !is_off && step.action.channel() == Some(&it.channel.name));
    let value = own.find_map(|it| Some((&it.latest.as_ref()?.1, &it.channel.unit)));
    let (aside, font, colour) = match value {
        Some((value, unit)) => {
            let colour = if value.is_ok() { palette.text } else { palette.warning };
            (brief(value, unit), TextStyle::Monospace, colour)
        }
        None => (remarks(step), TextStyle::Small, palette.muted),
    };
    let right = rect.right_center() - vec2(GAP, 0.0);
    let aside = painter.text(right, Align2::RIGHT_CENTER, aside, font.resolve(ui.style()), colour);
    let room = rect.with_min_x(rect.left() + ICON_WIDTH).with_max_x(aside.left() - GAP);
    line(ui, room, summary, ink, is_off);
}

fn line(ui: &Ui, room: Rect, text: &str, colour: Color32, is_struck: bool) {
    let mut format = egui::TextFormat::simple(TextStyle::Body.resolve(ui.style()), colour);
    if is_struck {
        format.strikethrough = Stroke::new(1.0, colour);
    }
    let mut job = LayoutJob::single_section(text.into(), format);
    job.wrap = TextWrapping::truncate_at_width(room.width().max(0.0));
    let galley = ui.painter().layout_job(job);
    let at = pos2(room.left(), room.center().y - galley.size().y / 2.0);
    ui.painter().galley(at, galley, colour);
}

pub(super) fn indent(address: &StepAddress) -> f32 {
    INDENT * address.inside.len() as f32
}
