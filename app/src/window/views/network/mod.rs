//! The Network tab has the drawn tree, discovery, and the editor of whatever is selected.

mod board;
mod canvas;
mod discover;
mod files;
mod inspector;
mod live;
mod node;
mod node_jobs;
mod parts;
mod program;
mod review;
mod scene;
mod station_rows;
mod svg;
#[cfg(test)]
mod tests;
mod toolbar;
mod variables;
mod viewport;

use egui::Ui;
use fieldbench_core::project::{Link, StationId};

use self::canvas::Canvas;
use self::discover::Discovery;
use self::files::TreeFiles;
use self::inspector::Inspector;
use crate::window::kit::theme::{GAP_ABOVE, GAP_LEFT, Palette};
use crate::window::kit::{icons, widgets};
use crate::window::state::command::{Command, Cx};
use crate::window::state::model::Model;

/// In a view narrower than this the side panel goes below the drawing.
const ROOM_FOR_SIDE_PANEL: f32 = 700.0;

#[derive(Default)]
pub(crate) struct Network {
    canvas: Canvas,
    discovery: Discovery,
    inspector: Inspector,
    files: TreeFiles,
}

/// The link that the toolbar works on: the selected station's, or else the first.
fn current_link(model: &Model) -> Option<&Link> {
    model.selected_station().map(|found| found.link).or(model.project().links.first())
}

impl Network {
    pub(crate) fn discover_next(&mut self, link: StationId) {
        self.discovery.discover_next(link);
    }

    pub(crate) fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let Some(link) = current_link(cx.model) else {
            let advice =
                "Choose the port that the equipment is connected to, or a simulated bench.";
            let buttons = [(icons::PLUS, "Choose a port")];
            if widgets::empty_state(ui, icons::PLUGS, "No network yet", advice, &buttons).is_some()
            {
                cx.send(Command::EditLink(None));
            }
            return;
        };
        self.discovery.keep_up(ui.ctx(), cx);
        self.inspector.keep_up(ui.ctx(), cx);
        if let Some((link, survey)) = self.files.keep_up(ui.ctx(), cx) {
            self.discovery.review_list(link, survey);
        }
        self.canvas.keep_up(cx.model, self.discovery.preview());
        self.toolbar_ui(ui, cx, link);
        self.discovery.progress_ui(ui);
        self.flags_ui(ui, cx);
        let room = ui.available_size();
        self.side_ui(ui, cx);
        egui::CentralPanel::no_frame().show(ui, |ui| match self.is_blank(cx.model) {
            true => self.blank_ui(ui, cx, link),
            false => self.canvas.show(ui, cx, room),
        });
    }

    fn is_blank(&self, model: &Model) -> bool {
        let is_bare = |link: &Link| {
            link.root.stations.is_empty()
                && link.root.model.is_empty()
                && link.root.identity.is_empty()
        };
        matches!(model.project().links.as_slice(), [only] if is_bare(only))
            && self.discovery.is_idle()
    }

    fn blank_ui(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, link: &Link) {
        let advice = match (link.simulated, link.abilities().is_addressed) {
            (true, false) => "Choose the instrument to simulate under More, Link settings.",
            (true, _) => {
                "This link simulates the stations that you give it. Start with Add station, above."
            }
            (_, false) => "Discover asks the instrument what it is, and changes nothing.",
            _ => {
                "Discover finds what is connected, and changes nothing. \
                    If you do not know the baud rate or format, detect them first."
            }
        };
        let buttons = [(icons::MAGNIFYING_GLASS, "Discover"), ("", "Detect settings")];
        let buttons = if link.simulated { &[] } else { buttons.as_slice() };
        match widgets::empty_state(ui, icons::TREE_STRUCTURE, "No stations yet", advice, buttons) {
            Some(0) => self.discovery.discover(cx.model, link),
            Some(_) => self.discovery.detect(cx.model, link),
            None => {}
        }
    }

    /// The first mistake in the wiring, errors ahead of doubts.
    fn flags_ui(&self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let flags = self.canvas.flags();
        let Some(flag) = flags.iter().find(|flag| flag.is_error).or(flags.first()) else { return };
        let palette = Palette::of(ui);
        let (icon, colour) = parts::flag_look(flag, palette);
        let more =
            if flags.len() > 1 { format!(" And {} more.", flags.len() - 1) } else { String::new() };
        widgets::banner(ui, icon, colour, &format!("{}{more}", flag.text), |ui| {
            if cx.model.selected.as_ref() != Some(&flag.station)
                && widgets::button(ui, "", "Show").clicked()
            {
                cx.send(Command::Select(Some(flag.station.clone())));
            }
        });
    }

    fn side_ui(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let selected = cx.model.selected_station().filter(|_| !self.is_blank(cx.model));
        if !self.discovery.has_result() && (selected.is_none() || !self.discovery.is_idle()) {
            return;
        }
        let height = ui.available_height();
        let (panel, gap) = match ui.available_width() < ROOM_FOR_SIDE_PANEL {
            true => (egui::Panel::bottom("network below").exact_size(height * 0.55), GAP_ABOVE),
            false => (egui::Panel::right("network side").exact_size(350.0), GAP_LEFT),
        };
        widgets::docked_card(ui, panel, gap, |ui| {
            ui.set_height(ui.available_height());
            let Some(found) = selected.filter(|_| !self.discovery.has_result()) else {
                return self.discovery.result_ui(ui, cx);
            };
            if let Some(survey) = self.inspector.show(ui, cx, &found, self.canvas.flags()) {
                self.discovery.review_list(found.link.root.id.clone(), survey);
            }
        });
    }
}
