//! Toasts are short messages in the corner of the window. An error stays until it is dismissed.

use std::path::PathBuf;
use std::time::Duration;

use egui::Align2;
use fieldbench_core::OutputsOff;

use super::background::Background;
use super::theme::{GAP, Palette};
use super::{icons, widgets};

const SHOWN_FOR_S: f64 = 5.0;
/// Narrow enough to stand over the foot of the tree, where it hides no instrument's controls.
const TEXT_WIDTH: f32 = 182.0;
const MOST_SHOWN: usize = 4;

#[derive(Default)]
pub(crate) struct Toast {
    text: String,
    is_error: bool,
    stays: bool,
    first_shown_s: Option<f64>,
    /// A file that has just been written, to offer.
    file: Option<PathBuf>,
}

impl Toast {
    pub(crate) fn done(text: impl ToString) -> Self {
        Self { text: text.to_string(), ..Self::default() }
    }

    /// Stays, with buttons to open the file and its folder.
    pub(crate) fn written(text: impl ToString, file: PathBuf) -> Self {
        Self { stays: true, file: Some(file), ..Self::done(text) }
    }

    pub(crate) fn error(text: impl ToString) -> Self {
        Self { stays: true, ..Self::refusal(text) }
    }

    /// An error that goes by itself, for what is marked in place as well.
    pub(crate) fn refusal(text: impl ToString) -> Self {
        Self { is_error: true, ..Self::done(text) }
    }

    pub(crate) fn for_outputs_off(report: &OutputsOff) -> Self {
        let reached = (!report.reached.is_empty())
            .then(|| format!("Switched off: {}.", report.reached.join(", ")));
        if report.is_complete() {
            return Self::done(
                reached.unwrap_or_else(|| "No instrument of this project has outputs.".into()),
            );
        }
        let (missed, unknown) = (report.missed.iter(), report.unknown.iter());
        let missed = missed.map(|(name, reason)| format!("{name} was NOT switched off: {reason}."));
        let unknown = unknown.map(|(name, why)| format!("{name} is NOT known to be off: {why}."));
        Self::error(missed.chain(unknown).chain(reached).collect::<Vec<_>>().join("\n"))
    }
}

#[derive(Default)]
pub(crate) struct Toasts {
    shown: Vec<Toast>,
    opening: Option<Background<Result<(), PathBuf>>>,
}

impl Toasts {
    pub(crate) fn add(&mut self, toast: Toast) {
        self.shown.retain(|shown| shown.text != toast.text);
        if self.shown.len() == MOST_SHOWN {
            self.shown.remove(self.shown.iter().position(|shown| !shown.is_error).unwrap_or(0));
        }
        self.shown.push(toast);
    }

    pub(crate) fn open_outside(&mut self, context: &egui::Context, path: PathBuf) {
        self.opening = Some(Background::start(context, || open::that(&path).map_err(|_| path)));
    }

    pub(crate) fn show(&mut self, context: &egui::Context) {
        if let Some(Err(path)) = Background::finish(&mut self.opening) {
            let path = path.display().to_string();
            self.add(Toast::error(format!(
                "No program here opens {path}. Its path is on the clipboard."
            )));
            context.copy_text(path);
        }
        let now_s = context.time();
        self.shown.retain_mut(|toast| {
            toast.stays || now_s - *toast.first_shown_s.get_or_insert(now_s) < SHOWN_FOR_S
        });
        if self.shown.is_empty() {
            return;
        }
        if self.shown.iter().any(|toast| !toast.stays) {
            context.request_repaint_after(Duration::from_millis(500));
        }
        let corner = egui::Area::new(egui::Id::unique("toasts"))
            .order(egui::Order::Tooltip)
            .anchor(Align2::LEFT_BOTTOM, [GAP, -48.0]);
        let mut to_open = None;
        corner
            .show(context, |ui| self.shown.retain(|toast| !is_dismissed(ui, toast, &mut to_open)));
        if let Some(path) = to_open {
            self.open_outside(context, path);
        }
    }
}

fn is_dismissed(ui: &mut egui::Ui, toast: &Toast, to_open: &mut Option<PathBuf>) -> bool {
    let palette = Palette::of(ui);
    let (icon, colour) = if toast.is_error {
        (icons::WARNING_OCTAGON, palette.critical)
    } else {
        (icons::CHECK_CIRCLE, palette.good)
    };
    let frame = egui::Frame::popup(ui.style())
        .stroke(egui::Stroke::new(1.0, colour))
        .inner_margin(GAP + 2.0);
    let row = |ui: &mut egui::Ui| {
        widgets::sign(ui, icon, colour);
        let chosen = ui.vertical(|ui| {
            ui.set_width(TEXT_WIDTH);
            ui.add_space(2.0);
            ui.label(&toast.text);
            let file = toast.file.as_deref()?;
            let offers = [("Open", file), ("Open its folder", file.parent()?)];
            let clicked = |ui: &mut egui::Ui| {
                offers.map(|(text, it)| widgets::button(ui, "", text).clicked().then_some(it))
            };
            ui.horizontal(clicked).inner.into_iter().flatten().next()
        });
        *to_open = to_open.take().or(chosen.inner.map(PathBuf::from));
        widgets::icon_button(ui, icons::X, "Dismiss").clicked() || chosen.inner.is_some()
    };
    frame.show(ui, |ui| ui.horizontal_top(row).inner).inner
}
