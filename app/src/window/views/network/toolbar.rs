//! The toolbar holds the buttons above the drawing.

use egui::{Popup, PopupCloseBehavior, Ui};
use fieldbench_core::description::Protocol;
use fieldbench_core::project::{Link, Located, Station, StationKind};

use super::Network;
use crate::window::forms::station;
use crate::window::kit::icons;
use crate::window::kit::toasts::Toast;
use crate::window::kit::widgets::{self, Field, menu_item, muted};
use crate::window::state::command::{Command, Cx};
use crate::window::state::model::Model;

impl Network {
    pub(super) fn toolbar_ui(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, link: &Link) {
        let model = cx.model;
        ui.horizontal_wrapped(|ui| {
            if model.project().links.len() > 1 {
                let links =
                    model.project().links.iter().map(|link| (&link.root.id, link.root.label()));
                if let Some(id) = widgets::choice(ui, "Link", &&link.root.id, links) {
                    cx.send(Command::Select(Some(id.clone())));
                }
            }
            ui.add_enabled_ui(!self.discovery.is_working(), |ui| {
                self.discover_buttons_ui(ui, model, link)
            });
            if link.abilities().is_addressed {
                let add = widgets::button(ui, icons::PLUS, "Add station");
                Popup::menu(&add).show(|ui| add_menu_ui(ui, cx, link));
            }
            let more = widgets::button(ui, icons::DOTS_THREE, "More");
            Popup::menu(&more).show(|ui| self.more_menu_ui(ui, cx, link));
            let mut is_simulated = link.simulated;
            let hint = "Runs this tree on the built-in simulator, and leaves the port alone.";
            if ui.checkbox(&mut is_simulated, "Simulate").on_hover_text(hint).changed() {
                cx.edit_link("switch simulation", &link.root.id, move |link| {
                    link.simulated = is_simulated
                });
            }
            let search = Field::new("Find station").hint("Find a station").width(140.0);
            if let Some(text) = search.enter_only().text(ui, "") {
                find(cx, &text);
            }
        });
    }

    fn discover_buttons_ui(&mut self, ui: &mut Ui, model: &Model, link: &Link) {
        if widgets::primary_button(ui, icons::MAGNIFYING_GLASS, "Discover").clicked() {
            self.discovery.discover(model, link);
        }
        if link.abilities().is_addressed {
            let options = widgets::icon_button(ui, icons::CARET_DOWN, "Discovery options");
            let popup = Popup::from_toggle_button_response(&options)
                .close_behavior(PopupCloseBehavior::CloseOnClickOutside);
            popup.show(|ui| self.discovery.options_ui(ui, link));
        }
        if !link.root.stations.is_empty() {
            let recheck = widgets::button(ui, icons::ARROWS_CLOCKWISE, "Recheck");
            let hint = "Asks only the stations of the project whether they are there.";
            if recheck.on_hover_text(hint).clicked() {
                self.discovery.recheck(model, link);
            }
        }
    }

    fn more_menu_ui(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, link: &Link) {
        let (model, context) = (cx.model, ui.ctx().clone());
        if menu_item(ui, icons::PLUGS_CONNECTED, "Link settings…", "") {
            cx.send(Command::EditLink(Some(link.root.id.clone())));
        }
        ui.add_enabled_ui(!self.discovery.is_working() && model.active_run().is_none(), |ui| {
            if menu_item(ui, icons::MAGNIFYING_GLASS, "Detect settings", "") {
                self.discovery.detect(model, link);
            }
        });
        ui.separator();
        ui.add_enabled_ui(link.abilities().has_nodes && !self.discovery.is_working(), |ui| {
            if menu_item(ui, icons::FOLDER_OPEN, "Import nested list…", "") {
                self.files.import_list(&context, model, link);
            }
            if menu_item(ui, icons::EXPORT, "Export nested list…", "") {
                let list = link.to_list() + "\n";
                self.files.export(&context, model, "Export the nested list", &["txt"], list);
            }
        });
        if menu_item(ui, icons::EXPORT, "Export drawing as SVG…", "") {
            let drawing = super::svg::drawing(model);
            self.files.export(&context, model, "Export the drawing", &["svg"], drawing);
        }
        ui.separator();
        if menu_item(ui, icons::CARET_DOWN, "Unfold all subnets", "") {
            self.canvas.fold_all(false);
        }
        if menu_item(ui, icons::CARET_RIGHT, "Fold all subnets", "") {
            self.canvas.fold_all(true);
        }
    }
}

/// Selects the next station, after the selected one, whose name, model or path matches.
fn find(cx: &mut Cx<'_>, text: &str) {
    let (wanted, project) = (text.to_lowercase(), cx.model.project());
    let matches = |found: &Located<'_>| {
        let words = [found.station.label(), &found.station.model];
        found.path.to_string() == wanted
            || words.iter().any(|word| word.to_lowercase().contains(&wanted))
    };
    let after =
        project.stations().position(|found| Some(&found.station.id) == cx.model.selected.as_ref());
    let in_turn =
        project.stations().skip(after.map_or(0, |index| index + 1)).chain(project.stations());
    match in_turn.into_iter().find(matches) {
        _ if wanted.is_empty() => {}
        Some(found) => cx.send(Command::Select(Some(found.station.id.clone()))),
        None => cx.toast(Toast::error(format!(
            "No station has \"{text}\" in its name or model, or as its path."
        ))),
    }
}

/// The selected station if others can stand below it, else its master, else the root.
fn master_for_new<'a>(model: &'a Model, link: &'a Link) -> &'a Station {
    let selected = model.selected_station();
    let upwards = std::iter::successors(selected.map(|found| found.path), |path| path.parent());
    let mut stations = upwards.filter_map(|path| link.station_at(&path));
    stations.find(|station| !link.kinds_below(station).is_empty()).unwrap_or(&link.root)
}

fn add_menu_ui(ui: &mut Ui, cx: &mut Cx<'_>, link: &Link) {
    let model = cx.model;
    let above = master_for_new(model, link);
    let kinds = link.kinds_below(above);
    let bare = kinds.iter().filter(|kind| **kind != StationKind::Unidentified);
    let bare = bare.map(|kind| (*kind, "", kind.caption()));
    let described = model.library().all(model.project()).map(|known| {
        let is_module = known.protocol == Protocol::Adam;
        let kind = if is_module { StationKind::Module } else { StationKind::Instrument };
        (kind, known.model.as_str(), known.title.as_str())
    });
    ui.label(muted(format!("Below {}", above.label())));
    ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
    ui.spacing_mut().item_spacing.y = 0.0;
    egui::ScrollArea::vertical().max_height(480.0).min_scrolled_height(480.0).show(ui, |ui| {
        for (kind, model_name, title) in
            bare.chain(described.filter(|entry| kinds.contains(&entry.0)))
        {
            let mut sample = Station::new("".into(), 0, kind);
            sample.model = model_name.into();
            let icon = station::icon(model, &sample);
            if menu_item(ui, icon, format!("{model_name} {title}").trim(), "") {
                add(cx, above, sample, if title.is_empty() { model_name } else { title });
            }
        }
    });
}

fn add(cx: &mut Cx<'_>, above: &Station, sample: Station, name: &str) {
    let mut edited = cx.model.project().clone();
    match edited.add_station(&above.id, sample.kind, name) {
        Ok(id) => {
            if let Some(station) = edited.station_mut(&id) {
                station.model = sample.model;
            }
            cx.edit("add station", move |project| *project = edited);
            cx.send(Command::Select(Some(id)));
        }
        Err(error) => cx.toast(Toast::error(format!("Not added: {error}."))),
    }
}
