//! Events are what is worth recording besides readings. They go to any number of subscribers.

mod code;

pub use code::{EventCode, EventKind};

use std::cell::RefCell;
use std::rc::{Rc, Weak};

/// A notice is an event as it is posted. Each subscriber gives it a number and a time.
pub(crate) struct Notice<'a> {
    pub(crate) code: EventCode,
    pub(crate) subject: &'a str,
    pub(crate) text: &'a str,
    /// It tells of one run, and not of the equipment that all runs share.
    pub(crate) is_of_a_run: bool,
}

/// A subscriber is called for each notice until it is dropped. It must not wait, and what it keeps
/// must be bounded, so that no subscriber can hold up a reading.
pub(crate) type Subscriber = Rc<dyn Fn(&Notice<'_>)>;
type WeakSubscriber = Weak<dyn Fn(&Notice<'_>)>;

/// The hub carries events from every layer to the subscribers.
#[derive(Clone, Default)]
pub(crate) struct EventHub(Rc<RefCell<Vec<WeakSubscriber>>>);

impl EventHub {
    /// Tells of something that has happened to the equipment.
    pub(crate) fn post(&self, code: EventCode, subject: &str, text: &str) {
        self.publish(&Notice { code, subject, text, is_of_a_run: false });
    }

    pub(crate) fn publish(&self, notice: &Notice<'_>) {
        // The list is copied, since a subscriber may itself post an event.
        let subscribers: Vec<_> = self.0.borrow().iter().filter_map(Weak::upgrade).collect();
        subscribers.iter().for_each(|subscriber| subscriber(notice));
    }

    pub(crate) fn subscribe(&self, subscriber: &Subscriber) {
        let mut subscribers = self.0.borrow_mut();
        subscribers.retain(|earlier| earlier.strong_count() > 0);
        subscribers.push(Rc::downgrade(subscriber));
    }
}
