//! The help dialog shows the version, the keys, and where things are kept.

use crate::window::kit::widgets::{self, Dialog, muted};
use crate::window::state::model::Model;

const KEYS: [(&str, &str); 9] = [
    ("F5", "Start"),
    ("Shift+F5", "Stop"),
    ("F12", "All outputs off"),
    ("F2", "Rename the selected station"),
    ("Ctrl+1 to 6", "Go to a tab"),
    ("Ctrl+Z, Ctrl+Y", "Undo, redo"),
    ("Ctrl+N, O, S", "New, open, save"),
    ("Ctrl+Shift+S", "Save as"),
    ("Ctrl+plus, minus", "Larger or smaller text"),
];

pub(crate) fn show(context: &egui::Context, model: &Model) -> Dialog {
    widgets::dialog(context, concat!("Fieldbench ", env!("CARGO_PKG_VERSION")), 480.0, |ui| {
        egui::Grid::new("keys").min_row_height(0.0).show(ui, |ui| {
            for (keys, action) in KEYS {
                ui.label(muted(keys));
                ui.label(action);
                ui.end_row();
            }
        });
        ui.separator();
        let folders = [("Runs", model.runs_folder()), ("Settings", model.places.settings.clone())];
        for (what, folder) in folders {
            ui.label(muted(format!("{what} are kept in")));
            ui.add(egui::Label::new(folder.display().to_string()).selectable(true));
        }
        widgets::dialog_buttons(ui, |ui| {
            if widgets::primary_button(ui, "", "Close").clicked() {
                ui.close();
            }
        });
    })
}
