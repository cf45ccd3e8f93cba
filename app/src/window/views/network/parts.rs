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

/// A row of a form with a list to choose from, which has the row's label for its name.
pub(super) fn choice_row<T: PartialEq, S: AsRef<str>>(
    ui: &mut Ui,
    label: &str,
    current: &T,
    options: impl IntoIterator<Item = (T, S)>,
) -> Option<T> {
    widgets::form_row(ui, label, |ui| widgets::choice(ui, label, current, options))
}

/// A title with a button at the far end of its row. Tells whether that was clicked.
pub(super) fn titled_row(ui: &mut Ui, title: &str, button: impl FnOnce(&mut Ui) -> bool) -> bool {
    let title = |ui: &mut Ui| widgets::cut_label(ui, widgets::strong(title));
    egui::Sides::new().shrink_left().show(ui, title, button).1
}

/// A side panel's title with its close button. Tells whether that was clicked.
pub(super) fn heading_ui(ui: &mut Ui, title: &str) -> bool {
    titled_row(ui, title, |ui| widgets::icon_button(ui, icons::X, "Close the side panel").clicked())
}
