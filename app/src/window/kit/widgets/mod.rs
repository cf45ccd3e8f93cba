//! All views are built from these controls. Each has an accessible name, which is also how tests
//! find it.

mod buttons;
mod channel_ticks;
mod field;
mod layout;
mod modal;
mod painted;
mod path_prompt;

pub(crate) use buttons::{
    button, cancel_button, choice, filled_button, flat_button, icon_button, menu_item,
    primary_button, segments, tick,
};
pub(crate) use channel_ticks::ChannelTicks;
pub(crate) use field::{Field, focus_until_entered, text_box, text_edit, was_entered};
pub(crate) use layout::{
    badge, banner, card, cut_label, docked_card, empty_state, figures, form, form_row, long_list,
    muted, progress_bar, reading, section_title, sign, strong, unless_far_away,
};
pub(crate) use modal::{Dialog, above_dialogs, dialog, dialog_buttons};
pub(crate) use painted::{announce, cut_line, highlight_row, paint_line, painted_button};
pub(crate) use path_prompt::PathPrompt;

/// Gives a control the name that a screen reader speaks.
pub(crate) fn named(response: egui::Response, name: &str) -> egui::Response {
    response.ctx.accesskit_node_builder(response.id, |node| node.set_label(name));
    response
}
