//! The welcome offers three ways on from the demo or from an empty project.

use egui::{Align, Layout, Ui};

use super::dialogs::{LinkDialog, LoneInstrument};
use super::top_bar;
use crate::window::kit::icons;
use crate::window::kit::theme::{self, Palette};
use crate::window::kit::widgets::{self, button};
use crate::window::state::command::{Command, Cx};
use crate::window::state::model::Model;

#[derive(Default)]
pub(super) struct Welcome {
    pub(super) is_offered: bool,
    lone_instrument: Option<LoneInstrument>,
    /// The next project to be opened is the empty one for a network.
    wants_network: bool,
}

impl Welcome {
    pub(super) fn connect_one_instrument(&mut self) {
        self.lone_instrument = Some(LoneInstrument::default());
    }

    pub(super) fn expect_network(&mut self) {
        self.wants_network = true;
    }

    /// Call while no project is about to be opened, as after the user has chosen to stay.
    pub(super) fn stop_waiting(&mut self) {
        self.lone_instrument.take_if(|dialog| dialog.awaits_project());
        self.wants_network = false;
    }

    /// Gives the dialog to go on with, if the project is the one for a network.
    pub(super) fn project_opened(&mut self, model: &Model) -> Option<LinkDialog> {
        self.is_offered = false;
        self.lone_instrument.take_if(|dialog| !dialog.project_opened(model));
        let is_for_network =
            std::mem::take(&mut self.wants_network) && model.project().links.is_empty();
        is_for_network.then(|| LinkDialog::for_discovery(model))
    }

    pub(super) fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        self.lone_instrument.take_if(|dialog| dialog.show(ui.ctx(), cx).is_closed());
        if !self.is_offered && !cx.model.project().links.is_empty() {
            return;
        }
        let palette = Palette::of(ui);
        let frame = theme::bar(palette).fill(palette.tint(palette.accent));
        egui::Panel::top("welcome").frame(frame).show(ui, |ui| {
            let size = egui::vec2(ui.available_width(), theme::CONTROL_HEIGHT + 4.0);
            ui.allocate_ui_with_layout(size, Layout::right_to_left(Align::Center), |ui| {
                self.offers_ui(ui, cx)
            });
        });
    }

    fn offers_ui(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let advice = match cx.model.active_run() {
            _ if !self.is_offered => "Start with one of these:",
            None if !cx.model.document.is_modified() => "Press Start to watch the demo, or:",
            _ => "This is the demo. For a bench of your own:",
        };
        if self.is_offered && widgets::icon_button(ui, icons::X, "Hide the welcome").clicked() {
            self.is_offered = false;
        }
        let examples = button(ui, icons::FLASK, "Open an example");
        egui::Popup::menu(&examples).show(|ui| top_bar::examples_ui(ui, cx));
        if button(ui, icons::TREE_STRUCTURE, "Discover a network").clicked() {
            cx.send(Command::DiscoverNetwork);
        }
        if button(ui, icons::PLUGS, "Connect one instrument").clicked() {
            self.connect_one_instrument();
        }
        ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
            ui.label(widgets::strong("Welcome."));
            widgets::cut_label(ui, advice);
        });
    }
}

#[cfg(test)]
mod tests {
    use crate::window::testing::TestWindow;

    fn first_launch() -> TestWindow {
        let mut window = TestWindow::open("demo");
        window.harness.state_mut().offer_welcome();
        window.settle();
        window
    }

    #[test]
    fn a_lone_meter_is_logged_in_three_clicks() {
        let mut window = first_launch();
        window.click("Connect one instrument");
        window.click("Simulated multimeter");
        window.until(30.0, |window| window.shows("Found HEWLETT-PACKARD,34401A"));
        window.assert_shows("9600 7E2");
        window.click("Start logging");
        window.until(10.0, |window| {
            window.model().run.as_ref().is_some_and(|run| run.status.rows >= 3)
        });
        let status = &window.model().run.as_ref().unwrap().status;
        assert_eq!((status.channels[0].channel.unit.as_str(), status.missed()), ("V", 0));
        assert!(!window.shows("Welcome"));
    }

    #[test]
    fn another_quantity_can_be_chosen_and_gets_a_period_that_it_can_meet() {
        let mut window = first_launch();
        window.choose("Project menu", "Connect one instrument…");
        window.click("Simulated multimeter");
        window.until(30.0, |window| window.shows("Start logging"));
        window.choose("Quantity to log", "AC voltage");
        window.click("Start logging");
        window.pass(12.0);
        assert_eq!(window.peek(&[], "FUNC?"), "\"VOLT:AC\"");
        assert_eq!(window.model().run.as_ref().unwrap().status.overruns, 0);
    }

    #[test]
    fn a_mistyped_port_can_be_put_right() {
        let mut window = first_launch();
        window.click("Connect one instrument");
        window.enter("Port", "sim:dmeo");
        window.until(30.0, |window| window.shows("No instrument answered"));
        window.click("Another port");
        window.enter("Port", "sim:demo");
        window.until(30.0, |window| window.shows("Found HEWLETT-PACKARD,34401A"));
        window.enter("Time between readings", "5 s");
        window.click("Start logging");
        assert_eq!(window.model().project().cycles[0].period.as_secs(), 5);
    }

    #[test]
    fn giving_up_on_an_instrument_leaves_the_three_ways_and_nothing_to_save() {
        let mut window = first_launch();
        window.click("Connect one instrument");
        window.enter("Port", "sim:dmeo");
        window.until(30.0, |window| window.shows("No instrument answered"));
        window.click("Cancel");
        window.assert_shows("Open an example");
        assert!(!window.model().document.is_modified());
    }

    #[test]
    fn a_network_is_discovered_and_a_station_renamed_in_six_clicks() {
        let mut window = first_launch();
        window.click("Discover a network");
        window.until(5.0, |window| window.shows("Demo bench"));
        window.click("Demo bench");
        window.click("Connect and discover");
        window.until(60.0, |window| window.shows("15 stations found"));
        window.click("Accept");
        window.find("Station Multimeter").click_secondary();
        window.settle();
        window.click("Rename…");
        window.find("New name").type_text("Bench meter");
        window.harness.key_press(egui::Key::Enter);
        window.settle();
        assert_eq!(window.model().project().links[0].station_at(&[2]).unwrap().name, "Bench meter");
    }

    #[test]
    fn an_example_opens_in_two_clicks() {
        let mut window = first_launch();
        window.choose("Open an example", "Oven thermostat");
        window.until(5.0, |window| window.model().project().name == "Oven thermostat");
        assert!(!window.shows("Welcome"));
    }

    #[test]
    fn a_connection_that_was_called_off_leaves_the_next_project_alone() {
        let mut window = first_launch();
        window.click("Link settings of Bench");
        window.enter("Link name", "Cellar");
        window.click("Apply");
        window.choose("Project menu", "Connect one instrument…");
        window.click("Simulated multimeter");
        window.click("Cancel");

        let file = window.home.path().join("meter.ron");
        let link = r#"(port: "sim:demo", mode: Direct, root: (id: "instrument"))"#;
        std::fs::write(&file, format!("(version: 1, links: [{link}])")).unwrap();
        window.choose("Project menu", "Open…");
        window.enter("Path", file.to_str().unwrap());
        window.click("Discard changes");
        window.pass(30.0);
        assert_eq!(window.model().document.path(), Some(file.as_path()));
        assert!(!window.model().document.is_modified());
    }
}
