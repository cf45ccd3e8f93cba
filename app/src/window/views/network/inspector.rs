//! The inspector is the side panel of the selected station.

use egui::Ui;
use fieldbench_core::discovery::Survey;
use fieldbench_core::project::{Located, StationId, StationKind};
use fieldbench_core::topology::Flag;

use super::board::BoardSettings;
use super::node_jobs::{Node, NodeJobs};
use super::parts::{FIELD_WIDTH, flag_look, heading_ui};
use super::station_rows::{identity_rows_ui, list_row_ui, place_rows_ui, wiring_rows_ui};
use super::{node, program, variables};
use crate::window::forms::station;
use crate::window::kit::icons;
use crate::window::kit::theme::Palette;
use crate::window::kit::widgets::{self, muted};
use crate::window::state::command::{Command, Cx, Tab};
use crate::window::state::model::StationState;
use crate::words::{counted, sentence};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Page {
    #[default]
    Station,
    Node,
    Variables,
    Program,
}

#[derive(Default)]
pub(super) struct Inspector {
    page: Page,
    jobs: NodeJobs,
    board: BoardSettings,
    /// The station whose removal is being confirmed.
    removing: Option<StationId>,
}

fn pages(found: &Located<'_>) -> Vec<(Page, &'static str)> {
    let has_node = match found.station.kind {
        StationKind::Master => found.link.abilities().has_system_master,
        StationKind::Module => false,
        _ => found.link.abilities().has_nodes,
    };
    let mut pages = vec![(Page::Station, "Station")];
    if has_node {
        pages.extend([(Page::Node, "Node"), (Page::Variables, "Variables")]);
        pages.extend(found.station.kind.has_subnet().then_some((Page::Program, "Program")));
    }
    pages
}

impl Inspector {
    pub(super) fn keep_up(&mut self, context: &egui::Context, cx: &mut Cx<'_>) {
        self.jobs.keep_up(context, cx);
        self.board.keep_up(context, cx);
        self.confirm_removal(context, cx);
    }

    /// Gives the nested list that the user has entered for the link.
    pub(super) fn show(
        &mut self,
        ui: &mut Ui,
        cx: &mut Cx<'_>,
        found: &Located<'_>,
        flags: &[Flag],
    ) -> Option<Survey> {
        let station = found.station;
        if heading_ui(ui, format!("{}  {}", found.path, station.label()).trim_start()) {
            cx.send(Command::Select(None));
        }
        let pages = pages(found);
        let has_page = pages.iter().any(|(page, _)| *page == self.page);
        let page = if has_page { self.page } else { Page::Station };
        if pages.len() > 1 {
            self.page = widgets::segments(ui, &page, pages).unwrap_or(self.page);
        }
        let scroll =
            egui::ScrollArea::vertical().id_salt((&station.id, page as u8)).auto_shrink(false);
        let contents = |ui: &mut Ui| {
            ui.spacing_mut().combo_width = FIELD_WIDTH;
            let node = &mut Node { model: cx.model, station, jobs: &mut self.jobs };
            match page {
                Page::Station => return self.station_ui(ui, cx, found, flags),
                Page::Node => {
                    node::show(ui, found, node);
                    self.board.show(ui, cx, found);
                }
                Page::Variables => variables::show(ui, cx, found, node),
                Page::Program => program::show(ui, cx, found, node),
            }
            None
        };
        scroll.show(ui, |ui| ui.push_id(&station.id, contents).inner).inner
    }

    fn station_ui(
        &mut self,
        ui: &mut Ui,
        cx: &mut Cx<'_>,
        found: &Located<'_>,
        flags: &[Flag],
    ) -> Option<Survey> {
        let (station, palette) = (found.station, Palette::of(ui));
        if let StationState::Faulty(cause) = cx.model.station_state(found) {
            station::fault_banner_ui(ui, cx, &station.id, &sentence(&cause));
        }
        for flag in flags.iter().filter(|flag| flag.station == station.id) {
            let (icon, colour) = flag_look(flag, palette);
            widgets::banner(ui, icon, colour, &flag.text, |_| {});
        }
        let list = widgets::form(ui, "station", |ui| {
            identity_rows_ui(ui, cx, found);
            if !found.path.is_empty() {
                place_rows_ui(ui, cx, found);
                wiring_rows_ui(ui, cx, found);
            }
            let has_list = found.path.is_empty() && found.link.abilities().has_nodes;
            if has_list { list_row_ui(ui, found) } else { None }
        });
        if !station.identity.is_empty() {
            ui.label(muted(format!("Identity: {}", station.identity)).small());
        }
        ui.horizontal_wrapped(|ui| {
            if station::has_panel(station)
                && widgets::button(ui, icons::SLIDERS, "Open panel").clicked()
            {
                cx.send(Command::Show(Tab::Panel(station.id.clone())));
            }
            if found.path.is_empty() {
                if widgets::button(ui, icons::PLUGS_CONNECTED, "Link settings…").clicked() {
                    cx.send(Command::EditLink(Some(station.id.clone())));
                }
            } else if widgets::button(ui, icons::TRASH, "Remove station").clicked() {
                self.removing = Some(station.id.clone());
            }
        });
        list
    }

    /// Asks only if something else would be lost or broken.
    fn confirm_removal(&mut self, context: &egui::Context, cx: &mut Cx<'_>) {
        let project = cx.model.project();
        let Some(found) = self.removing.take().and_then(|id| project.station(&id)) else { return };
        let (id, uses) = (found.station.id.clone(), project.uses_of(&found.station.id));
        let mut is_confirmed = uses.is_empty() && found.station.stations.is_empty();
        let title = format!("Remove {}?", found.station.label());
        let ask = |ui: &mut Ui| removal_ui(ui, &found, &uses);
        let is_open = !is_confirmed
            && !widgets::dialog(context, &title, 420.0, |ui| is_confirmed = ask(ui)).is_closed();
        match is_confirmed {
            true => cx.edit("remove station", move |project| drop(project.remove_station(&id))),
            false => self.removing = is_open.then_some(id),
        }
    }
}

/// Tells whether the removal was confirmed.
fn removal_ui(ui: &mut Ui, found: &Located<'_>, uses: &[String]) -> bool {
    let is_below = |other: &Located<'_>| {
        other.path.len() > found.path.len() && other.path.starts_with(&found.path)
    };
    let below = found.link.stations().filter(is_below).count();
    if below > 0 {
        ui.label(format!("It takes {} below it along.", counted(below, "station")));
    }
    if !uses.is_empty() {
        let uses = uses.join(" and ");
        ui.label(format!(
            "This leaves {uses} without a station, and no run can start until that is mended."
        ));
    }
    let mut is_confirmed = false;
    widgets::dialog_buttons(ui, |ui| {
        is_confirmed = widgets::filled_button(ui, "", "Remove", Palette::of(ui).critical).clicked();
        widgets::cancel_button(ui);
    });
    is_confirmed
}
