//! This page controls the line monitor.

use std::path::PathBuf;

use egui::Ui;
use fieldbench_core::diagnostics::TrafficLog;
use fieldbench_core::files::FileError;
use fieldbench_core::project::Link;

use super::parts::{self, captioned};
use super::set_listen_only;
use super::traffic::{Filter, Kind, Traffic};
use crate::places::write_export;
use crate::window::kit::background::Background;
use crate::window::kit::toasts::Toast;
use crate::window::kit::widgets::PathPrompt;
use crate::window::kit::{icons, widgets};
use crate::window::state::command::Cx;
use crate::words::counted;

const KINDS: [(Kind, &str); 5] = [
    (Kind::AtThePort, "Both directions"),
    (Kind::Sent, "Sent"),
    (Kind::Received, "Received"),
    (Kind::Faults, "Faults"),
    (Kind::EveryHop, "Every hop"),
];
const FIELD_WIDTH: f32 = 140.0;

/// It records from when it is first shown, also while it is hidden.
#[derive(Default)]
pub(super) struct MonitorView {
    traffic: Traffic,
    is_stopped: bool,
    filter: Filter,
    sought: String,
    is_not_found: bool,
    prompt: Option<PathPrompt>,
    saving: Option<Background<Result<String, FileError>>>,
}

fn text_field(ui: &mut Ui, name: &str, text: &mut String) -> egui::Response {
    widgets::named(ui.add(widgets::text_edit(text, "text or hex").desired_width(FIELD_WIDTH)), name)
}

impl MonitorView {
    pub(super) fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, link: &Link) {
        parts::row(ui, |ui| {
            captioned(ui, "Other master", 100.0, |ui| listen_only_ui(ui, cx, link));
            let kinds =
                KINDS.into_iter().filter(|kind| kind.0 != Kind::EveryHop || link.is_virtual());
            let picked = captioned(ui, "Show", 146.0, |ui| {
                widgets::choice(ui, "Show", &self.filter.kind, kinds)
            });
            self.filter.kind = picked.unwrap_or(self.filter.kind);
            captioned(ui, "Filter", FIELD_WIDTH, |ui| {
                text_field(ui, "Filter", &mut self.filter.words)
            });
            let caption = if self.is_not_found { "Search: not found" } else { "Search" };
            captioned(ui, caption, FIELD_WIDTH + 60.0, |ui| self.search_ui(ui));
            captioned(ui, "", 260.0, |ui| self.buttons_ui(ui, cx));
        });
        match self.is_stopped {
            true => self.traffic.stop(),
            false => self.traffic.record(cx.model, link),
        }
        self.traffic.catch_up(&self.filter);
        ui.label(widgets::muted(self.state()));
        let advice = match (self.is_stopped, self.filter == Filter::default(), link.listen_only) {
            (true, ..) => "Recording is stopped. The round button starts it again.",
            (_, false, _) => "Nothing has passed the filter so far.",
            (_, _, true) => {
                "Waiting for the other master. \
                    If nothing comes, check the cable and the line settings."
            }
            _ => {
                "Traffic appears here as it happens. \
                    Start the cycle, open a panel or send a transaction."
            }
        };
        self.traffic.show(ui, advice);
        self.follow_saving(ui, cx);
    }

    fn state(&self) -> String {
        let shown = counted(self.traffic.rows().len(), "message");
        match (self.is_stopped, self.traffic.is_paused) {
            (true, _) => format!("Stopped. {shown} shown."),
            (_, true) => format!(
                "Paused, and still recording. {shown} shown, {} new.",
                self.traffic.unseen()
            ),
            _ => format!(
                "Recording the latest {}. {shown} shown; click one for details.",
                TrafficLog::CAPACITY
            ),
        }
    }

    fn search_ui(&mut self, ui: &mut Ui) {
        ui.spacing_mut().item_spacing.x = 2.0;
        let field = text_field(ui, "Search", &mut self.sought);
        let is_entered = widgets::was_entered(&field);
        if is_entered {
            field.request_focus();
        }
        if field.changed() {
            self.is_not_found = false;
        }
        let is_back = widgets::icon_button(ui, icons::CARET_UP, "Previous match").clicked();
        let is_forward =
            widgets::icon_button(ui, icons::CARET_DOWN, "Next match").clicked() || is_entered;
        if is_back || is_forward {
            self.is_not_found = !self.traffic.find(self.sought.trim(), is_forward);
        }
    }

    fn buttons_ui(&mut self, ui: &mut Ui, cx: &Cx<'_>) {
        let (icon, text) =
            if self.traffic.is_paused { (icons::PLAY, "Resume") } else { (icons::PAUSE, "Pause") };
        if widgets::named(widgets::button(ui, icon, text), &format!("{text} the list")).clicked() {
            self.traffic.is_paused = !self.traffic.is_paused;
        }
        let save = ui.add_enabled_ui(!self.traffic.rows().is_empty(), |ui| {
            widgets::button(ui, icons::FLOPPY_DISK, "Save…")
        });
        if widgets::named(save.inner, "Save the traffic").clicked() {
            let suggestion = cx.model.runs_folder().join("traffic.txt");
            self.prompt =
                Some(PathPrompt::save(ui.ctx(), "Save the traffic shown", &["txt"], &suggestion));
        }
        let (icon, name) = if self.is_stopped {
            (icons::RECORD, "Start recording")
        } else {
            (icons::STOP, "Stop recording")
        };
        if widgets::icon_button(ui, icon, name).clicked() {
            self.is_stopped = !self.is_stopped;
        }
        if widgets::icon_button(ui, icons::BROOM, "Clear the list").clicked() {
            self.traffic.clear();
        }
    }

    fn follow_saving(&mut self, ui: &Ui, cx: &mut Cx<'_>) {
        if let Some(path) = PathPrompt::answer(&mut self.prompt, ui.ctx()) {
            self.save(ui.ctx(), path, cx.model.runs_folder());
        }
        match Background::finish(&mut self.saving) {
            Some(Ok(done)) => cx.toast(Toast::done(done)),
            Some(Err(error)) => {
                cx.toast(Toast::error(format!("The traffic was not saved. {error}")))
            }
            None => {}
        }
    }

    fn save(&mut self, context: &egui::Context, path: PathBuf, runs: PathBuf) {
        let rows = self.traffic.rows().clone();
        self.saving = Some(Background::start(context, move || {
            let text: String = rows.iter().map(|record| record.to_line() + "\n").collect();
            write_export(&runs, &path, text.as_bytes())?;
            Ok(format!("Saved {} to {}.", counted(rows.len(), "message"), path.display()))
        }));
    }
}

fn listen_only_ui(ui: &mut Ui, cx: &mut Cx<'_>, link: &Link) {
    let mut listen_only = link.listen_only;
    let hint = "For a bus with another master: the PC sends nothing at all on this link.";
    if ui.checkbox(&mut listen_only, "Listen only").on_hover_text(hint).changed() {
        set_listen_only(cx, link, listen_only);
    }
}
