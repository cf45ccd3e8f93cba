use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::future::poll_fn;
use std::rc::Rc;
use std::task::{Poll, Waker};

use super::Signal;

/// Who goes first when several want a bus or a station. Equals are served in order of arrival.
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

/// A lock that is handed on by priority.
#[derive(Clone, Default)]
pub(crate) struct Gate(Rc<Inner>);

#[derive(Default)]
struct Inner {
    holder: Cell<Option<Ticket>>,
    queue: RefCell<BTreeMap<Ticket, Waker>>,
    last_ticket: Cell<u64>,
    arrival: Signal,
}

/// A place in the queue, and then the lock itself. Dropping it gives up either.
pub(crate) struct Pass {
    gate: Gate,
    ticket: Ticket,
}

impl Gate {
    pub(crate) async fn enter(&self, priority: Priority) -> Pass {
        let inner = &self.0;
        inner.last_ticket.set(inner.last_ticket.get() + 1);
        let pass = Pass { gate: self.clone(), ticket: (priority, inner.last_ticket.get()) };
        if inner.holder.get().is_none() {
            inner.holder.set(Some(pass.ticket));
            return pass;
        }
        inner.arrival.notify();
        poll_fn(|context| {
            if inner.holder.get() == Some(pass.ticket) {
                return Poll::Ready(());
            }
            inner.queue.borrow_mut().insert(pass.ticket, context.waker().clone());
            Poll::Pending
        })
        .await;
        pass
    }

    /// Whether something more urgent than background work is waiting.
    pub(crate) fn is_wanted(&self) -> bool {
        self.0.queue.borrow().keys().next().is_some_and(|ticket| ticket.0 < Priority::Background)
    }
}

impl Pass {
    pub(crate) fn priority(&self) -> Priority {
        self.ticket.0
    }

    /// Finishes when a safety action is waiting behind this lesser holder.
    pub(crate) async fn wanted_for_safety(&self) {
        let inner = &self.gate.0;
        let wanted = || inner.queue.borrow().keys().next().is_some_and(|t| t.0 == Priority::Safety);
        inner.arrival.until(|| self.priority() != Priority::Safety && wanted()).await;
    }
}

impl Drop for Pass {
    fn drop(&mut self) {
        let inner = &self.gate.0;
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
