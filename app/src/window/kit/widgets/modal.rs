//! Modal dialogs block the window, except for the controls that must stay in reach.

use egui::{Frame, Ui};

use crate::window::kit::theme::{GAP, WIDE_GAP};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dialog {
    Open,
    Closed,
}

impl Dialog {
    pub(crate) fn is_closed(self) -> bool {
        self == Self::Closed
    }
}

/// A modal dialog. `contents` closes it with `ui.close()`, and so does Escape.
pub(crate) fn dialog(
    context: &egui::Context,
    title: &str,
    width: f32,
    contents: impl FnOnce(&mut Ui),
) -> Dialog {
    let frame = Frame::window(&context.global_style());
    let modal = egui::Modal::new(egui::Id::unique(title)).frame(frame).show(context, |ui| {
        ui.set_width(width);
        ui.heading(title);
        ui.add_space(GAP);
        contents(ui);
    });
    // A stray click beside the dialog must not throw away what has been entered.
    if modal.should_close() && !modal.backdrop_response.clicked() {
        Dialog::Closed
    } else {
        Dialog::Open
    }
}

/// A dialog's buttons, at its foot. Add the primary one first: they run from right to left.
pub(crate) fn dialog_buttons(ui: &mut Ui, buttons: impl FnOnce(&mut Ui)) {
    ui.add_space(WIDE_GAP - 4.0);
    ui.horizontal(|ui| ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), buttons));
}

/// Keeps a control of a right-to-left row bright and within reach while a dialog dims all else.
pub(crate) fn above_dialogs<R>(ui: &mut Ui, name: &str, control: impl FnOnce(&mut Ui) -> R) -> R {
    if ui.memory(|memory| memory.top_modal_layer().is_none()) {
        return control(ui);
    }
    let area =
        egui::Area::new(egui::Id::unique(("above dialogs", name))).order(egui::Order::Tooltip);
    let place = ui.available_rect_before_wrap().right_center();
    let area = area.fade_in(false).pivot(egui::Align2::RIGHT_CENTER).fixed_pos(place);
    let shown = area.show(ui.ctx(), control);
    ui.allocate_space(shown.response.rect.size());
    shown.inner
}
