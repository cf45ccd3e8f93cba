//! Things worth recording besides readings.

use std::cell::RefCell;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum EventKind {
    /// Start, stop, pause and the like.
    Run,
    Alarm,
    /// Something that a person, or an outside client, did.
    Operator,
    Link,
    Instrument,
    Overrun,
    /// A step that failed.
    Failure,
    /// The verdict of a pass/fail check.
    Check,
    Note,
}

impl EventKind {
    pub const ALL: &[Self] = &[
        Self::Run,
        Self::Alarm,
        Self::Operator,
        Self::Link,
        Self::Instrument,
        Self::Overrun,
        Self::Failure,
        Self::Check,
        Self::Note,
    ];

    /// The word in `events.csv`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Run => "run",
            Self::Alarm => "alarm",
            Self::Operator => "operator",
            Self::Link => "link",
            Self::Instrument => "instrument",
            Self::Overrun => "overrun",
            Self::Failure => "failure",
            Self::Check => "check",
            Self::Note => "note",
        }
    }
}

type Listener = Rc<dyn Fn(EventKind, &str, &str)>;

/// Carries events from the lower layers up to the run in progress, if there is one.
#[derive(Clone, Default)]
pub(crate) struct Notices(Rc<RefCell<Option<Listener>>>);

impl Notices {
    pub(crate) fn post(&self, kind: EventKind, subject: &str, text: &str) {
        let listener = self.0.borrow().clone();
        if let Some(listener) = listener {
            listener(kind, subject, text);
        }
    }

    pub(crate) fn listen(&self, listener: Option<Listener>) {
        self.0.replace(listener);
    }
}
