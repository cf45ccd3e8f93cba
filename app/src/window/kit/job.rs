//! A job is background work on a log, with a progress bar and a way to cancel it.

use fieldbench_core::log::Progress;

use crate::window::kit::background::{Background, LIVE_FRAME};
use crate::window::kit::widgets;

/// Work on a log in the background, with its progress. Dropping it cancels the work.
pub(crate) struct Job<T> {
    work: Background<T>,
    progress: Progress,
}

impl<T: Send + 'static> Job<T> {
    pub(crate) fn start(
        context: &egui::Context,
        work: impl FnOnce(&Progress) -> T + Send + 'static,
    ) -> Self {
        let progress = Progress::default();
        let watched = progress.clone();
        Self { work: Background::start(context, move || work(&watched)), progress }
    }

    pub(crate) fn take(&self) -> Option<T> {
        self.work.take()
    }

    pub(crate) fn progress_ui(&self, ui: &mut egui::Ui, name: &str) {
        ui.horizontal(|ui| {
            ui.label(name);
            widgets::named(ui.add(widgets::progress_bar(self.progress.fraction(), 200.0)), name);
            if widgets::button(ui, "", "Cancel").clicked() {
                self.progress.cancel();
            }
        });
        ui.ctx().request_repaint_after(LIVE_FRAME);
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.progress.cancel();
    }
}
