//! The legend is a row above a plot, in which a click hides a trace. The legend of `egui_plot`
//! would cover the traces of a low plot, and has no room for hundreds of channels.

use egui::{Align, Button, Layout, Rect, RichText, Ui, UiBuilder, vec2};

use super::Plot;
use crate::window::kit::plot::canvas::LETTER_WIDTH;
use crate::window::kit::plot::{Canvas, Curve, View};
use crate::window::kit::{icons, theme, widgets};

pub(super) const HEIGHT: f32 = 19.0;
/// This is kept free for a swatch, and for the button that lists the traces without room.
const SPARE_WIDTH: f32 = 110.0;

/// Shows the traces on the left. On the right it tells that the scale no longer follows them, and
/// names the limits that are out of view, where no line can pass for theirs.
pub(super) fn show(ui: &mut Ui, row: Rect, canvas: &Canvas<'_>, plot: &Plot<'_>, view: &mut View) {
    let place = UiBuilder::new().id_salt(&plot.name).max_rect(row);
    let ui = &mut ui.new_child(place.layout(Layout::right_to_left(Align::Center)));
    ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
    let spacing = ui.spacing_mut();
    (spacing.interact_size.y, spacing.button_padding) = (HEIGHT - 2.0, vec2(3.0, 0.0));
    let fixed = RichText::new(format!("{} Fixed scale", icons::LOCK)).small();
    let (fixed, name) = (fixed.color(canvas.palette.accent), format!("Fit {}", plot.name));
    if view.y.contains_key(&plot.name) && button(ui, fixed, &name).clicked() {
        view.y.remove(&plot.name);
    }
    let room_after = |ui: &Ui, text: &str| ui.available_width() - LETTER_WIDTH * text.len() as f32;
    let [low, high] = canvas.drawing.ranges[1];
    for limit in plot.limits.iter().filter(|limit| !(low..=high).contains(&limit.at)) {
        let arrow = if limit.at > high { icons::ARROW_UP } else { icons::ARROW_DOWN };
        if room_after(ui, &limit.label) > 0.35 * row.width() {
            ui.label(RichText::new(format!("{arrow} {}", limit.label)).small().color(limit.colour));
        }
    }
    let ui = &mut ui.new_child(UiBuilder::new().layout(Layout::left_to_right(Align::Center)));
    let mut rest = plot.curves.as_slice();
    while let [curve, later @ ..] = rest
        && (rest.len() == plot.curves.len() || room_after(ui, &curve.name) > SPARE_WIDTH)
    {
        entry_ui(ui, curve, view);
        rest = later;
    }
    if !rest.is_empty() {
        let more =
            button(ui, widgets::muted(format!("+{} more", rest.len())).small(), "More traces");
        let stays_open = egui::PopupCloseBehavior::CloseOnClickOutside;
        egui::Popup::menu(&more).close_behavior(stays_open).show(|ui| {
            let list = egui::ScrollArea::vertical().max_height(320.0);
            list.show(ui, |ui| rest.iter().for_each(|curve| entry_ui(ui, curve, view)));
        });
    }
}

fn entry_ui(ui: &mut Ui, curve: &Curve<'_>, view: &mut View) {
    let swatch = if curve.is_dashed { "– –" } else { "—" };
    let caption = RichText::new(format!("{swatch} {}", curve.name)).font(theme::semibold(11.5));
    let (caption, verb) = match view.shows(curve) {
        true => (caption.color(curve.colour), "Hide"),
        false => (caption.weak().strikethrough(), "Show"),
    };
    let is_clicked = button(ui, caption, &format!("{verb} {}", curve.name)).clicked();
    if is_clicked && !view.hidden.remove(&curve.name) {
        view.hidden.insert(curve.name.clone());
    }
}

fn button(ui: &mut Ui, caption: RichText, name: &str) -> egui::Response {
    let button = Button::new(caption).frame_when_inactive(false);
    widgets::named(ui.add(button), name).on_hover_text(name)
}
