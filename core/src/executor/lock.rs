//! A priority lock decides who uses a bus or a station next.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::future::poll_fn;
use std::rc::Rc;
use std::task::{Poll, Waker};

use super::Signal;

/// A priority says who goes first for a bus or a station. Equals are served in order of arrival.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Priority {
    /// Switching outputs off. It also cuts short another's wait for the same instrument.
    Safety,
    Operator,
    Cycle,
    /// Panel refresh, discovery and probes.
    Background,
}

type Ticket = (Priority, u64);

/// This lock is handed on to the most urgent of those who wait.
#[derive(Clone, Default)]
pub(crate) struct PriorityLock(Rc<Inner>);

#[derive(Default)]
struct Inner {
    holder: Cell<Option<Ticket>>,
    queue: RefCell<BTreeMap<Ticket, Waker>>,
    last_ticket: Cell<u64>,
    arrival: Signal,
}

/// A permit is a place in the queue, and then the lock itself. Dropping it gives up either.
pub(crate) struct Permit {
    lock: PriorityLock,
    ticket: Ticket,
}

impl PriorityLock {
    pub(crate) async fn acquire(&self, priority: Priority) -> Permit {
        let inner = &self.0;
        inner.last_ticket.set(inner.last_ticket.get() + 1);
        let permit = Permit { lock: self.clone(), ticket: (priority, inner.last_ticket.get()) };
        if inner.holder.get().is_none() {
            inner.holder.set(Some(permit.ticket));
            return permit;
        }
        inner.arrival.notify();
        poll_fn(|context| {
            if inner.holder.get() == Some(permit.ticket) {
                return Poll::Ready(());
            }
            inner.queue.borrow_mut().insert(permit.ticket, context.waker().clone());
            Poll::Pending
        })
        .await;
        permit
    }

    /// Tells whether something more urgent than background work is waiting.
    pub(crate) fn is_wanted(&self) -> bool {
        self.0.queue.borrow().keys().next().is_some_and(|ticket| ticket.0 < Priority::Background)
    }
}

impl Permit {
    pub(crate) fn priority(&self) -> Priority {
        self.ticket.0
    }

    /// Finishes when a safety action is waiting behind this lesser holder.
    pub(crate) async fn wanted_for_safety(&self) {
        let inner = &self.lock.0;
        let wanted = || inner.queue.borrow().keys().next().is_some_and(|t| t.0 == Priority::Safety);
        inner.arrival.until(|| self.priority() != Priority::Safety && wanted()).await;
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        let inner = &self.lock.0;
        let mut queue = inner.queue.borrow_mut();
        if inner.holder.get() != Some(self.ticket) {
            queue.remove(&self.ticket);
            return;
        }
        let next = queue.pop_first();
        inner.holder.set(next.as_ref().map(|(ticket, _)| *ticket));
        if let Some((_, waker)) = next {
            waker.wake();
        }
    }
}
