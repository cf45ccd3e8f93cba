//! An operation is something that the operator has asked of an instrument, while it is under way.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fieldbench_core::instrument::{LockedInstrument, Reason};
use fieldbench_core::project::StationId;
use fieldbench_core::protocol::Transfer;
use fieldbench_core::wire::Instant;
use fieldbench_core::{Lab, Priority, Task};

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
    pub(super) started: Instant,
    pub(super) news: Answer<Transfer>,
    pub(super) progress: Option<Transfer>,
}

pub(super) async fn turn_with(
    lab: &Lab,
    id: &StationId,
    priority: Priority,
) -> Result<LockedInstrument, Reason> {
    Ok(lab.instrument(id)?.lock(priority).await)
}
