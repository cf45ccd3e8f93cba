//! Events are queued for other threads, which take them at their own pace.

use std::collections::VecDeque;
use std::rc::Rc;
use std::time::SystemTime;

use super::{Session, Task};
use crate::base::event::{EventCode, EventKind, Notice, Subscriber};
use crate::executor::Shared;

/// An event is a line of `events.csv`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// It counts from 0, so a gap shows that events were dropped before they were taken.
    pub number: u64,
    pub time: SystemTime,
    /// It counts from the start of the run, or of the subscription.
    pub elapsed_s: f64,
    pub code: EventCode,
    pub kind: EventKind,
    pub subject: String,
    pub text: String,
}

/// The queue numbers its events, and drops the oldest when it is full.
pub(crate) struct EventQueue {
    events: VecDeque<Event>,
    capacity: usize,
    next_number: u64,
}

impl EventQueue {
    pub(crate) fn new(capacity: usize) -> Self {
        Self { events: VecDeque::new(), capacity, next_number: 0 }
    }

    pub(crate) fn push(&mut self, notice: &Notice<'_>, time: SystemTime, elapsed_s: f64) -> Event {
        let event = Event {
            number: self.next_number,
            time,
            elapsed_s,
            code: notice.code,
            kind: notice.code.kind(),
            subject: notice.subject.into(),
            text: notice.text.into(),
        };
        self.next_number += 1;
        self.events.push_back(event.clone());
        if self.events.len() > self.capacity {
            self.events.pop_front();
        }
        event
    }

    pub(crate) fn since(&self, first: u64) -> Vec<Event> {
        self.events.iter().filter(|event| event.number >= first).cloned().collect()
    }
}

/// A subscription collects the events of a session's equipment and runs, until it is dropped.
pub struct Subscription {
    queue: Shared<EventQueue>,
    _collector: Task<()>,
}

impl Subscription {
    /// Takes the events that have come since the last call, oldest first.
    pub fn take(&self) -> Vec<Event> {
        self.queue.lock().events.drain(..).collect()
    }
}

impl Session {
    /// Starts collecting events. Only the latest `capacity` are kept, so that a slow reader never
    /// delays the equipment.
    pub fn subscribe(&self, capacity: usize) -> Subscription {
        let queue = Shared::new(EventQueue::new(capacity));
        let shared = queue.clone();
        let collector = self.spawn(async move |lab| {
            let (clock, started) = (lab.clock().clone(), lab.now());
            let subscriber: Subscriber = Rc::new(move |notice| {
                let now = clock.now();
                shared.lock().push(notice, clock.calendar(now), (now - started).as_secs_f64());
            });
            lab.events().subscribe(&subscriber);
            std::future::pending().await
        });
        Subscription { queue, _collector: collector }
    }
}
