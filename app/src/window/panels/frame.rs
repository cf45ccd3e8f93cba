//! Every panel has this frame around its view: identity, who has the instrument, progress and
//! errors.

use egui::Ui;

use super::controls::trailing;
use super::errors::error_in_words;
use super::panel::Panel;
use crate::window::forms::station;
use crate::window::kit::theme::{GAP, Palette};
use crate::window::kit::{icons, widgets};
use crate::window::state::model::StationState;

/// `body` is told whether the console was chosen.
pub(super) fn show(
    ui: &mut Ui,
    panel: &mut Panel<'_, '_>,
    shows_console: &mut bool,
    body: impl FnOnce(&mut Ui, &mut Panel<'_, '_>, bool),
) {
    heading(ui, panel, shows_console);
    hold(ui, panel);
    fault(ui, panel);
    // News comes in at the foot, where it moves no control from under the pointer.
    if panel.state.failure.is_some() || panel.is_slow() {
        let margin = egui::Margin { top: GAP as i8, ..Default::default() };
        let foot = egui::Panel::bottom(egui::Id::unique(("panel news", &panel.station.id)));
        let foot = foot.frame(egui::Frame::new().inner_margin(margin)).show_separator_line(false);
        foot.resizable(false).show(ui, |ui| {
            panel.show_progress(ui);
            failure(ui, panel);
        });
    }
    // Under an id of its own, so that its fields keep theirs when the foot comes and goes.
    let scope = egui::UiBuilder::new().scope_id(egui::Id::unique(("panel", &panel.station.id)));
    ui.scope_builder(scope, |ui| body(ui, panel, *shows_console));
}

fn heading(ui: &mut Ui, panel: &mut Panel<'_, '_>, shows_console: &mut bool) {
    let identity = panel.cx.model.session.instrument(&panel.station.id).identity;
    let title =
        panel.description.map(|known| format!("{} {}", known.model, known.title.to_lowercase()));
    let name = panel.station.label();
    let buttons = |ui: &mut Ui| {
        let Some(description) = panel.description else { return };
        let toggle = egui::Button::new("Console").selected(*shows_console);
        if ui.add(toggle).on_hover_text("Send messages of your own").clicked() {
            *shows_console = !*shows_console;
        }
        if !description.errors.is_empty() {
            error_queue(ui, panel);
        }
    };
    trailing(ui, buttons, |ui| {
        widgets::cut_label(ui, widgets::strong(name));
        let text = widgets::muted(title.as_deref().unwrap_or(&identity));
        let label = widgets::cut_label(ui, text);
        if !identity.is_empty() {
            label.on_hover_text(&identity);
        }
    });
}

fn error_queue(ui: &mut Ui, panel: &mut Panel<'_, '_>) {
    let errors = panel.cx.model.session.instrument(&panel.station.id).errors;
    let text =
        if errors.is_empty() { "Error queue".into() } else { format!("Errors ({})", errors.len()) };
    let button = widgets::named(ui.button(text), "Error queue");
    if button.clicked() && !panel.is_held {
        panel.operate("Reading the error queue", async |locked| locked.errors().await);
    }
    egui::Popup::menu(&button).show(|ui| {
        ui.set_width(320.0);
        let title = if errors.is_empty() {
            "It has reported no errors."
        } else {
            "Reported errors, newest first"
        };
        ui.label(widgets::muted(title));
        egui::ScrollArea::vertical().max_height(260.0).show(ui, |ui| {
            for entry in errors.iter().rev() {
                ui.add(egui::Label::new(error_in_words(entry)).wrap());
            }
        });
    });
}

fn hold(ui: &mut Ui, panel: &mut Panel<'_, '_>) {
    if !panel.is_used_by_run() {
        return;
    }
    let palette = Palette::of(ui);
    let (icon, colour, text, button) = match panel.is_held {
        true => {
            (icons::LOCK, palette.accent, "The running cycle uses this instrument.", "Take control")
        }
        false => {
            (icons::WARNING, palette.warning, "What you do here can disturb the run.", "Hand back")
        }
    };
    widgets::banner(ui, icon, colour, text, |ui| {
        if widgets::button(ui, "", button).clicked() {
            panel.take_over(panel.is_held);
            ui.ctx().request_repaint();
        }
    });
}

fn fault(ui: &mut Ui, panel: &mut Panel<'_, '_>) {
    let model = panel.cx.model;
    let state = model.project().station(&panel.station.id).map(|found| model.station_state(&found));
    let cause = match state {
        Some(StationState::Faulty(cause)) => Some(cause),
        _ => panel.state.polling.fault().map(|reason| reason.to_string()),
    };
    if let Some(cause) = cause {
        let text = format!("{}: {cause}.", panel.station.label());
        station::fault_banner_ui(ui, panel.cx, &panel.station.id, &text);
    }
}

fn failure(ui: &mut Ui, panel: &mut Panel<'_, '_>) {
    let Some(text) = panel.state.failure.clone() else { return };
    widgets::banner(ui, icons::WARNING_OCTAGON, Palette::of(ui).critical, &text, |ui| {
        if widgets::icon_button(ui, icons::X, "Dismiss").clicked() {
            panel.state.failure = None;
        }
    });
}
