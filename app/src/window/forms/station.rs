//! A station has the same icon, menu and details in the tree, in the drawing and on its panel.

use egui::Ui;
use fieldbench_core::description::Class;
use fieldbench_core::project::{Located, Station, StationId, StationKind};

use crate::window::kit::theme::Palette;
use crate::window::kit::{icons, widgets};
use crate::window::state::command::{Command, Cx};
use crate::window::state::model::{Model, StationState};

pub(crate) fn icon(model: &Model, station: &Station) -> &'static str {
    let description = model.description(station);
    match (station.kind, description.and_then(|known| known.driven_as())) {
        (StationKind::Master, _) => icons::DESKTOP,
        (StationKind::Bridge | StationKind::Relay, _) => icons::GIT_FORK,
        (StationKind::Advantech, _) => icons::STACK,
        (StationKind::Module, _) => icons::CPU,
        (StationKind::Unidentified, _) => icons::QUESTION,
        (_, Some(Class::Generator(_))) => icons::WAVE_SINE,
        (_, Some(Class::Scope(_))) => icons::PULSE,
        (_, Some(Class::Logic(_))) => icons::WAVE_SQUARE,
        (_, Some(Class::Scanner(_))) => icons::THERMOMETER_SIMPLE,
        (_, Some(Class::Counter(_))) => icons::TIMER,
        _ if description.is_some_and(|known| known.is_source()) => icons::LIGHTNING,
        _ => icons::GAUGE,
    }
}

pub(crate) fn has_panel(station: &Station) -> bool {
    matches!(
        station.kind,
        StationKind::Instrument | StationKind::Module | StationKind::Unidentified
    )
}

/// A station's menu, in the tree and in the drawing.
pub(crate) fn menu_ui(ui: &mut Ui, cx: &mut Cx<'_>, station: &StationId) {
    if widgets::menu_item(ui, icons::PENCIL_SIMPLE, "Rename…", "F2") {
        cx.send(Command::Rename(station.clone()));
    }
    if widgets::menu_item(ui, icons::PATH, "Test the path", "") {
        cx.send(Command::TestPath(station.clone()));
    }
}

/// Why a station fails, with the way to its path test.
pub(crate) fn fault_banner_ui(ui: &mut Ui, cx: &mut Cx<'_>, station: &StationId, text: &str) {
    widgets::banner(ui, icons::WARNING_CIRCLE, Palette::of(ui).critical, text, |ui| {
        if widgets::button(ui, "", "Find out why").clicked() {
            cx.send(Command::TestPath(station.clone()));
        }
    });
}

pub(crate) fn details_ui(ui: &mut Ui, model: &Model, found: &Located<'_>, state: &StationState) {
    ui.set_max_width(340.0);
    ui.label(widgets::strong(found.station.label()));
    if let Some(description) = model.description(found.station) {
        ui.label(format!("{} {}", description.model, description.title.to_lowercase()));
    }
    if !found.path.is_empty() {
        ui.label(widgets::muted(format!("Path {}", found.path)));
    }
    match state {
        StationState::NotAsked => ui.label(widgets::muted("Not asked yet")),
        StationState::Answering => ui.label("Answering"),
        StationState::Faulty(cause) => {
            ui.colored_label(Palette::of(ui).critical, cause);
            ui.label(widgets::muted("Click the red mark in the tree to find the hop that fails."))
        }
    };
}
