//! Shared state is how the engine's thread shows things to other threads.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The engine writes this state and other threads read it. Hold the lock only to copy in or out.
#[derive(Debug, Default)]
pub(crate) struct Shared<T>(Arc<Mutex<T>>);

impl<T> Shared<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(Arc::new(Mutex::new(value)))
    }

    /// A reader that panicked has changed nothing, so acquisition goes on after one.
    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}
