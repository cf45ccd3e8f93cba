//! These are the buttons, menu items, tick boxes and lists to choose from.

use egui::{Button, Color32, Response, RichText, Stroke, TextWrapMode, Ui};

use super::named;
use crate::window::kit::theme::{self, Palette};

fn caption(icon: &str, text: &str) -> String {
    if icon.is_empty() { text.into() } else { format!("{icon}  {text}") }
}

/// `icon` may be empty.
pub(crate) fn button(ui: &mut Ui, icon: &str, text: &str) -> Response {
    named(ui.add(Button::new(caption(icon, text)).wrap_mode(TextWrapMode::Extend)), text)
}

/// A button that has a frame only under the pointer.
pub(crate) fn flat_button(ui: &mut Ui, text: RichText, name: &str) -> Response {
    named(ui.add(Button::new(text).frame_when_inactive(false)), name)
}

/// Closes the dialog that it stands in.
pub(crate) fn cancel_button(ui: &mut Ui) {
    if button(ui, "", "Cancel").clicked() {
        ui.close();
    }
}

/// The one thing that a view or dialog most expects to be done.
pub(crate) fn primary_button(ui: &mut Ui, icon: &str, text: &str) -> Response {
    filled_button(ui, icon, text, Palette::of(ui).accent)
}

pub(crate) fn filled_button(ui: &mut Ui, icon: &str, text: &str, fill: Color32) -> Response {
    let label = RichText::new(caption(icon, text))
        .font(theme::strong_font())
        .color(Palette::of(ui).on_colour);
    let button = Button::new(label).fill(fill).stroke(Stroke::NONE);
    named(ui.add(button.wrap_mode(TextWrapMode::Extend)), text)
}

/// A button with no text. Its name is its tooltip too.
pub(crate) fn icon_button(ui: &mut Ui, icon: &str, name: &str) -> Response {
    let response = ui.scope(|ui| {
        ui.spacing_mut().button_padding = egui::vec2(4.0, 2.0);
        let size = egui::Vec2::splat(theme::CONTROL_HEIGHT);
        let button = Button::new(RichText::new(icon).size(16.0));
        ui.add(button.frame_when_inactive(false).min_size(size))
    });
    named(response.inner, name).on_hover_text(name).on_disabled_hover_text(name)
}

/// Tells whether it was clicked. `shortcut` may be empty.
pub(crate) fn menu_item(ui: &mut Ui, icon: &str, text: &str, shortcut: &str) -> bool {
    named(ui.add(Button::new(caption(icon, text)).shortcut_text(shortcut)), text).clicked()
}

/// A drop-down list. Gives the option that was picked, if it is not the current one.
pub(crate) fn choice<T: PartialEq, S: AsRef<str>>(
    ui: &mut Ui,
    name: &str,
    current: &T,
    options: impl IntoIterator<Item = (T, S)>,
) -> Option<T> {
    let options: Vec<_> = options.into_iter().collect();
    let chosen = options.iter().find(|(value, _)| value == current);
    let shown = chosen.map_or("Choose…", |(_, text)| text.as_ref());
    let list = egui::ComboBox::from_id_salt(name).selected_text(shown).truncate();
    let list = list.show_ui(ui, |ui| {
        ui.style_mut().wrap_mode = Some(TextWrapMode::Extend);
        let mut picked = None;
        for (value, text) in options {
            let is_current = value == *current;
            if ui.selectable_label(is_current, text.as_ref()).clicked() && !is_current {
                picked = Some(value);
            }
        }
        picked
    });
    named(list.response, name);
    list.inner.flatten()
}

/// A few options side by side. Gives the one that was picked, if it is not the current one.
pub(crate) fn segments<T: PartialEq, S: AsRef<str>>(
    ui: &mut Ui,
    current: &T,
    options: impl IntoIterator<Item = (T, S)>,
) -> Option<T> {
    let contents = |ui: &mut Ui| {
        ui.spacing_mut().item_spacing = egui::vec2(2.0, 2.0);
        let mut picked = None;
        for (value, text) in options {
            let segment = Button::new(text.as_ref()).selected(value == *current);
            if ui.add(segment.wrap_mode(TextWrapMode::Extend)).clicked() && value != *current {
                picked = Some(value);
            }
        }
        picked
    };
    // A row that does not wrap, as in a form, may not know its width yet.
    let is_in_a_row = ui.layout().is_horizontal() && !ui.layout().main_wrap;
    if is_in_a_row { ui.horizontal(contents).inner } else { ui.horizontal_wrapped(contents).inner }
}

/// A tick box that shows a dash while its state is unknown. Gives the state asked for.
pub(crate) fn tick(ui: &mut Ui, name: &str, text: &str, state: Option<bool>) -> Option<bool> {
    let mut is_on = state.unwrap_or_default();
    let response = ui.add(egui::Checkbox::new(&mut is_on, text).indeterminate(state.is_none()));
    named(response, name).changed().then_some(is_on)
}
