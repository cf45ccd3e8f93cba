//! Reading a long log takes time, so it can be watched and cancelled.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// Progress lets another thread watch and cancel the reading of a log.
#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<ProgressState>);

#[derive(Debug, Default)]
struct ProgressState {
    bytes_read: AtomicU64,
    bytes: AtomicU64,
    is_cancelled: AtomicBool,
}

impl Progress {
    /// Gives the share of the bytes that has been read, from 0 to 1.
    pub fn fraction(&self) -> f32 {
        (self.bytes_read() as f32 / self.0.bytes.load(Relaxed).max(1) as f32).min(1.0)
    }

    /// Asks the reading to stop, which then fails as cancelled.
    pub fn cancel(&self) {
        self.0.is_cancelled.store(true, Relaxed);
    }

    pub(super) fn is_cancelled(&self) -> bool {
        self.0.is_cancelled.load(Relaxed)
    }

    pub(super) fn restart(&self, bytes: u64) {
        self.0.bytes.store(bytes, Relaxed);
        self.rewind_to(0);
    }

    pub(super) fn bytes_read(&self) -> u64 {
        self.0.bytes_read.load(Relaxed)
    }

    pub(super) fn rewind_to(&self, bytes: u64) {
        self.0.bytes_read.store(bytes, Relaxed);
    }

    pub(super) fn advance(&self, bytes: usize) {
        self.0.bytes_read.fetch_add(bytes as u64, Relaxed);
    }
}
