//! A job is background work on a log, with a progress bar and a way to cancel it.

use std::time::Duration;

use fieldbench_core::log::Progress;

use crate::window::kit::background::Background;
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
            let bar = egui::ProgressBar::new(self.progress.fraction())
                .desired_width(200.0)
                .desired_height(8.0);
            widgets::named(ui.add(bar), name);
            if widgets::button(ui, "", "Cancel").clicked() {
                self.progress.cancel();
            }
        });
        ui.ctx().request_repaint_after(Duration::from_millis(100));
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.progress.cancel();
    }
}
