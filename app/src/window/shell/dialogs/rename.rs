//! This dialog gives a station another name, from wherever it is shown.

use fieldbench_core::project::{Station, StationId};

use crate::window::kit::widgets::{self, Dialog};
use crate::window::state::command::Cx;

pub(crate) struct RenameDialog {
    id: StationId,
    title: String,
    name: String,
}

impl RenameDialog {
    pub(crate) fn new(station: &Station) -> Self {
        let name = station.label().to_owned();
        Self { id: station.id.clone(), title: format!("Rename {name}"), name }
    }

    pub(crate) fn show(&mut self, context: &egui::Context, cx: &mut Cx<'_>) -> Dialog {
        widgets::dialog(context, &self.title, 340.0, |ui| {
            let field = widgets::text_box(ui, "New name", &mut self.name, "", 340.0);
            let is_entered = widgets::focus_until_entered(ui, &field, &self.name);
            widgets::dialog_buttons(ui, |ui| {
                if widgets::primary_button(ui, "", "Rename").clicked() || is_entered {
                    let name = self.name.trim().to_owned();
                    cx.edit_station("rename station", &self.id, |station| station.name = name);
                    ui.close();
                }
                widgets::cancel_button(ui);
            });
        })
    }
}
