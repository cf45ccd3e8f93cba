//! A signal lets a task wait for a condition without polling.

use std::cell::RefCell;
use std::future::poll_fn;
use std::task::{Poll, Waker};

/// A signal wakes the tasks that wait for some state to change.
#[derive(Default)]
pub(crate) struct Signal {
    waiting: RefCell<Vec<Waker>>,
}

impl Signal {
    pub(crate) fn notify(&self) {
        self.waiting.take().into_iter().for_each(Waker::wake);
    }

    /// Finishes once `condition` holds, checking it now and after each [`notify`](Self::notify).
    pub(crate) async fn until(&self, mut condition: impl FnMut() -> bool) {
        poll_fn(|context| {
            if condition() {
                return Poll::Ready(());
            }
            let mut waiting = self.waiting.borrow_mut();
            if !waiting.iter().any(|known| known.will_wake(context.waker())) {
                waiting.push(context.waker().clone());
            }
            Poll::Pending
        })
        .await;
    }
}
