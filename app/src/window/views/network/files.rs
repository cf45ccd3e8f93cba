//! The tree is imported from a nested list, and exported as a list or a drawing.

use std::path::PathBuf;

use fieldbench_core::discovery::Survey;
use fieldbench_core::files::{self, FileError};
use fieldbench_core::project::{Link, StationId};

use crate::window::kit::background::Background;
use crate::window::kit::toasts::Toast;
use crate::window::kit::widgets::PathPrompt;
use crate::window::state::command::Cx;
use crate::window::state::model::Model;

enum FileAction {
    ImportInto(StationId),
    Export(String),
}

#[derive(Default)]
pub(super) struct TreeFiles {
    prompt: Option<PathPrompt>,
    action: Option<FileAction>,
    reading: Option<Background<Result<(StationId, Survey), FileError>>>,
    writing: Option<Background<Result<PathBuf, FileError>>>,
}

/// Beside the project's file, if it has one.
pub(super) fn folder(model: &Model) -> PathBuf {
    let beside = model.document.path().and_then(|path| Some(path.parent()?.to_owned()));
    beside.or_else(|| std::env::current_dir().ok()).unwrap_or_default()
}

impl TreeFiles {
    pub(super) fn import_list(&mut self, context: &egui::Context, model: &Model, link: &Link) {
        self.prompt =
            Some(PathPrompt::open(context, "Import a nested list", &["txt"], &folder(model)));
        self.action = Some(FileAction::ImportInto(link.root.id.clone()));
    }

    pub(super) fn export(
        &mut self,
        context: &egui::Context,
        model: &Model,
        title: &str,
        extensions: &'static [&'static str],
        text: String,
    ) {
        let suggestion =
            folder(model).join("network").with_extension(extensions.first().unwrap_or(&""));
        self.prompt = Some(PathPrompt::save(context, title, extensions, &suggestion));
        self.action = Some(FileAction::Export(text));
    }

    /// Gives a list that has been read, with the link that it is for.
    pub(super) fn keep_up(
        &mut self,
        context: &egui::Context,
        cx: &mut Cx<'_>,
    ) -> Option<(StationId, Survey)> {
        if let Some(path) = PathPrompt::answer(&mut self.prompt, context) {
            match self.action.take()? {
                FileAction::ImportInto(link) => {
                    let read = move || Survey::from_list_file(&path).map(|survey| (link, survey));
                    self.reading = Some(Background::start(context, read));
                }
                FileAction::Export(text) => {
                    let write = move || files::write_whole(&path, text.as_bytes()).map(|()| path);
                    self.writing = Some(Background::start(context, write));
                }
            }
        }
        match Background::finish(&mut self.writing) {
            Some(Ok(path)) => cx.toast(Toast::done(format!("Saved {}", path.display()))),
            Some(Err(error)) => cx.toast(Toast::error(format!("Not exported. {error}"))),
            None => {}
        }
        let read = Background::finish(&mut self.reading)?;
        read.map_err(|error| cx.toast(Toast::error(format!("Not imported. {error}")))).ok()
    }
}
