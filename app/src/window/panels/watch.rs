//! A watch repeats a reading that no setting or quantity covers, for as long as it is in view.

use std::time::Duration;

use fieldbench_core::instrument::{LockedInstrument, Reason};
use fieldbench_core::wire::Instant;
use fieldbench_core::{Priority, Task};

use super::operations::{Progress, turn_with};
use super::panel::Panel;

/// Background work that no setting or quantity covers, such as a trace, repeated while it is in
/// view.
pub(super) struct Watch<T> {
    task: Option<Task<Result<T, Reason>>>,
    /// When the last one ended.
    ended: Option<Instant>,
    changes_at_start: u64,
    progress: Progress,
}

impl<T> Default for Watch<T> {
    fn default() -> Self {
        Self { task: None, ended: None, changes_at_start: 0, progress: Progress::default() }
    }
}

impl<T: Send + 'static> Watch<T> {
    /// How far a long reply has come, from 0 to 1, while one is on its way.
    pub(super) fn share(&self) -> Option<f32> {
        self.progress.share().filter(|_| self.task.is_some())
    }

    /// Call it in each frame. It runs `work` again `pause` after the last time, or at once after a
    /// change, and gives each result once. Work that disturbs must not be polled while the panel is
    /// held.
    pub(super) fn poll(
        &mut self,
        panel: &Panel<'_, '_>,
        pause: Duration,
        work: impl AsyncFnOnce(&LockedInstrument) -> Result<T, Reason> + Send + 'static,
    ) -> Option<Result<T, Reason>> {
        if let Some(task) = &mut self.task {
            let result = task.take()?;
            (self.task, self.ended) = (None, Some(panel.now()));
            return Some(result);
        }
        let changes = panel.state.changes;
        let has_paused = self.ended.is_none_or(|at| panel.now() - at >= pause);
        let is_due = has_paused || self.changes_at_start != changes;
        if is_due && !panel.is_busy() && !panel.state.polling.is_catching_up(changes) {
            let station = panel.station.id.clone();
            (self.changes_at_start, self.progress) = (changes, Progress::default());
            let progress = self.progress.clone();
            self.task = Some(panel.cx.model.session.spawn(async move |lab| {
                let mut locked = turn_with(&lab, &station, Priority::Background).await?;
                progress.follow(&mut locked);
                work(&locked).await
            }));
        }
        None
    }
}
