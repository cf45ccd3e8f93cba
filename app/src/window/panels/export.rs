//! A panel's export asks where to save, then makes and writes the file off the window's thread.

use super::panel::Panel;
use crate::places::write_export;
use crate::window::kit::background::Background;
use crate::window::kit::toasts::Toast;
use crate::window::kit::widgets::PathPrompt;

type Contents = Box<dyn FnOnce() -> Result<Vec<u8>, String> + Send>;

#[derive(Default)]
pub(super) struct Export {
    prompt: Option<PathPrompt>,
    contents: Option<Contents>,
    writing: Option<Background<Result<String, String>>>,
}

impl Export {
    /// `contents` holds what was shown at the click, whatever arrives while the name is chosen.
    pub(super) fn begin(
        &mut self,
        ui: &egui::Ui,
        panel: &Panel<'_, '_>,
        extension: &'static [&'static str; 1],
        contents: impl FnOnce() -> Result<Vec<u8>, String> + Send + 'static,
    ) {
        let stem = panel.station.label().replace(|c: char| !c.is_alphanumeric(), "-");
        let name = format!("{stem}_{}", chrono::Local::now().format("%Y-%m-%d_%H-%M-%S"));
        let suggestion = panel.cx.model.runs_folder().join(name).with_extension(extension[0]);
        let title = format!("Export as {}", extension[0].to_uppercase());
        self.prompt = Some(PathPrompt::save(ui.ctx(), &title, extension, &suggestion));
        self.contents = Some(Box::new(contents));
    }

    /// Call it in each frame. Tells once that the file has been written.
    pub(super) fn go_on(&mut self, ui: &egui::Ui, panel: &mut Panel<'_, '_>) -> bool {
        if let Some(path) = PathPrompt::answer(&mut self.prompt, ui.ctx())
            && let Some(contents) = self.contents.take()
        {
            let runs = panel.cx.model.runs_folder();
            self.writing = Some(Background::start(ui.ctx(), move || {
                write_export(&runs, &path, &contents()?).map_err(|error| error.to_string())?;
                Ok(path.display().to_string())
            }));
        }
        let outcome = Background::finish(&mut self.writing);
        match &outcome {
            Some(Ok(path)) => panel.cx.toast(Toast::done(format!("Saved {path}."))),
            Some(Err(cause)) => panel.cx.toast(Toast::error(format!("Not saved: {cause}."))),
            None => {}
        }
        matches!(outcome, Some(Ok(_)))
    }
}
