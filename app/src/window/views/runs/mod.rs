//! The Runs tab lists earlier runs, plots them and exports them.

mod list;
mod opened;
#[cfg(test)]
mod tests;
mod viewer;

use std::path::{Path, PathBuf};

use egui::Ui;
use fieldbench_core::files::FileError;
use fieldbench_core::log::{self, Summary};

use self::viewer::Viewer;
use crate::window::kit::background::Background;
use crate::window::kit::theme::{GAP, Palette};
use crate::window::kit::widgets::PathPrompt;
use crate::window::kit::{icons, widgets};
use crate::window::state::command::{Command, Cx};

/// In a narrower view the runs are in a drop-down list.
const ROOM_FOR_LIST: f32 = 820.0;

/// When any of this changes, the list is out of date.
#[derive(Default, PartialEq)]
struct CacheKey {
    folder: PathBuf,
    last_run: Option<PathBuf>,
    is_running: bool,
}

#[derive(Default)]
pub(crate) struct Runs {
    runs: Vec<Summary>,
    fault: Option<FileError>,
    listing: Option<Background<Result<Vec<Summary>, FileError>>>,
    listed_in: CacheKey,
    last_pass: u64,
    viewer: Option<Viewer>,
    choosing_folder: Option<PathPrompt>,
    choosing_log: Option<PathPrompt>,
}

impl Runs {
    pub(crate) fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        self.keep_up(ui.ctx(), cx);
        let has_list = ui.available_width() >= ROOM_FOR_LIST;
        if has_list {
            let frame = egui::Frame::new()
                .inner_margin(egui::Margin { right: GAP as i8, ..Default::default() });
            let panel = egui::Panel::left("runs").frame(frame);
            let panel = panel.default_size(236.0).size_range(150.0..=400.0);
            panel.show(ui, |ui| self.list_ui(ui, cx));
        } else {
            ui.horizontal(|ui| self.drop_down_ui(ui));
        }
        let left = if has_list { 12 } else { 0 };
        let frame = egui::Frame::new().inner_margin(egui::Margin { left, ..Default::default() });
        egui::CentralPanel::no_frame().frame(frame).show(ui, |ui| match &mut self.viewer {
            Some(viewer) => viewer.show(ui, cx, &self.runs),
            None if self.listing.is_some() => drop(ui.spinner()),
            None => self.empty_ui(ui, cx),
        });
        if let Some(folder) = PathPrompt::answer(&mut self.choosing_folder, ui.ctx()) {
            let folder = std::path::absolute(&folder).unwrap_or(folder);
            cx.prefer(|preferences| preferences.runs_folder = Some(folder));
        }
        if let Some(log) = PathPrompt::answer(&mut self.choosing_log, ui.ctx()) {
            self.viewer = Some(Viewer::open(ui.ctx(), &log));
        }
    }

    /// Lists the folder again on coming back to the tab, and turns to the newest run when there is
    /// a new one.
    fn keep_up(&mut self, context: &egui::Context, cx: &Cx<'_>) {
        let now = CacheKey {
            folder: cx.model.runs_folder(),
            last_run: cx.model.run.as_ref().and_then(|run| run.status.folder.clone()),
            is_running: cx.model.active_run().is_some(),
        };
        let pass = context.cumulative_pass_nr();
        let was_hidden = std::mem::replace(&mut self.last_pass, pass) + 1 < pass;
        if now != self.listed_in {
            let is_of_last_run = self.viewer.as_ref().map(Viewer::path) == now.last_run.as_deref();
            self.viewer
                .take_if(|_| was_hidden || is_of_last_run || now.folder != self.listed_in.folder);
            self.listed_in = now;
            self.list_again(context);
        } else if was_hidden {
            self.list_again(context);
        }
        if let Some(listed) = Background::finish(&mut self.listing) {
            self.fault = listed.as_ref().err().cloned();
            self.runs = listed.unwrap_or_default();
            if let (None, Some(newest)) = (&self.viewer, self.runs.first()) {
                self.viewer = Some(Viewer::open(context, &newest.folder));
            }
        }
    }

    fn list_again(&mut self, context: &egui::Context) {
        let folder = self.listed_in.folder.clone();
        self.listing = Some(Background::start(context, move || log::list(&folder)));
    }

    fn choose_folder(&mut self, context: &egui::Context) {
        self.choosing_folder =
            Some(PathPrompt::folder(context, "Folder for runs", &self.listed_in.folder));
    }

    fn choose_log(&mut self, context: &egui::Context) {
        self.choosing_log =
            Some(PathPrompt::open(context, "Open a log", &["csv"], &self.listed_in.folder));
    }

    fn drop_down_ui(&mut self, ui: &mut Ui) {
        self.buttons_ui(ui);
        ui.spacing_mut().combo_width = ui.available_width() - GAP;
        let runs = self.runs.iter().take(list::MOST_IN_A_DROP_DOWN);
        let runs = runs.map(|run| (Some(run.folder.as_path()), list::name(run)));
        if let Some(Some(folder)) =
            widgets::choice(ui, "Run", &self.viewer.as_ref().map(Viewer::path), runs)
        {
            self.viewer = Some(Viewer::open(ui.ctx(), folder));
        }
    }

    fn buttons_ui(&mut self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 2.0;
            let folder = widgets::button(ui, icons::FOLDER, "Log to…");
            if folder
                .on_hover_text(format!("Runs go to {}", self.listed_in.folder.display()))
                .clicked()
            {
                self.choose_folder(ui.ctx());
            }
            if widgets::icon_button(ui, icons::FILE_CSV, "Open a log from elsewhere").clicked() {
                self.choose_log(ui.ctx());
            }
            if widgets::icon_button(ui, icons::ARROWS_CLOCKWISE, "Refresh").clicked() {
                self.list_again(ui.ctx());
                self.viewer.iter_mut().for_each(|viewer| viewer.read_again(ui.ctx()));
            }
        });
    }

    fn list_ui(&mut self, ui: &mut Ui, cx: &Cx<'_>) {
        self.buttons_ui(ui);
        let live = cx.model.active_run().and_then(|run| run.status.folder.as_deref());
        let selected: Option<&Path> = self.viewer.as_ref().map(Viewer::path);
        if let Some(run) = list::show(ui, &self.runs, selected, live) {
            self.viewer = Some(Viewer::open(ui.ctx(), &run.folder));
        }
    }

    fn empty_ui(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        if let Some(fault) = &self.fault {
            let text = format!("{fault}. Choose another folder.");
            widgets::banner(ui, icons::WARNING_OCTAGON, Palette::of(ui).critical, &text, |_| {});
        }
        let folder = self.listed_in.folder.display();
        let advice = format!("Each run is logged to a folder of its own in {folder}.");
        let buttons = [
            (icons::PLAY, "Start a run"),
            (icons::FOLDER, "Choose another folder…"),
            (icons::FILE_CSV, "Open a log…"),
        ];
        let icon = icons::CLOCK_COUNTER_CLOCKWISE;
        match widgets::empty_state(ui, icon, "No runs yet", &advice, &buttons) {
            Some(0) => {
                cx.send(Command::Start { paused: false });
                cx.send(Command::Show(crate::window::state::command::Tab::Overview));
            }
            Some(1) => self.choose_folder(ui.ctx()),
            Some(_) => self.choose_log(ui.ctx()),
            None => {}
        }
    }
}
