//! The path test of the chosen station is shown hop by hop as it goes.

use std::sync::mpsc::{Receiver, channel};

use egui::{RichText, Ui};
use fieldbench_core::diagnostics::{Hop, PathReport};
use fieldbench_core::project::{Link, StationId};
use fieldbench_core::protocol::Failure;
use fieldbench_core::{StationPath, Task};

use super::{Target, parts};
use crate::window::kit::background::LIVE_FRAME;
use crate::window::kit::theme::{GAP, Palette};
use crate::window::kit::{icons, widgets};
use crate::window::state::command::Cx;
use crate::window::state::model::Model;
use crate::words::milliseconds;

struct Running {
    task: Task<Result<PathReport, Failure>>,
    progress: Receiver<PathReport>,
}

#[derive(Default)]
pub(super) struct PathTest {
    /// What the report is about.
    tested: Option<(StationId, StationPath)>,
    running: Option<Running>,
    report: PathReport,
    failure: Option<Failure>,
}

impl PathTest {
    pub(super) fn start(&mut self, model: &Model, link: &Link, path: &StationPath) {
        let (id, path, (tell, progress)) = (link.root.id.clone(), path.clone(), channel());
        let tested = Some((id.clone(), path.clone()));
        let task = model.session.spawn(async move |lab| {
            lab.test_path(&id, &path, |report| drop(tell.send(report.clone()))).await
        });
        *self = Self { tested, running: Some(Running { task, progress }), ..Self::default() };
    }

    fn catch_up(&mut self) {
        let Some(running) = &mut self.running else { return };
        running.progress.try_iter().for_each(|report| self.report = report);
        match running.task.take() {
            Some(Ok(report)) => self.report = report,
            Some(Err(failure)) => self.failure = Some(failure),
            None => return,
        }
        self.running = None;
    }

    pub(super) fn show(&mut self, ui: &mut Ui, cx: &Cx<'_>, target: &mut Target<'_>) {
        self.catch_up();
        parts::row(ui, |ui| {
            target.picker_ui(ui);
            parts::captioned(ui, "", 130.0, |ui| {
                if self.running.is_some() {
                    if widgets::button(ui, icons::STOP, "Cancel the test").clicked() {
                        *self = Self::default();
                    }
                } else if widgets::primary_button(ui, icons::PATH, "Test the path").clicked() {
                    self.start(cx.model, target.link, target.path);
                }
            });
        });
        if self.tested != Some((target.link.root.id.clone(), target.path.clone())) {
            *self = Self::default();
            let advice = "Tries each hop from the PC to the station, and names the one that \
                fails. It changes nothing.";
            ui.label(widgets::muted(advice));
            return;
        }
        if self.running.is_none() {
            self.verdict_ui(ui);
        }
        ui.spacing_mut().interact_size.y = parts::ROW_HEIGHT;
        let grid = egui::Grid::new("hops").num_columns(5).min_col_width(0.0);
        let blamed = self.report.finding.as_ref().map(|finding| finding.hop);
        grid.spacing([GAP * 1.5, 2.0]).show(ui, |ui| {
            for (index, hop) in self.report.hops.iter().enumerate() {
                hop_ui(ui, hop, blamed == Some(index));
            }
        });
        if self.running.is_some() {
            ui.label(widgets::muted("Trying the next hop…"));
            ui.ctx().request_repaint_after(LIVE_FRAME);
        }
    }

    fn verdict_ui(&self, ui: &mut Ui) {
        let (icon, colour) = parts::mark(self.report.finding.is_none(), Palette::of(ui));
        match (&self.failure, &self.report.finding) {
            (Some(failure), _) => parts::mistake_ui(ui, failure),
            (_, None) => widgets::banner(ui, icon, colour, "Every hop answers.", |_| {}),
            (_, Some(finding)) => widgets::banner(ui, icon, colour, &finding.cause, |ui| {
                ui.end_row();
                ui.label(widgets::strong(&finding.remedy));
            }),
        }
    }
}

fn hop_ui(ui: &mut Ui, hop: &Hop, is_blamed: bool) {
    let (icon, colour) = parts::mark(hop.failure.is_none() && !is_blamed, Palette::of(ui));
    ui.label(RichText::new(format!("{icon} ")).color(colour));
    ui.label(&hop.name);
    ui.label(parts::digits(format!("{} of {}", hop.answered, hop.tries)));
    ui.label(parts::digits(format!("{:>9}", hop.time.map(milliseconds).unwrap_or_default())));
    // Of an identity there is room for the model only.
    let answer = widgets::muted(hop.answer.split(',').nth(1).unwrap_or(&hop.answer));
    let answer = widgets::cut_label(ui, answer);
    answer.on_hover_text(hop.failure.as_ref().map_or(hop.answer.clone(), ToString::to_string));
    ui.end_row();
}
