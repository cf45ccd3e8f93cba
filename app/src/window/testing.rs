//! Tests work the whole window on a virtual session, by accessible names as a person would.

use std::time::Duration;

use egui_kittest::kittest::Queryable;
use egui_kittest::{Harness, Node};
use fieldbench_core::Session;
use fieldbench_core::description::Library;
use fieldbench_core::project::{Project, ProjectFile};
use fieldbench_core::sim::Simulator;

use crate::places::Places;
use crate::window::shell::app::App;
use crate::window::state::model::Model;
use crate::window::state::preferences::Preferences;

pub(crate) struct TestWindow {
    pub(crate) harness: Harness<'static, App>,
    /// Holds the preferences and the runs.
    pub(crate) home: tempfile::TempDir,
}

impl TestWindow {
    /// Opens a built-in project or a file.
    pub(crate) fn open(name: &str) -> Self {
        Self::on_file(ProjectFile::open(name).unwrap(), tempfile::tempdir().unwrap())
    }

    pub(crate) fn on(project: &Project) -> Self {
        Self::on_file(
            ProjectFile::parse("test", &project.to_ron().unwrap()).unwrap(),
            tempfile::tempdir().unwrap(),
        )
    }

    pub(crate) fn on_file(file: ProjectFile, home: tempfile::TempDir) -> Self {
        Self::on_session(file, home, Session::in_virtual_time)
    }

    /// Opens the file on the session that `start` makes, which may run in real time.
    pub(crate) fn on_session(
        file: ProjectFile,
        home: tempfile::TempDir,
        start: fn(&Project, &Library) -> Session,
    ) -> Self {
        let places = Places::under(home.path().into());
        let session = start(&file.project, &places.library());
        let model = Model::new(file, session, places, Preferences::default());
        let builder = Harness::builder().with_size([1280.0, 720.0]).with_step_dt(0.02);
        let mut window = Self {
            harness: builder.build_eframe(|creation| App::new(&creation.egui_ctx, model)),
            home,
        };
        // A control must have come to rest before it is clicked.
        window
            .harness
            .ctx
            .all_styles_mut(|style| style.scroll_animation = egui::style::ScrollAnimation::none());
        window.settle();
        window
    }

    pub(crate) fn model(&self) -> &Model {
        &self.harness.state().model
    }

    /// Runs frames until commands have taken effect and been drawn. No session time passes.
    pub(crate) fn settle(&mut self) {
        for _ in 0..3 {
            self.harness.step();
            self.model().session.advance(Duration::ZERO);
        }
    }

    /// Lets session time pass, with a frame at least each half second of it, up to forty in all.
    pub(crate) fn pass(&mut self, seconds: f64) {
        let frames = (seconds * 2.0).ceil().clamp(1.0, 40.0);
        for _ in 0..frames as u32 {
            self.model().session.advance(Duration::from_secs_f64(seconds / frames));
            self.harness.step();
        }
        self.settle();
    }

    /// Lets time pass until `condition` holds, for at most `seconds`.
    #[track_caller]
    pub(crate) fn until(&mut self, seconds: f64, condition: impl Fn(&Self) -> bool) {
        let give_up = self.model().session.now() + Duration::from_secs_f64(seconds);
        while !condition(self) {
            assert!(
                self.model().session.now() < give_up,
                "not so after {seconds} s; on screen: {:?}",
                self.names()
            );
            self.model().session.advance(Duration::from_millis(500));
            self.harness.step();
        }
        self.settle();
    }

    /// The control with this name; of several, the one drawn last, as in a dialog or a menu.
    #[track_caller]
    pub(crate) fn find<'a>(&'a self, name: &'a str) -> Node<'a> {
        let is_control = |node: &Node<'_>| {
            use egui_kittest::kittest::NodeT;
            node.accesskit_node().role() != egui::accesskit::Role::Label
        };
        let all: Vec<_> = self.harness.query_all_by_label(name).collect();
        let found = all.iter().rev().find(|node| is_control(node)).or(all.last()).copied();
        found.unwrap_or_else(|| panic!("no \"{name}\" among {:?}", self.names()))
    }

    fn names(&self) -> Vec<String> {
        use egui_kittest::kittest::NodeT;
        let name = |node: Node<'_>| node.accesskit_node().label().or(node.accesskit_node().value());
        let mut names: Vec<_> = self.harness.query_all_by(|_| true).filter_map(name).collect();
        names.dedup();
        names
    }

    /// Whether any label or control on screen has this in its text.
    pub(crate) fn shows(&self, text: &str) -> bool {
        self.names().iter().any(|name| name.contains(text))
    }

    #[track_caller]
    pub(crate) fn assert_shows(&self, text: &str) {
        assert!(self.shows(text), "no \"{text}\" among {:?}", self.names());
    }

    #[track_caller]
    pub(crate) fn click(&mut self, name: &str) {
        self.find(name).scroll_to_me();
        self.harness.run_steps(3);
        self.find(name).click();
        self.settle();
    }

    #[track_caller]
    pub(crate) fn click_all(&mut self, names: &[&str]) {
        for name in names {
            self.click(name);
        }
    }

    pub(crate) fn press(&mut self, modifiers: egui::Modifiers, key: egui::Key) {
        self.harness.key_press_modifiers(modifiers, key);
        self.settle();
    }

    /// Drags from the middle of one control to the middle of another.
    #[track_caller]
    pub(crate) fn drag(&mut self, from: &str, to: &str) {
        let [from, to] = [from, to].map(|name| self.find(name).rect().center());
        self.harness.hover_at(from);
        self.harness.drag_at(from);
        self.settle();
        self.harness.hover_at(to);
        self.settle();
        self.harness.drop_at(to);
        self.settle();
    }

    /// Opens a drop-down list and picks from it.
    #[track_caller]
    pub(crate) fn choose(&mut self, list: &str, option: &str) {
        self.click(list);
        self.click(option);
    }

    /// Replaces a field's text and presses Enter.
    #[track_caller]
    pub(crate) fn enter(&mut self, field: &str, text: &str) {
        self.type_into(field, text);
        self.harness.key_press(egui::Key::Enter);
        self.settle();
    }

    /// Replaces a field's text and leaves it at that.
    #[track_caller]
    pub(crate) fn type_into(&mut self, field: &str, text: &str) {
        self.click(field);
        self.harness.key_press_modifiers(egui::Modifiers::COMMAND, egui::Key::A);
        self.harness.key_press(egui::Key::Backspace);
        self.find(field).type_text(text);
        self.settle();
    }

    /// Works on the simulator of the project's first link.
    pub(crate) fn simulator<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Simulator) -> T + Send + 'static,
    ) -> T {
        let (session, link) =
            (&self.model().session, self.model().project().links[0].root.id.clone());
        session
            .wait(session.spawn(async move |lab| lab.with_simulator(&link, work)))
            .flatten()
            .unwrap()
    }

    /// What the simulated instrument at `path` would answer to a settings query, without asking it.
    pub(crate) fn peek(&self, path: &[u8], query: &str) -> String {
        let (path, query) = (path.to_vec(), query.to_owned());
        self.simulator(move |simulator| simulator.peek(&path, &query)).unwrap()
    }
}
