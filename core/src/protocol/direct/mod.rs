//! This protocol talks to one instrument on the PC's own cable or socket.
//!
//! A reply is trusted only when nothing else can be on its way. `search` sorts the lines that
//! follow a message, `habits` remembers what the instrument usually sends, and `resync` gets back in
//! step after anything else.

mod habits;
mod reading;
mod resync;
mod search;
mod sending;
mod talker;

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use fieldbench_wire::{Instant, scpi};

use self::habits::Habits;
use super::bus::BURST_GAP;
use super::framing::one_line;
use super::scan::time;
use super::{
    Bus, Factory, Failure, Framing, Outcome, Protocol, Reply, Request, Scan, StationLock, Target,
    nothing,
};
use crate::executor::{Pending, Priority};
use crate::project::Terminator;

const MARKER: &[u8] = b"*IDN?";
/// How long an instrument without a marker query is given to send a late reply.
const LATE_REPLY_WAIT: Duration = Duration::from_secs(2);
/// After this much silence an instrument that has replied has no more to say.
const SHORT_QUIET: Duration = BURST_GAP;
/// This longer silence is needed after what may be only a status or greeting, or a first command.
const LONG_QUIET: Duration = Duration::from_millis(300);

pub(super) const FACTORY: Factory = Factory {
    open: |bus| Rc::new(Direct::new(bus)),
    framing: Framing::Text,
    target_of: |bytes, _| one_line(bytes).map(Target::at_root),
    scan_time: time::identifying_all,
};

/// What the instrument's description says of its serial port.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct LineProfile {
    pub(crate) device_clear: bool,
    pub(crate) speaks_scpi: bool,
    pub(crate) only_talks: bool,
    /// Its description names it, so one query and one command show how it treats them all.
    pub(crate) is_known_model: bool,
    pub(crate) terminator: Terminator,
    /// The line with which it accepts each message, if it sends one.
    pub(crate) status_line: String,
    pub(crate) pause: Duration,
}

impl Default for LineProfile {
    fn default() -> Self {
        Self {
            device_clear: false,
            speaks_scpi: true,
            only_talks: false,
            is_known_model: false,
            terminator: Terminator::Usual,
            status_line: String::new(),
            pause: Duration::ZERO,
        }
    }
}

struct Direct {
    bus: Rc<Bus>,
    profile: RefCell<LineProfile>,
    habits: RefCell<Habits>,
    /// A reply to an earlier query may still come. Without a marker it is awaited until this time.
    owed_until: Cell<Option<Instant>>,
    /// Nothing was owed when raw bytes were last sent.
    was_in_step: Cell<bool>,
    /// When the last query would have timed out.
    last_deadline: Cell<Instant>,
    /// A message was cut off before its terminator.
    half_sent: Cell<bool>,
    /// Until DSR has been seen high, the cable may simply lack that wire.
    has_raised_dsr: Cell<bool>,
    /// When the last line was taken from an instrument that only talks.
    last_printed: Cell<Option<Instant>>,
}

impl Direct {
    fn new(bus: Rc<Bus>) -> Self {
        Self {
            bus,
            profile: Default::default(),
            habits: Default::default(),
            owed_until: Default::default(),
            was_in_step: Default::default(),
            last_deadline: Default::default(),
            half_sent: Default::default(),
            has_raised_dsr: Default::default(),
            last_printed: Default::default(),
        }
    }
}

impl Protocol for Direct {
    fn bus(&self) -> &Rc<Bus> {
        &self.bus
    }

    fn transact<'a>(&'a self, lock: &'a StationLock, request: &'a Request) -> Outcome<'a> {
        let work = async { self.exchange(request, &|transfer| lock.report(transfer)).await };
        Box::pin(self.bus.on_the_wire(&lock.path, lock.priority(), true, work))
    }

    fn discover<'a>(&'a self, scan: &'a Scan<'_>) -> Pending<'a, Result<bool, Failure>> {
        Box::pin(scan.until_cancelled(scan.find_lone_instrument()))
    }

    fn note_raw(&self, bytes: &[u8], _: Instant) {
        self.was_in_step.set(self.owed_until.get().is_none());
        self.half_sent.set(!matches!(bytes.last(), Some(b'\n' | b'\r')));
        self.habits.borrow_mut().be_wary(SHORT_QUIET);
        if !(self.profile.borrow().speaks_scpi && is_one_command(bytes)) {
            self.owed_until.set(Some(self.bus.clock.now() + LATE_REPLY_WAIT));
        }
    }

    fn note_raw_answer(&self) {
        if self.was_in_step.get() {
            self.owed_until.take();
        }
    }

    fn set_profile(&self, profile: LineProfile) {
        self.profile.replace(profile);
    }

    fn restarts(&self) -> u64 {
        self.habits.borrow().banners
    }

    fn doubt_reply(&self) {
        self.habits.borrow_mut().distrust();
        let latest = self.bus.clock.now() + LATE_REPLY_WAIT;
        self.owed_until.set(Some(self.last_deadline.get().min(latest)));
    }

    fn hear_unasked(&self, priority: Priority, wait: Duration) -> Pending<'_, ()> {
        if wait.is_zero() && !self.bus.port.has_input() {
            return nothing();
        }
        Box::pin(async move {
            let _wire = self.bus.wire.acquire(priority).await;
            // Whatever fails here fails the next exchange too.
            let _ = self.catch_up(wait).await;
        })
    }

    fn take_unasked(&self) -> Vec<Vec<u8>> {
        self.habits.borrow_mut().unasked.drain(..).collect()
    }

    fn listen<'a>(
        &'a self,
        lock: &'a StationLock,
        limit: Duration,
    ) -> Pending<'a, Result<Reply, Failure>> {
        Box::pin(async move {
            let work = async { Ok(self.next_printed_line(limit).await?) };
            let outcome = self.bus.on_the_wire(&lock.path, lock.priority(), true, work).await;
            outcome.map_err(|error| error.failure)
        })
    }
}

/// Tells whether the bytes are one whole SCPI command, which no instrument answers.
fn is_one_command(bytes: &[u8]) -> bool {
    let line = bytes.strip_suffix(b"\n").map(scpi::without_cr);
    line.is_some_and(|message| scpi::is_one_message(message) && !scpi::is_query(message))
}
