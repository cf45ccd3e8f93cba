//! Slow work runs on a thread of its own, so that no frame waits for it.

use std::sync::mpsc::{Receiver, sync_channel};
use std::time::Duration;

/// The time between frames while something is under way.
pub(crate) const LIVE_FRAME: Duration = Duration::from_millis(100);

/// File work on a thread of its own, so that no frame waits for it.
pub(crate) struct Background<T>(Receiver<T>);

impl<T: Send + 'static> Background<T> {
    /// Repaints the window when the work is done.
    pub(crate) fn start(
        context: &egui::Context,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Self {
        let (finish, result) = sync_channel(1);
        let context = context.clone();
        let thread = std::thread::spawn(move || {
            // Whoever started it may have lost interest.
            let _ = finish.send(work());
            context.request_repaint();
        });
        // Tests step the window frame by frame, and must find the work done at the next one.
        if cfg!(test) {
            let _ = thread.join();
        }
        Self(result)
    }

    /// The result, once.
    pub(crate) fn take(&self) -> Option<T> {
        self.0.try_recv().ok()
    }

    /// Blocks until the work is done. Only for when the window is closing.
    pub(crate) fn wait(self) -> Option<T> {
        self.0.recv().ok()
    }

    /// The result of the work in `slot` when it is done, which empties the slot.
    pub(crate) fn finish(slot: &mut Option<Self>) -> Option<T> {
        let result = slot.as_ref()?.take()?;
        *slot = None;
        Some(result)
    }
}
