//! The Overview tab shows the run in progress, in tiles that the operator arranges.

mod arrange;
mod gauges;
mod grid;
mod scene;
#[cfg(test)]
mod tests;
mod tiles;

use std::collections::VecDeque;
use std::time::SystemTime;

use egui::Ui;
use fieldbench_core::cycle::{Control, Row};
use fieldbench_core::project::{self, Show};

use self::arrange::{Arranger, TileDialog};
use self::scene::Scene;
use crate::window::forms::export::ExportDialog;
use crate::window::kit::plot::{Source, TimeAxis};
use crate::window::kit::{icons, widgets};
use crate::window::state::command::{Command, Cx};
use crate::window::state::model::{LiveRun, Model};

/// For tables and XY plots.
const ROWS_KEPT: usize = 5000;

#[derive(Default)]
pub(crate) struct Overview {
    time: TimeAxis,
    /// The latest of the run that started at `rows_since`.
    rows: VecDeque<Row>,
    rows_since: Option<SystemTime>,
    is_arranging: bool,
    tile_dialog: Option<TileDialog>,
    export: Option<ExportDialog>,
}

impl Overview {
    pub(crate) fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let model = cx.model;
        let planned =
            model.current_cycle().map(|cycle| model.project().channels(cycle, model.library()));
        let planned = planned.unwrap_or_default();
        // Arranging is for the run to come, whose channels may differ from the last one's.
        let is_like_the_next =
            |run: &LiveRun| run.status.channels.iter().map(|c| &c.channel).eq(&planned);
        let run = model.run.as_ref();
        let run = run.filter(|run| run.is_active() || !self.is_arranging || is_like_the_next(run));
        self.take_rows(run);
        let cycle = run.map_or(model.current_cycle(), |run| run.project.cycles.get(run.cycle));
        let Some(cycle) =
            cycle.filter(|_| run.is_some() || (self.is_arranging && !planned.is_empty()))
        else {
            self.is_arranging = empty_ui(ui, cx, !planned.is_empty());
            return;
        };
        let rows = std::mem::take(&mut self.rows);
        let source = match run {
            Some(run) => Source::live(
                &run.handle,
                &run.status,
                &run.events,
                &run.project.alarms,
                &rows,
                model.elapsed_s(),
            ),
            None => Source::blank(planned, &model.project().alarms),
        };
        let scene = Scene { source, run, elapsed_s: model.elapsed_s(), cycle, rows: &rows };
        let layout = self.layout(model, &scene);
        ui.horizontal_wrapped(|ui| self.toolbar_ui(ui, cx, &scene, &layout));
        let mut arranger = Arranger { cx, layout: &layout, dialog: &mut self.tile_dialog };
        grid::show(ui, &scene, &layout.tiles, &mut self.time, &mut arranger, self.is_arranging);
        arranger.dialog_ui(ui.ctx(), &scene.source.channels);
        ExportDialog::show(&mut self.export, ui.ctx(), cx);
        drop(scene);
        self.rows = rows;
    }

    fn take_rows(&mut self, run: Option<&LiveRun>) {
        let since = run.and_then(|run| run.status.started).map(|(_, time)| time);
        if std::mem::replace(&mut self.rows_since, since) != since {
            self.rows.clear();
            self.time.show_all();
        }
        let next = self.rows.back().map_or(0, |row| row.number + 1);
        if let Some(run) = run.filter(|run| run.status.rows > next) {
            self.rows.extend(run.handle.rows(next));
        }
        self.rows.drain(..self.rows.len().saturating_sub(ROWS_KEPT));
    }

    /// Tiles of another cycle's channels are seen only while arranging.
    fn layout(&self, model: &Model, scene: &Scene<'_>) -> project::Overview {
        let mut layout = model.project().overview_for(scene.cycle);
        layout.tiles.retain(|tile| self.is_arranging || !scene.shown(tile).is_empty());
        match layout.tiles.is_empty() && !self.is_arranging {
            true => project::Overview::automatic(scene.cycle),
            false => layout,
        }
    }

    fn toolbar_ui(
        &mut self,
        ui: &mut Ui,
        cx: &mut Cx<'_>,
        scene: &Scene<'_>,
        layout: &project::Overview,
    ) {
        if self.is_arranging {
            self.is_arranging = !widgets::primary_button(ui, icons::CHECK, "Done").clicked();
            return Arranger { cx, layout, dialog: &mut self.tile_dialog }.toolbar_ui(ui, scene);
        }
        let has_trends = layout.tiles.iter().any(|tile| tile.show == Show::Trends);
        if has_trends {
            self.time.controls_ui(ui, true);
            ui.separator();
        }
        self.is_arranging = widgets::button(ui, icons::LAYOUT, "Arrange").clicked();
        if let Some(folder) = scene.run.and_then(|run| run.status.folder.as_ref())
            && widgets::button(ui, icons::EXPORT, "Export…").clicked()
        {
            let in_view_s = self.time.part_s(scene.source.span_s).filter(|_| has_trends);
            self.export = Some(ExportDialog::new(folder, &scene.source.channels, in_view_s));
        }
        if cx.model.active_run().is_some() {
            let width = (ui.available_size_before_wrap().x - 16.0).clamp(140.0, 420.0);
            let field = widgets::Field::new("Note")
                .hint("Add a note to the run, and press Enter")
                .width(width);
            if let Some(note) = field.text(ui, "").filter(|note| !note.is_empty()) {
                cx.control(Control::Note(note));
            }
        }
    }
}

/// Tells whether the user chose to arrange the tiles.
fn empty_ui(ui: &mut Ui, cx: &mut Cx<'_>, has_channels: bool) -> bool {
    let project = cx.model.project();
    let (title, advice, button, command) = match () {
        _ if has_channels => {
            let advice = Some(project.about.as_str()).filter(|about| !about.is_empty());
            let advice = advice.unwrap_or("Values and plots appear here once the cycle runs.");
            let start = Command::Start { paused: false };
            ("Ready to start", advice, (icons::PLAY, "Start the run"), start)
        }
        _ if project.links.is_empty() => (
            "No instruments yet",
            "Connect to a serial port, or to a simulated bench.",
            (icons::PLUGS, "Connect…"),
            Command::EditLink(None),
        ),
        _ => (
            "Nothing to measure yet",
            "Add a Measure step to a cycle, and its values and plots appear here.",
            (icons::LIST, "Build a cycle"),
            Command::Show(crate::window::state::command::Tab::Cycle),
        ),
    };
    let buttons: Vec<_> =
        [button].into_iter().chain(has_channels.then_some((icons::LAYOUT, "Arrange"))).collect();
    let clicked = widgets::empty_state(ui, icons::CHART_LINE, title, advice, &buttons);
    if clicked == Some(0) {
        cx.send(command);
    }
    clicked == Some(1)
}
