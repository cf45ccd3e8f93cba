//! The side panels and the drawing share these few pieces.

use egui::{Color32, Ui};
use fieldbench_core::topology::Flag;

use crate::window::kit::theme::Palette;
use crate::window::kit::{icons, widgets};

pub(super) const FIELD_WIDTH: f32 = 190.0;

pub(super) fn flag_look(flag: &Flag, palette: &Palette) -> (&'static str, Color32) {
    if flag.is_error {
        (icons::WARNING_OCTAGON, palette.critical)
    } else {
        (icons::WARNING, palette.warning)
    }
}

/// A side panel's title with its close button. Tells whether that was clicked.
pub(super) fn heading_ui(ui: &mut Ui, title: &str) -> bool {
    let title = |ui: &mut Ui| drop(ui.add(egui::Label::new(widgets::strong(title)).truncate()));
    let close = |ui: &mut Ui| widgets::icon_button(ui, icons::X, "Close the side panel").clicked();
    egui::Sides::new().shrink_left().show(ui, title, close).1
}
