//! What the operator has asked an instrument to do, while it is under way.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use fieldbench_core::bus::Transfer;
use fieldbench_core::instrument::Reason;
use fieldbench_core::project::StationId;
use fieldbench_core::wire::Instant;
use fieldbench_core::{Lab, Task};

use super::panel::Panel;
use crate::window::kit::widgets;

/// Anything quicker than this would only flicker.
const SHOWN_AFTER: Duration = Duration::from_millis(1500);

pub(super) fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Where a job leaves something for the window. It stays empty if the job fails or is cancelled.
pub(super) struct Answer<T>(Arc<Mutex<Option<T>>>);

impl<T> Default for Answer<T> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<T> Clone for Answer<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Answer<T> {
    pub(super) fn put(&self, value: T) {
        *lock(&self.0) = Some(value);
    }

    pub(super) fn take(&self) -> Option<T> {
        lock(&self.0).take()
    }
}

pub(super) struct Operation {
    pub(super) name: String,
    pub(super) task: Task<Result<(), Reason>>,
    started: Instant,
    news: Answer<Transfer>,
    progress: Option<Transfer>,
}

impl Panel<'_, '_> {
    pub(super) fn start<J>(
        &mut self,
        name: &str,
        job: impl FnOnce(StationId, Answer<Transfer>) -> J,
    ) where
        J: AsyncFnOnce(Lab) -> Result<(), Reason> + Send + 'static,
    {
        if self.is_held {
            self.contact.failure =
                Some(format!("{name}: not sent, as the running cycle has the instrument."));
            return;
        }
        let (news, started) = (Answer::default(), self.now());
        let task = self.cx.model.session.spawn(job(self.station.id.clone(), news.clone()));
        self.contact.failure = None;
        self.contact.operations.push(Operation {
            name: name.into(),
            task,
            started,
            news,
            progress: None,
        });
    }

    pub(super) fn is_busy(&self) -> bool {
        !self.contact.operations.is_empty()
    }

    pub(super) fn is_slow(&self) -> bool {
        self.contact
            .operations
            .first()
            .is_some_and(|oldest| self.now() - oldest.started > SHOWN_AFTER)
    }

    /// The oldest operation's progress, once it has proved slow. Cancel ends those behind it too.
    pub(super) fn show_progress(&mut self, ui: &mut egui::Ui) {
        let (now, is_slow) = (self.now(), self.is_slow());
        let operation = self.contact.operations.first_mut();
        let Some(operation) = operation.filter(|_| is_slow) else { return };
        operation.progress = operation.news.take().or(operation.progress);
        let share = operation.progress.and_then(|Transfer { bytes_done, bytes_in_all, .. }| {
            Some(bytes_done as f32 / bytes_in_all.filter(|all| *all > 0)? as f32)
        });
        let text = match share {
            Some(share) => format!("{}: {:.0} %", operation.name, share * 100.0),
            None => format!("{}: {} s", operation.name, (now - operation.started).as_secs()),
        };
        let row = ui.horizontal(|ui| {
            let is_cancelled = widgets::button(ui, "", "Cancel").clicked();
            ui.vertical(|ui| {
                ui.spacing_mut().item_spacing.y = 2.0;
                ui.add(egui::Label::new(text).truncate());
                ui.add(egui::ProgressBar::new(share.unwrap_or_default()).desired_height(4.0));
            });
            is_cancelled
        });
        if row.inner {
            self.contact.operations.clear();
            self.contact.changes += 1;
        }
    }
}
