//! Each panel is worked by its controls' names, and judged by the simulated instrument's state.

mod classes;
mod counter;
mod framework;
mod meter;
mod modules;
mod scanner;
mod sources;
mod traces;

use egui_kittest::kittest::Queryable;
use fieldbench_core::project::{Action, Project, ProjectFile};
use fieldbench_core::protocol::Request;

use crate::window::testing::TestWindow;

/// A simulated link with these stations.
fn bench(stations: &str) -> Project {
    let root = format!("(id: \"link\", kind: Master, stations: [{stations}])");
    let text = format!("(version: 1, links: [(simulated: true, root: {root})])");
    ProjectFile::parse("test", &text).unwrap().project
}

impl TestWindow {
    /// Opens a station's panel from the tree, and lets it read the instrument.
    pub(crate) fn open_panel(&mut self, station: &str) {
        self.click(&format!("Station {station}"));
        self.pass(6.0);
    }

    fn demo_panel(station: &str) -> Self {
        let mut window = Self::open("demo");
        window.open_panel(station);
        window
    }

    /// Sends a message with its path, as another program might have before the panel was opened.
    fn tell(&mut self, message: &str) {
        let (link, request) =
            (self.model().project().links[0].root.id.clone(), Request::new(message));
        let session = &self.model().session;
        session
            .wait(session.spawn(async move |lab| lab.send(&link, request, |_| {}).await))
            .unwrap()
            .unwrap();
        self.pass(1.0);
    }

    /// Opens a closed card, and lets the panel read what is in it.
    fn unfold(&mut self, title: &str) {
        self.click(title);
        self.pass(3.0);
    }

    /// Whether a readout is within 1 % of this.
    fn shows_near(&self, expected: f64, unit: &str) -> bool {
        let texts = self
            .harness
            .query_all_by_role(egui::accesskit::Role::Label)
            .filter_map(|node| node.value());
        let mut numbers =
            texts.filter_map(|text| text.strip_suffix(&format!(" {unit}"))?.parse::<f64>().ok());
        numbers.any(|number| (number / expected - 1.0).abs() < 0.01)
    }

    /// Waits until the simulated instrument would give this answer, and the panel has read back.
    #[track_caller]
    pub(crate) fn expect(&mut self, path: &[u8], query: &str, answer: &str) {
        self.pass(4.0);
        let found = self.peek(path, query);
        let is_same_number = found.parse::<f64>().is_ok_and(|found| answer.parse() == Ok(found));
        assert!(found == answer || is_same_number, "{query} gives {found}, not {answer}");
    }

    /// What the simulated instrument has been sent.
    pub(crate) fn received(&self, path: &[u8]) -> Vec<String> {
        let path = path.to_vec();
        self.simulator(move |simulator| simulator.received(&path))
    }

    /// The text in a field.
    #[track_caller]
    pub(crate) fn field(&self, name: &str) -> String {
        self.find(name).value().unwrap_or_default()
    }

    fn last_step(&self, section: fieldbench_core::project::Section) -> Action {
        self.model().current_cycle().unwrap().section(section).last().unwrap().action.clone()
    }
}
