//! The Diagnostics tab has five pages about one link.

mod entry;
mod faults;
mod health;
mod monitor;
mod parts;
mod path_test;
mod results;
mod slave;
#[cfg(test)]
mod tests;
mod traffic;
mod transaction;

use egui::Ui;
use fieldbench_core::StationPath;
use fieldbench_core::project::{Link, Located, Station, StationId};

use crate::parse;
use crate::window::kit::theme::{GAP, Palette};
use crate::window::kit::{icons, widgets};
use crate::window::state::command::{Command, Cx};
use crate::window::state::model::Model;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum View {
    #[default]
    Health,
    Transaction,
    Monitor,
    Slave,
    Faults,
}

const VIEWS: [(View, &str); 5] = [
    (View::Health, "Health"),
    (View::Transaction, "Transaction"),
    (View::Monitor, "Monitor"),
    (View::Slave, "Act as a slave"),
    (View::Faults, "Simulated faults"),
];

/// The link under examination, and the place on it that all the views share.
struct Target<'a> {
    link: &'a Link,
    path: &'a mut StationPath,
}

#[derive(Default)]
pub(crate) struct Diagnostics {
    view: View,
    link: StationId,
    path: StationPath,
    /// The tree's selection when it was last looked at. A new one is followed.
    selected: Option<StationId>,
    path_test: path_test::PathTest,
    transaction: transaction::TransactionView,
    monitor: monitor::MonitorView,
    slave: slave::SlaveView,
}

impl Diagnostics {
    pub(crate) fn test_path(&mut self, model: &Model, station: &StationId) {
        let Some(found) = model.project().station(station) else { return };
        (self.view, self.selected) = (View::Health, model.selected.clone());
        self.turn_to(&found);
        self.path_test.start(model, found.link, &found.path);
    }

    pub(crate) fn is_acting_as_slave(&mut self) -> bool {
        self.slave.is_answering()
    }

    fn turn_to(&mut self, found: &Located<'_>) {
        (self.link, self.path) = (found.link.root.id.clone(), found.path.clone());
    }

    pub(crate) fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let Some(link) = self.follow(cx.model) else {
            let advice = "Diagnostics examine a link: a port, and whatever is connected to it.";
            let (title, buttons) = ("Nothing to examine", [(icons::PLUS, "Add a link to examine")]);
            if widgets::empty_state(ui, icons::STETHOSCOPE, title, advice, &buttons).is_some() {
                cx.send(Command::EditLink(None));
            }
            return;
        };
        self.view = widgets::segments(ui, &self.view, VIEWS).unwrap_or(self.view);
        self.link_ui(ui, cx, link);
        ui.add_space(GAP / 2.0);
        let target = &mut Target { link, path: &mut self.path };
        match self.view {
            View::Health => health::show(ui, cx, target, &mut self.path_test),
            View::Transaction => self.transaction.show(ui, cx, target),
            View::Monitor => self.monitor.show(ui, cx, link),
            View::Slave => self.slave.show(ui, cx, link),
            View::Faults => faults::show(ui, cx, link),
        }
    }

    /// The link to show, after any change of the tree's selection or of the project.
    fn follow<'a>(&mut self, model: &'a Model) -> Option<&'a Link> {
        if self.selected != model.selected {
            self.selected.clone_from(&model.selected);
            if let Some(found) = model.selected_station() {
                self.turn_to(&found);
            }
        }
        model.link(&self.link).or_else(|| self.open_link(model.project().links.first()?))
    }

    fn open_link<'a>(&mut self, link: &'a Link) -> Option<&'a Link> {
        self.turn_to(&link.stations().take(2).last()?);
        Some(link)
    }

    fn link_ui(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, link: &Link) {
        let links = &cx.model.project().links;
        if links.len() > 1 {
            let options = links.iter().map(|link| (&link.root.id, link.root.label()));
            let picked = parts::row(ui, |ui| {
                parts::captioned(ui, "Link", 150.0, |ui| {
                    widgets::choice(ui, "Link to examine", &&link.root.id, options)
                })
            });
            if let Some(link) = picked.and_then(|id| cx.model.link(id)) {
                self.open_link(link);
            }
        }
        let warning = Palette::of(ui).warning;
        if link.listen_only && self.view != View::Monitor {
            let text = "This link only listens, so nothing can be sent.";
            widgets::banner(ui, icons::EAR, warning, text, |ui| {
                if widgets::button(ui, "", "Allow sending").clicked() {
                    set_listen_only(cx, link, false);
                }
            });
        }
        if self.slave.is_answering() && self.view != View::Slave {
            let text = "The PC is acting as a slave, and sends only its answers.";
            widgets::banner(ui, icons::ROBOT, warning, text, |ui| {
                if widgets::button(ui, "", "Stop answering").clicked() {
                    self.slave.stop();
                }
            });
        }
    }
}

fn set_listen_only(cx: &mut Cx<'_>, link: &Link, listen_only: bool) {
    let name = if listen_only { "listen only" } else { "allow sending" };
    cx.edit_link(name, &link.root.id, move |link| link.listen_only = listen_only);
}

impl<'a> Target<'a> {
    fn station(&self) -> Option<&'a Station> {
        self.link.station_at(self.path)
    }

    /// A list of the link's stations, and a field for a path that the project does not have.
    fn picker_ui(&mut self, ui: &mut Ui) {
        let mut options: Vec<_> =
            self.link.stations().map(|found| (found.path.clone(), parts::title(&found))).collect();
        if self.station().is_none() {
            options.push((self.path.clone(), "Not in the project".into()));
        }
        let picked = parts::captioned(ui, "Station", 170.0, |ui| {
            widgets::choice(ui, "Station to examine", self.path, options)
        });
        let typed = parts::captioned(ui, "Path", 84.0, |ui| {
            widgets::Field::new("Path").width(84.0).parsed(ui, &self.path.to_string(), |text| {
                match text.trim() {
                    "" => Ok(StationPath::default()),
                    text => Ok(parse::station_path(text)?),
                }
            })
        });
        if let Some(path) = picked.or(typed) {
            *self.path = path;
        }
    }
}
