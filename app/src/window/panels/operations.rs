//! An operation is something that the operator has asked of an instrument, while it is under way.

use std::sync::mpsc::Receiver;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fieldbench_core::instrument::{LockedInstrument, Reason};
use fieldbench_core::project::StationId;
use fieldbench_core::wire::Instant;
use fieldbench_core::{Lab, Priority, Task};

pub(super) fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Where a job leaves something for the window. It stays empty if the job fails or is cancelled.
pub(super) struct Answer<T>(pub(super) Option<Receiver<T>>);

impl<T> Default for Answer<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T> Answer<T> {
    pub(super) fn take(&self) -> Option<T> {
        self.0.as_ref()?.try_recv().ok()
    }
}

/// A job tells the window through this how far a long transfer has come.
#[derive(Clone, Default)]
pub(super) struct Progress(Arc<Mutex<Option<f32>>>);

impl Progress {
    pub(super) fn follow(self, locked: &mut LockedInstrument) {
        locked.on_progress(move |transfer| {
            let all = transfer.bytes_in_all.filter(|all| *all > 0);
            *lock(&self.0) = all.map(|all| transfer.bytes_done as f32 / all as f32);
        });
    }

    /// It runs from 0 to 1, and is `None` while the length is unknown.
    pub(super) fn share(&self) -> Option<f32> {
        *lock(&self.0)
    }
}

pub(super) struct Operation {
    pub(super) name: String,
    pub(super) task: Task<Result<(), Reason>>,
    pub(super) started: Instant,
    pub(super) progress: Progress,
}

pub(super) async fn turn_with(
    lab: &Lab,
    id: &StationId,
    priority: Priority,
) -> Result<LockedInstrument, Reason> {
    Ok(lab.instrument(id)?.lock(priority).await)
}
