//! This dialog exports a run.

use std::path::{Path, PathBuf};

use egui::Ui;
use fieldbench_core::log::{Export, Exported, Format, Hints, Log, LogError, Moment};
use fieldbench_core::project::{Channel, Show};

use super::fields::{error_banner, warning_banner};
use crate::window::kit::job::Job;
use crate::window::kit::toasts::Toast;
use crate::window::kit::widgets::{self, ChannelTicks, PathPrompt, form_row};
use crate::window::state::command::Cx;
use crate::words::counted;

const FORMATS: [(Format, &str, &[&str]); 4] = [
    (Format::Xlsx, "Excel workbook", &["xlsx"]),
    (Format::Csv, "CSV", &["csv"]),
    (Format::Png, "Plot (PNG)", &["png"]),
    (Format::Html, "Report (HTML)", &["html"]),
];

enum Outcome {
    Done(PathBuf, Exported),
    Exists,
    Failed(LogError),
}

pub(crate) struct ExportDialog {
    run: PathBuf,
    channels: Vec<Channel>,
    /// The elapsed times that the plots showed, if that was not all.
    in_view_s: Option<[f64; 2]>,
    pub(crate) ticks: ChannelTicks,
    pub(crate) hints: Hints,
    pub(crate) plot: Option<Show>,
    format: Format,
    semicolons: bool,
    spreadsheet_dates: bool,
    from: String,
    until: String,
    file: String,
    /// The file is there already, and the user has been told or has chosen it so.
    may_replace: bool,
    mistake: Option<String>,
    browser: Option<PathPrompt>,
    job: Option<Job<Outcome>>,
}

/// Beside the run, so that its folder stays as it was written.
fn suggestion(run: &Path) -> PathBuf {
    let run = std::path::absolute(run).unwrap_or_else(|_| run.into());
    let named = if run.ends_with("data.csv") { run.parent().unwrap_or(&run) } else { &run };
    let is_a_file =
        named.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv"));
    let stem = if is_a_file { named.file_stem() } else { named.file_name() }.unwrap_or_default();
    let suffix = if is_a_file { "-export" } else { "" };
    named.with_file_name(format!("{}{suffix}.xlsx", stem.display()))
}

impl ExportDialog {
    pub(crate) fn new(run: &Path, channels: &[Channel], in_view_s: Option<[f64; 2]>) -> Self {
        Self {
            run: run.into(),
            channels: channels.into(),
            in_view_s,
            ticks: ChannelTicks::default(),
            hints: Hints::default(),
            plot: None,
            format: Format::Xlsx,
            semicolons: false,
            spreadsheet_dates: false,
            from: String::new(),
            until: String::new(),
            file: suggestion(run).file_name().unwrap_or_default().display().to_string(),
            may_replace: false,
            mistake: None,
            browser: None,
            job: None,
        }
    }

    /// Shows the dialog in `slot`, if there is one, and empties the slot when it is done with.
    pub(crate) fn show(slot: &mut Option<Self>, context: &egui::Context, cx: &mut Cx<'_>) {
        let Some(dialog) = slot else { return };
        if let Some(path) = PathPrompt::answer(&mut dialog.browser, context) {
            (dialog.file, dialog.may_replace) = (path.display().to_string(), true);
            dialog.start(context);
        }
        let is_closed = dialog.browser.is_none()
            && widgets::dialog(context, "Export the run", 560.0, |ui| dialog.contents_ui(ui))
                .is_closed();
        if dialog.follow_job(cx) || is_closed {
            *slot = None;
        }
    }

    /// Tells whether the export is done.
    fn follow_job(&mut self, cx: &mut Cx<'_>) -> bool {
        let Some(outcome) = self.job.as_ref().and_then(Job::take) else { return false };
        self.job = None;
        self.may_replace = matches!(outcome, Outcome::Exists);
        match outcome {
            Outcome::Done(file, Exported { rows, warnings, .. }) => {
                let text = format!("Exported {} to {}", counted(rows, "row"), file.display());
                cx.toast(Toast::written(text, file));
                if !warnings.is_empty() {
                    cx.toast(Toast::error(warnings.join("\n")));
                }
                return true;
            }
            Outcome::Exists | Outcome::Failed(LogError::Cancelled) => {}
            Outcome::Failed(LogError::NotWritten(error)) => {
                self.mistake = Some(format!(
                    "{error}. Check the folder, and close the file if a spreadsheet has it open."
                ))
            }
            Outcome::Failed(error) => self.mistake = Some(error.to_string()),
        }
        false
    }

    fn typed(&self) -> &str {
        self.file.trim().trim_matches('"')
    }

    /// A bare name goes beside the run, and one without an extension takes the format's.
    fn path(&self) -> PathBuf {
        let typed = suggestion(&self.run).with_file_name(self.typed());
        let has_extension = typed.extension().is_some();
        if has_extension { typed } else { typed.with_extension(self.format.extension()) }
    }

    fn export(&self) -> Result<Export, String> {
        let moment =
            |text: &str| (!text.trim().is_empty()).then(|| text.parse::<Moment>()).transpose();
        if self.file.trim().is_empty() {
            return Err("Type a name for the file.".into());
        }
        let mut export = Export::default();
        export.selection.channels = self.ticks.names().ok_or("Tick at least one channel.")?;
        (export.selection.from, export.selection.until) =
            (moment(&self.from)?, moment(&self.until)?);
        (export.semicolons, export.spreadsheet_dates) = (self.semicolons, self.spreadsheet_dates);
        export.plot.clone_from(&self.plot);
        Ok(export)
    }

    fn start(&mut self, context: &egui::Context) {
        let export = self.export();
        self.mistake = export.as_ref().err().cloned();
        let Ok(export) = export else { return };
        let (run, file, hints, may_replace) =
            (self.run.clone(), self.path(), self.hints, self.may_replace);
        self.job = Some(Job::start(context, move |progress| {
            if file.exists() && !may_replace {
                return Outcome::Exists;
            }
            let done = Log::open(&run, hints, progress)
                .and_then(|record| record.export(&export, &file, progress));
            done.map_or_else(Outcome::Failed, |exported| Outcome::Done(file, exported))
        }));
    }

    fn contents_ui(&mut self, ui: &mut Ui) {
        let entered = ui.add_enabled_ui(self.job.is_none(), |ui| {
            let is_entered = widgets::form(ui, "export", |ui| {
                self.format_ui(ui);
                self.times_ui(ui);
                let is_entered = form_row(ui, "File", |ui| self.file_ui(ui));
                let folder =
                    self.path().parent().map(|it| it.display().to_string()).unwrap_or_default();
                form_row(ui, "In", |ui| widgets::cut_label(ui, widgets::muted(folder)));
                is_entered
            });
            ui.separator();
            self.ticks.show(ui, &self.channels);
            is_entered
        });
        if let Some(job) = &self.job {
            return job.progress_ui(ui, "Exporting");
        } else if let Some(mistake) = &self.mistake {
            error_banner(ui, mistake);
        } else if self.may_replace {
            warning_banner(ui, "That file exists. Replace it?");
        }
        widgets::dialog_buttons(ui, |ui| {
            let verb = if self.may_replace { "Replace" } else { "Export" };
            if widgets::primary_button(ui, "", verb).clicked() || entered.inner {
                self.start(ui.ctx());
            }
            widgets::cancel_button(ui);
        });
    }

    fn format_ui(&mut self, ui: &mut Ui) {
        let formats = FORMATS.map(|(format, name, _)| (format, name));
        if let Some(format) =
            form_row(ui, "Format", |ui| widgets::segments(ui, &self.format, formats))
        {
            (self.format, self.may_replace) = (format, false);
            self.file =
                Path::new(self.typed()).with_extension(format.extension()).display().to_string();
        }
        if self.format == Format::Csv {
            form_row(ui, "Style", |ui| {
                ui.checkbox(&mut self.semicolons, "Semicolons and decimal commas");
                ui.checkbox(&mut self.spreadsheet_dates, "Spreadsheet dates").on_hover_text(
                    "Times like 2026-03-04 22:00:05, which a spreadsheet takes for dates",
                );
            });
        }
    }

    fn times_ui(&mut self, ui: &mut Ui) {
        form_row(ui, "Times", |ui| {
            let help =
                "A time into the run like 90s or 2h 30m, or a date and time like 2026-03-04 22:00";
            widgets::text_box(ui, "From", &mut self.from, "the start", 130.0).on_hover_text(help);
            ui.label(widgets::muted("to"));
            widgets::text_box(ui, "Until", &mut self.until, "the end", 130.0).on_hover_text(help);
            if let Some([from_s, to_s]) = self.in_view_s
                && widgets::button(ui, "", "As in the plot").clicked()
            {
                [self.from, self.until] =
                    [from_s, to_s].map(|seconds| format!("{:.3} s", seconds.max(0.0)));
            }
        });
    }

    /// Tells whether Enter was pressed in the field.
    fn file_ui(&mut self, ui: &mut Ui) -> bool {
        let field = widgets::text_box(ui, "File", &mut self.file, "", 380.0);
        if field.changed() {
            (self.may_replace, self.mistake) = (false, None);
            self.format = Format::of(&self.path()).unwrap_or(self.format);
        }
        if widgets::button(ui, "", "Browse…").clicked() {
            let entry = FORMATS.iter().find(|entry| entry.0 == self.format);
            let extensions = entry.map_or(&[][..], |entry| entry.2);
            self.browser = Some(PathPrompt::save(ui.ctx(), "Export to", extensions, &self.path()));
        }
        widgets::was_entered(&field)
    }
}
