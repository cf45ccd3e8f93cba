//! A path prompt asks for a file or folder: in the system's own dialog where there is one, and
//! always by typing.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::{banner, dialog, dialog_buttons, muted, named, primary_button};
use crate::window::kit::background::Background;
use crate::window::kit::icons;
use crate::window::kit::theme::Palette;

/// Without a desktop portal the system's dialog "cancels" at once; no person is this quick.
const QUICKEST_CANCEL: Duration = Duration::from_millis(1500);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Open,
    Save,
    Folder,
}

enum PathChoice {
    Pending,
    Cancelled,
    Chosen(PathBuf),
}

pub(crate) struct PathPrompt {
    title: String,
    purpose: Purpose,
    extensions: &'static [&'static str],
    typed: String,
    system_dialog: Option<(Background<Option<PathBuf>>, Instant)>,
    is_confirming_replacement: bool,
    is_new: bool,
}

impl PathPrompt {
    pub(crate) fn open(
        context: &egui::Context,
        title: &str,
        extensions: &'static [&'static str],
        folder: &Path,
    ) -> Self {
        Self::new(context, title, Purpose::Open, extensions, &folder.join(""))
    }

    /// The first extension is added to a name typed without one. Replacing a file is confirmed.
    pub(crate) fn save(
        context: &egui::Context,
        title: &str,
        extensions: &'static [&'static str],
        suggestion: &Path,
    ) -> Self {
        Self::new(context, title, Purpose::Save, extensions, suggestion)
    }

    pub(crate) fn folder(context: &egui::Context, title: &str, start: &Path) -> Self {
        Self::new(context, title, Purpose::Folder, &[], start)
    }

    fn new(
        context: &egui::Context,
        title: &str,
        purpose: Purpose,
        extensions: &'static [&'static str],
        start: &Path,
    ) -> Self {
        let mut system = rfd::FileDialog::new().set_title(title);
        if !extensions.is_empty() {
            system = system.add_filter(extensions.join(", "), extensions);
        }
        system = match (purpose, start.parent(), start.file_name()) {
            (Purpose::Save, Some(folder), Some(name)) => {
                system.set_directory(folder).set_file_name(name.to_string_lossy())
            }
            _ => system.set_directory(start),
        };
        let ask = move || match purpose {
            Purpose::Open => system.pick_file(),
            Purpose::Save => system.save_file(),
            Purpose::Folder => system.pick_folder(),
        };
        Self {
            title: title.into(),
            purpose,
            extensions,
            typed: start.display().to_string(),
            system_dialog: (!cfg!(test)).then(|| (Background::start(context, ask), Instant::now())),
            is_confirming_replacement: false,
            is_new: true,
        }
    }

    /// Shows the prompt in `slot`, if there is one, and empties the slot once it is answered.
    pub(crate) fn answer(slot: &mut Option<Self>, context: &egui::Context) -> Option<PathBuf> {
        let chosen = match slot.as_mut()?.show(context) {
            PathChoice::Pending => return None,
            PathChoice::Cancelled => None,
            PathChoice::Chosen(path) => Some(path),
        };
        *slot = None;
        chosen
    }

    fn show(&mut self, context: &egui::Context) -> PathChoice {
        if let Some((answer, opened)) =
            self.system_dialog.as_ref().and_then(|(work, opened)| Some((work.take()?, *opened)))
        {
            self.system_dialog = None;
            match answer {
                // The system's dialog has confirmed any replacement, of that very name.
                Some(path) if self.completed(&path) == path => return PathChoice::Chosen(path),
                Some(path) => self.typed = self.completed(&path).display().to_string(),
                None if opened.elapsed() > QUICKEST_CANCEL => return PathChoice::Cancelled,
                None => {}
            }
        }
        let mut chosen = None;
        let state = dialog(context, &self.title.clone(), 520.0, |ui| chosen = self.contents(ui));
        match chosen {
            Some(path) => PathChoice::Chosen(path),
            None if state.is_closed() => PathChoice::Cancelled,
            None => PathChoice::Pending,
        }
    }

    fn completed(&self, path: &Path) -> PathBuf {
        match (self.purpose, path.extension(), self.extensions.first()) {
            (Purpose::Save, None, Some(extension)) => path.with_extension(extension),
            _ => path.into(),
        }
    }

    fn contents(&mut self, ui: &mut egui::Ui) -> Option<PathBuf> {
        ui.label(muted(if self.system_dialog.is_some() {
            "Choose it in the other window, or type its path."
        } else {
            "Type its path."
        }));
        let edit = super::text_edit(&mut self.typed, "").desired_width(f32::INFINITY);
        let field = named(ui.add(edit), "Path");
        if std::mem::take(&mut self.is_new) {
            field.request_focus();
        }
        if field.changed() {
            self.is_confirming_replacement = false;
        }
        if self.is_confirming_replacement {
            let question = "That file exists. Replace it?";
            banner(ui, icons::WARNING, Palette::of(ui).warning, question, |_| {});
        }
        let mut is_entered = super::was_entered(&field);
        let verb = match self.purpose {
            Purpose::Save if self.is_confirming_replacement => "Replace",
            Purpose::Save => "Save",
            Purpose::Open => "Open",
            Purpose::Folder => "Choose",
        };
        dialog_buttons(ui, |ui| {
            if primary_button(ui, "", verb).clicked() {
                is_entered = true;
            }
            super::cancel_button(ui);
        });
        // File managers copy a path with quotation marks round it.
        let typed = self.typed.trim().trim_matches('"');
        let path =
            Some(self.completed(Path::new(typed))).filter(|_| is_entered && !typed.is_empty())?;
        let needs_confirming =
            self.purpose == Purpose::Save && path.exists() && !self.is_confirming_replacement;
        self.is_confirming_replacement = needs_confirming;
        (!needs_confirming).then_some(path)
    }
}
