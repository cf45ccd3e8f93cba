//! The viewer shows one earlier run, with another laid over it if wanted.

use std::path::Path;

use egui::containers::menu::{MenuButton, MenuConfig};
use egui::{Align, Layout, RichText, Ui, vec2};
use fieldbench_core::log::{Hints, Summary};
use fieldbench_core::project::{Show, Xy};
use fieldbench_core::{EventCode, EventKind};

use super::list;
use super::opened::{Loaded, Opened};
use crate::window::forms::export::ExportDialog;
use crate::window::kit::icons;
use crate::window::kit::plot::{self, Column, LEAST_PLOT_HEIGHT, Source, TimeAxis};
use crate::window::kit::theme::Palette;
use crate::window::kit::widgets::{self, ChannelTicks};
use crate::window::state::command::{Command, Cx};
use crate::words::{clock_time, counted};

const LEAST_TITLE_WIDTH: f32 = 100.0;

#[derive(Clone, Copy, Default, PartialEq)]
enum Page {
    #[default]
    Plot,
    Statistics,
    Events,
}

/// How the run is being looked at.
#[derive(Default)]
struct View {
    page: Page,
    time: TimeAxis,
    /// `None` plots against time.
    xy: Option<Xy>,
    ticks: ChannelTicks,
}

pub(super) struct Viewer {
    run: Opened,
    overlay: Option<Opened>,
    /// `None` until the run has been read.
    view: Option<View>,
    export: Option<ExportDialog>,
}

impl Viewer {
    pub(super) fn open(context: &egui::Context, path: &Path) -> Self {
        Self {
            run: Opened::start(context, path, Hints::default()),
            overlay: None,
            view: None,
            export: None,
        }
    }

    pub(super) fn path(&self) -> &Path {
        &self.run.path
    }

    pub(super) fn read_again(&mut self, context: &egui::Context) {
        self.run.read_again(context);
    }

    pub(super) fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, runs: &[Summary]) {
        if let Some(loaded) = self.run.poll() {
            self.view.get_or_insert_with(|| View::of(loaded));
        }
        self.overlay.as_mut().and_then(Opened::poll);
        self.heading_ui(ui, cx, runs);
        self.run.state_ui(ui);
        self.overlay.iter_mut().for_each(|overlay| overlay.state_ui(ui));
        if let (Some(loaded), Some(view)) = (self.run.loaded(), &mut self.view) {
            let overlay = self.overlay.as_ref().and_then(Opened::loaded).map(|other| {
                let mut source = other.source();
                let started = source.zero.map(|zero| zero.format("%-d %b %H:%M:%S").to_string());
                source.label = started.unwrap_or_else(|| other.log.name.clone());
                source
            });
            let sources: Vec<_> = [loaded.source()].into_iter().chain(overlay).collect();
            view.show(ui, loaded, &sources);
        }
        ExportDialog::show(&mut self.export, ui.ctx(), cx);
    }

    fn heading_ui(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, runs: &[Summary]) {
        let (Some(loaded), Some(view)) = (self.run.loaded(), &self.view) else { return };
        let (log, history) = (&loaded.log, &loaded.history);
        ui.horizontal(|ui| {
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                if widgets::primary_button(ui, icons::EXPORT, "Export…").clicked() {
                    let in_view_s = history.span_s.and_then(|span_s| view.time.part_s(span_s));
                    let mut dialog = ExportDialog::new(&self.run.path, &log.channels, in_view_s);
                    (dialog.hints, dialog.ticks) = (self.run.hints, view.ticks.clone());
                    dialog.plot = Some(view.xy.clone().map_or(Show::Trends, Show::Xy));
                    self.export = Some(dialog);
                }
                let path = &self.run.path;
                let is_file = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("csv"));
                let folder = path.parent().filter(|_| is_file).unwrap_or(path);
                let open =
                    widgets::icon_button(ui, icons::FOLDER_OPEN, "Open the folder with its CSV");
                if open.on_hover_text(folder.display().to_string()).clicked() {
                    cx.send(Command::OpenOutside(folder.into()));
                }
                let others = runs.iter().filter(|run| run.folder != self.run.path);
                let others = others.take(list::MOST_IN_A_DROP_DOWN);
                let others = others.map(|run| (Some(run.folder.as_path()), list::name(run)));
                let current = self.overlay.as_ref().map(|overlay| overlay.path.as_path());
                let caption = if current.is_some() { "No overlay" } else { "Overlay a run…" };
                let none = (None, caption.to_owned());
                let room = vec2(170.0, ui.available_height());
                let picked = ui.allocate_ui(room, |ui| {
                    widgets::choice(ui, "Overlay", &current, [none].into_iter().chain(others))
                });
                if let Some(path) = picked.inner {
                    self.overlay = path.map(|path| Opened::start(ui.ctx(), path, Hints::default()));
                }
                if log.is_simulated() == Some(true) {
                    widgets::badge(ui, "Simulated run", Palette::of(ui).simulated);
                }
                ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                    if ui.available_width() > LEAST_TITLE_WIDTH {
                        ui.add(egui::Label::new(RichText::new(log.title()).heading()).truncate());
                    }
                });
            });
        });
        let listed = runs.iter().find(|run| run.folder == self.run.path);
        let length_s = listed.and_then(|run| run.length_s).or(history.span_s.map(|[_, end]| end));
        let facts = [
            history.zero.map(|zero| format!("Started {zero}")),
            length_s.map(clock_time),
            Some(counted(history.rows, "row")),
            listed.and_then(|run| run.outcome.clone()),
        ];
        let facts: Vec<_> = facts.into_iter().flatten().collect();
        ui.add(egui::Label::new(widgets::muted(facts.join(" · "))).truncate());
    }
}

impl View {
    /// A sweep opens as its curve.
    fn of(loaded: &Loaded) -> Self {
        let curve = loaded.log.curves().into_iter().next();
        let xy = curve.and_then(|tile| if let Show::Xy(xy) = tile.show { Some(xy) } else { None });
        Self { xy, ..Self::default() }
    }

    fn show(&mut self, ui: &mut Ui, loaded: &Loaded, sources: &[Source<'_>]) {
        let channels = &loaded.log.channels;
        ui.horizontal_wrapped(|ui| self.toolbar_ui(ui, loaded, sources));
        let x = self.xy.as_ref().filter(|_| self.page == Page::Plot).map(|xy| &xy.x);
        let is_shown = |at: &usize| {
            channels.get(*at).is_some_and(|c| self.ticks.has(&c.name) && Some(&c.name) != x)
        };
        let shown: Vec<_> = (0..channels.len()).filter(is_shown).collect();
        let warning = match sources {
            _ if shown.is_empty() => Some("Tick a channel to plot under Channels.".into()),
            [_, other] if channels.iter().all(|channel| other.position(channel).is_none()) => {
                Some("The two runs have no channel of the same name and unit.".into())
            }
            _ => (x.is_some() && loaded.history.row_stride() > 1)
                .then(|| format!("This plot shows one row in {}.", loaded.history.row_stride())),
        };
        if let Some(text) = warning {
            widgets::banner(ui, icons::WARNING_CIRCLE, Palette::of(ui).muted, &text, |_| {});
        }
        let height = ui.available_height() - 24.0;
        widgets::card(ui, |ui| {
            ui.set_height(height.max(LEAST_PLOT_HEIGHT));
            match self.page {
                Page::Plot => match &self.xy {
                    Some(xy) => plot::xy_ui(ui, sources, &shown, xy),
                    None => plot::trends_ui(ui, sources, &shown, &mut self.time),
                },
                Page::Statistics => plot::statistics_ui(ui, sources, &shown),
                Page::Events => events_ui(ui, loaded),
            }
        });
    }

    fn toolbar_ui(&mut self, ui: &mut Ui, loaded: &Loaded, sources: &[Source<'_>]) {
        let pages =
            [(Page::Plot, "Plot"), (Page::Statistics, "Statistics"), (Page::Events, "Events")];
        self.page = widgets::segments(ui, &self.page, pages).unwrap_or(self.page);
        let channels = &loaded.log.channels;
        if self.page != Page::Events {
            let stays_open =
                MenuConfig::new().close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside);
            let menu = MenuButton::new(format!("Channels {}", icons::CARET_DOWN))
                .config(stays_open)
                .ui(ui, |ui| {
                    ui.set_width(340.0);
                    self.ticks.show(ui, channels);
                });
            widgets::named(menu.0, "Channels");
        }
        if self.page != Page::Plot {
            return;
        }
        let against =
            channels.iter().map(|c| (Some(c.name.as_str()), format!("against {}", c.name)));
        let current = self.xy.as_ref().map(|xy| xy.x.as_str());
        let options = [(None, "against time".into())].into_iter().chain(against);
        if let Some(x) = widgets::choice(ui, "Plot against", &current, options) {
            self.xy = x.map(|x| Xy::new(x, false, false));
        }
        match &mut self.xy {
            Some(xy) => {
                ui.checkbox(&mut xy.log_x, "Log X");
                ui.checkbox(&mut xy.log_y, "Log Y");
            }
            None => self.time.controls_ui(ui, sources.len() == 1),
        }
    }
}

fn events_ui(ui: &mut Ui, loaded: &Loaded) {
    let (events, palette) = (&loaded.log.events, Palette::of(ui));
    let columns = [("Time", 150.0), ("Kind", 80.0), ("Subject", 130.0), ("Event", 330.0)];
    let columns = columns.map(|(title, width)| Column::text(title, width));
    plot::table_ui(ui, &columns, events.len(), |row, column| {
        let Some(event) = events.get(row) else { return "".into() };
        let is_abnormal =
            event.is(EventKind::Alarm) || event.code.is_some_and(EventCode::is_failure);
        let colour = if is_abnormal { palette.warning } else { palette.muted };
        match column {
            0 => widgets::muted(
                event.time.map_or_else(|| clock_time(event.elapsed_s), |time| time.to_string()),
            ),
            1 => RichText::new(&event.kind).color(colour),
            2 => (&event.subject).into(),
            _ => (&event.text).into(),
        }
    });
}
