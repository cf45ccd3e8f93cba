//! A review shows how a scan or a list differs from the project, to be accepted or not.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use egui::{Color32, RichText, Ui};
use fieldbench_core::StationPath;
use fieldbench_core::description::Library;
use fieldbench_core::discovery::{Change, ChangeKind, Method, Plan, Survey};
use fieldbench_core::project::{Project, StationId};

use crate::window::kit::background::Background;
use crate::window::kit::icons;
use crate::window::kit::theme::Palette;
use crate::window::kit::widgets::{self, muted};
use crate::window::state::command::{Command, Cx};
use crate::window::state::model::Model;
use crate::words::{counted, sentence};

const LINE_HEIGHT: f32 = 18.0;

/// How a station stands out in the drawing while a difference is shown.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mark {
    New,
    Missing,
    Different,
    Identified,
    Moved,
}

impl Mark {
    fn of(change: &Change) -> Self {
        match change.kind {
            ChangeKind::New(_) => Self::New,
            ChangeKind::Missing(_) => Self::Missing,
            ChangeKind::Identified(..) => Self::Identified,
            ChangeKind::Moved(..) => Self::Moved,
            _ => Self::Different,
        }
    }

    pub(super) fn look(self, palette: &Palette) -> (&'static str, Color32) {
        match self {
            Self::New => ("new", palette.accent),
            Self::Identified => ("identified", palette.accent),
            Self::Missing => ("missing", palette.critical),
            Self::Different => ("different", palette.warning),
            Self::Moved => ("moved", palette.warning),
        }
    }
}

/// The project with all changes taken in but the removals.
pub(super) struct Preview {
    pub(super) project: Arc<Project>,
    pub(super) marks: HashMap<StationId, Mark>,
    changes: Vec<Change>,
}

impl Preview {
    fn new(project: &Project, link: &StationId, survey: &Survey, library: &Library) -> Self {
        let changes =
            project.station(link).map(|found| survey.difference(found.link)).unwrap_or_default();
        let kept: Vec<_> =
            changes.iter().filter(|change| Mark::of(change) != Mark::Missing).cloned().collect();
        let mut project = project.clone();
        project.apply_changes(link, &kept, library);
        let tree = project.station(link).map(|found| found.link);
        let marks = changes.iter().filter_map(|change| {
            Some((tree?.station_at(&change.path)?.id.clone(), Mark::of(change)))
        });
        Self { marks: marks.collect(), project: Arc::new(project), changes }
    }
}

pub(super) enum Verdict {
    Undecided,
    Closed,
    LookThoroughly,
}

#[derive(Default)]
pub(super) struct Review {
    pub(super) link: StationId,
    /// `None` for a list.
    plan: Option<Plan>,
    survey: Survey,
    preview: Option<Preview>,
    /// The revision of the project that the preview is for, unless the survey has changed since.
    previewed: Option<u64>,
    previewing: Option<Background<Preview>>,
    /// The changes whose tick is not the usual one.
    toggled: BTreeSet<StationPath>,
}

impl Review {
    pub(super) fn new(link: StationId, plan: Option<Plan>, survey: Survey) -> Self {
        Self { link, plan, survey, ..Self::default() }
    }

    pub(super) fn preview(&self) -> Option<&Preview> {
        self.preview.as_ref()
    }

    pub(super) fn take_survey(&mut self, survey: Survey) {
        if survey.stations != self.survey.stations
            || survey.is_complete() != self.survey.is_complete()
        {
            self.previewed = None;
        }
        self.survey = survey;
    }

    /// `false` once its link is gone.
    pub(super) fn keep_up(&mut self, context: &egui::Context, model: &Model) -> bool {
        if self.previewing.is_none()
            && self.previewed.replace(model.revision) != Some(model.revision)
        {
            let (project, library) = (model.document.project().clone(), model.library().clone());
            let (link, survey) = (self.link.clone(), self.survey.clone());
            self.previewing = Some(Background::start(context, move || {
                Preview::new(&project, &link, &survey, &library)
            }));
        }
        if let Some(preview) = Background::finish(&mut self.previewing) {
            self.preview = Some(preview);
            context.request_repaint();
        }
        model.link(&self.link).is_some()
    }

    /// A station that does not answer may only be switched off, so it is kept unless ticked.
    fn is_ticked(&self, change: &Change) -> bool {
        (Mark::of(change) != Mark::Missing || self.plan.is_none())
            != self.toggled.contains(&change.path)
    }

    pub(super) fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) -> Verdict {
        let is_current = self.previewing.is_none() && self.previewed == Some(cx.model.revision);
        let changes =
            self.preview.as_ref().map(|preview| preview.changes.clone()).unwrap_or_default();
        let are_all_new = changes.len() == self.survey.stations.len()
            && changes.iter().all(|change| Mark::of(change) == Mark::New);
        let headline = match changes.len() {
            _ if !is_current => "Comparing…".into(),
            0 if self.survey.is_complete() => "The project is up to date".into(),
            count @ 1.. if are_all_new => format!("{} found", counted(count, "station")),
            count => counted(count, "difference"),
        };
        let mut verdict = Verdict::Undecided;
        if super::parts::heading_ui(ui, &headline) {
            verdict = Verdict::Closed;
        }
        ui.label(muted(self.summary()));
        ui.horizontal_wrapped(|ui| {
            let ticked: Vec<_> =
                changes.iter().filter(|change| self.is_ticked(change)).cloned().collect();
            let may_accept = is_current && !ticked.is_empty() && cx.model.active_run().is_none();
            if !changes.is_empty() {
                let accept =
                    ui.add_enabled_ui(may_accept, |ui| widgets::primary_button(ui, "", "Accept"));
                let hint = "Tick a difference, and stop any run.";
                if accept.inner.on_disabled_hover_text(hint).clicked() {
                    let (link, library) = (self.link.clone(), cx.model.library().clone());
                    cx.edit("accept differences", move |project| {
                        project.apply_changes(&link, &ticked, &library)
                    });
                    cx.send(Command::Select(None));
                    verdict = Verdict::Closed;
                }
            }
            let way_out = if changes.is_empty() { "Done" } else { "Discard" };
            if widgets::button(ui, "", way_out).clicked() {
                verdict = Verdict::Closed;
            }
            let link = cx.model.link(&self.link);
            let has_addresses = link.is_some_and(|link| link.abilities().is_addressed);
            if has_addresses && self.plan.is_some_and(|plan| plan.method == Method::Fast) {
                let hint = "Waits the full timeout at every address, for slow classic nodes.";
                if widgets::button(ui, "", "Thorough scan").on_hover_text(hint).clicked() {
                    verdict = Verdict::LookThoroughly;
                }
            }
        });
        egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            self.notes_ui(ui);
            changes.iter().for_each(|change| self.change_ui(ui, cx.model, change));
        });
        verdict
    }

    fn summary(&self) -> String {
        let (count, seconds) =
            (counted(self.survey.stations.len(), "station"), self.survey.took.as_secs_f64());
        match self.plan {
            None => format!("The list has {count}."),
            Some(_) if self.survey.is_complete() => format!("{count} answered in {seconds:.1} s."),
            Some(_) => format!("Cancelled after {count}, so none is counted as missing."),
        }
    }

    fn notes_ui(&self, ui: &mut Ui) {
        let palette = Palette::of(ui);
        for finding in &self.survey.findings {
            widgets::banner(ui, icons::WARNING, palette.warning, &sentence(finding), |_| {});
        }
        let mut remarks =
            self.survey.stations.iter().filter(|(_, sighting)| !sighting.remark.is_empty());
        if let Some((path, first)) = remarks.next() {
            let others = match remarks.count() {
                0 => String::new(),
                count => format!(" Not identified either: {}.", counted(count, "other")),
            };
            let station =
                if path.is_empty() { "The instrument".into() } else { format!("Station {path}") };
            let text = format!("{station} is not identified: {}.{others}", first.remark);
            widgets::banner(ui, icons::QUESTION, palette.muted, &text, |_| {});
        }
    }

    fn change_ui(&mut self, ui: &mut Ui, model: &Model, change: &Change) {
        let is_new = Mark::of(change) == Mark::New;
        let size = egui::vec2(ui.available_width(), if is_new { 1.0 } else { 2.0 } * LINE_HEIGHT);
        if !ui.is_rect_visible(egui::Rect::from_min_size(ui.cursor().min, size)) {
            ui.allocate_space(size);
            return;
        }
        let (word, colour) = Mark::of(change).look(Palette::of(ui));
        let (what, consequence) = describe(model, change);
        ui.allocate_ui_with_layout(size, egui::Layout::left_to_right(egui::Align::Center), |ui| {
            ui.set_min_size(size);
            ui.spacing_mut().interact_size.y = LINE_HEIGHT;
            let tick = ui.checkbox(&mut self.is_ticked(change), "");
            if widgets::named(tick, &format!("{word} {}", change.path)).changed()
                && !self.toggled.remove(&change.path)
            {
                self.toggled.insert(change.path.clone());
            }
            ui.vertical(|ui| {
                ui.spacing_mut().item_spacing.y = 0.0;
                ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Truncate);
                ui.horizontal(|ui| {
                    ui.label(widgets::strong(word).color(colour));
                    ui.label(RichText::new(change.path.to_string()).monospace().weak());
                    ui.label(what);
                });
                if !is_new {
                    ui.label(muted(consequence).small());
                }
            });
        });
    }
}

/// What the change is about, and what accepting it does.
fn describe(model: &Model, change: &Change) -> (String, String) {
    let project = model.project();
    let name = |id: &StationId| {
        project.station(id).map(|found| found.station.label().to_owned()).unwrap_or_default()
    };
    let with_uses = |id: &StationId, text: String| match project.uses_of(id).as_slice() {
        [] => text,
        uses => format!("{text}; used by {}", uses.join(", ")),
    };
    let below = |id: &StationId| {
        project.station(id).is_some_and(|found| !found.station.stations.is_empty())
    };
    match &change.kind {
        ChangeKind::New(sighting) => {
            let description = model.library().describe(project, &sighting.model);
            let title = description.map(|known| known.title.as_str());
            let unknown = if sighting.identity.is_empty() { "" } else { "(no description)" };
            (format!("{} {}", sighting.caption(), title.unwrap_or(unknown)), String::new())
        }
        ChangeKind::Missing(id) => {
            let text =
                if below(id) { "Tick to remove it and all below it" } else { "Tick to remove it" };
            (name(id), with_uses(id, text.into()))
        }
        ChangeKind::Different(id, sighting) => {
            let loss = if below(id) { ", so the stations below it go" } else { "" };
            (name(id), with_uses(id, format!("Found instead: {}{loss}", sighting.caption())))
        }
        ChangeKind::Identified(id, sighting) => {
            (name(id), format!("Identified as {}", sighting.caption()))
        }
        ChangeKind::Moved(id, _) => {
            let from = project.station(id).map(|found| found.path).unwrap_or_default();
            (name(id), format!("Was at {from}; its steps and alarms follow"))
        }
        _ => Default::default(),
    }
}
