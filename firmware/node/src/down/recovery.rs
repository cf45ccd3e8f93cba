//! Getting back in step with an instrument that may still owe a reply.
//!
//! Replies come in the order asked, so once a marker query is answered nothing older can follow.
//! If the marker had to be repeated, more of its answers may be on the way; the other marker then
//! flushes those in turn.

use core::time::Duration;

use fieldbench_wire::{Instant, chatter, scpi};

use super::byte_of;
use crate::{Dialect, Settings, Terminator};

const DEVICE_CLEAR: u8 = 0x03;
const QUIET: Duration = Duration::from_millis(30);
const MARKER_WAIT: Duration = Duration::from_secs(1);
const PLAIN_WAIT: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Marker {
    Identity,
    Complete,
}

impl Marker {
    fn query(self) -> &'static [u8] {
        match self {
            Self::Identity => b"*IDN?",
            Self::Complete => b"*OPC?",
        }
    }

    fn other(self) -> Self {
        if self == Self::Identity { Self::Complete } else { Self::Identity }
    }

    fn is_answered_by(self, line: &[u8]) -> bool {
        let line = scpi::trim(line);
        match self {
            Self::Identity => chatter::is_identity(line),
            Self::Complete => scpi::integer(line) == Some(1u8),
        }
    }
}

pub(super) fn asks_identity(message: &[u8]) -> bool {
    let query = Marker::Identity.query();
    message.windows(query.len()).any(|part| part.eq_ignore_ascii_case(query))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    Clear,
    Quiet {
        until: Instant,
    },
    Ask {
        next: usize,
        until: Instant,
    },
    Await {
        until: Instant,
    },
    /// The next marker goes out when someone needs the instrument.
    Rest,
    /// Without SCPI there is no marker, only time.
    Discard {
        until: Instant,
    },
    Over,
}

pub(super) struct Recovery {
    dialect: Dialect,
    terminator: Terminator,
    quiet: Duration,
    step: Step,
    marker: Marker,
    /// How many lines that look like the marker's answer may come.
    owed: u8,
    unanswered: bool,
    /// The instrument holds the start of a message, which would run into the next one.
    torn: bool,
    /// A command has passed that a device clear might wipe out.
    commanded: bool,
    /// HP's instruments act on a device clear only while the slave's DTR is low.
    is_clearing: bool,
}

impl Recovery {
    /// A query from before the reset may be unanswered. The instrument is not cleared for that, as
    /// it may just as well be in the middle of something that it was told to do.
    pub(super) fn after_reset(settings: &Settings, now: Instant) -> Self {
        let step = match settings.dialect {
            _ if settings.classic => Step::Over,
            Dialect::Scpi => Step::Rest,
            Dialect::Plain => Step::Discard { until: now + PLAIN_WAIT },
        };
        Self {
            dialect: settings.dialect,
            terminator: settings.terminator,
            quiet: QUIET + settings.down.time_for(3),
            step,
            marker: Marker::Identity,
            owed: 0,
            unanswered: false,
            torn: false,
            commanded: true,
            is_clearing: false,
        }
    }

    pub(super) fn begin(&mut self, failed: &[u8], torn: bool, now: Instant) {
        if self.dialect == Dialect::Plain {
            self.step = Step::Discard { until: now + PLAIN_WAIT };
            return;
        }
        if self.is_over() {
            let asked = asks_identity(failed);
            self.marker = if asked { Marker::Complete } else { Marker::Identity };
            // Another query beside `*IDN?` could be answered with a lone 1.
            self.owed = u8::from(asked && failed.contains(&b';'));
            self.unanswered = false;
        }
        (self.step, self.torn, self.commanded) = (Step::Clear, torn, false);
    }

    pub(super) fn end(&mut self) {
        self.step = Step::Over;
    }

    pub(super) fn holds_dtr_low(&self) -> bool {
        self.is_clearing || self.step == Step::Clear
    }

    pub(super) fn is_over(&self) -> bool {
        self.step == Step::Over
    }

    /// Whether the instrument has let a marker go unanswered, and so is more than just busy.
    pub(super) fn is_hopeless(&self) -> bool {
        self.unanswered && !self.is_over()
    }

    /// Whether a message may go out now. If not, sees to it that one day it may.
    pub(super) fn admits(&mut self, is_query: bool, now: Instant) -> bool {
        match self.step {
            Step::Over => true,
            Step::Await { .. } | Step::Rest | Step::Discard { .. } if !is_query && !self.torn => {
                true
            }
            Step::Rest => {
                let spare_the_command = core::mem::take(&mut self.commanded);
                self.step = if spare_the_command { self.quiet_from(now) } else { Step::Clear };
                false
            }
            _ => false,
        }
    }

    pub(super) fn note_command(&mut self) {
        self.commanded = true;
    }

    fn quiet_from(&self, now: Instant) -> Step {
        Step::Quiet { until: now + self.quiet }
    }

    /// The device clear goes out whatever the handshake says, as a busy instrument needs it most.
    pub(super) fn transmit(&mut self, ready: bool, now: Instant) -> Option<u8> {
        match self.step {
            Step::Clear => {
                (self.step, self.is_clearing) = (self.quiet_from(now), true);
                Some(DEVICE_CLEAR)
            }
            Step::Ask { next, .. } if ready => {
                let line = [self.marker.query(), self.terminator.bytes()];
                let character = byte_of(&line, next)?;
                let until = now + MARKER_WAIT;
                self.torn = byte_of(&line, next + 1).is_some();
                self.owed = self.owed.saturating_add(u8::from(next == 0));
                self.step = if self.torn {
                    Step::Ask { next: next + 1, until }
                } else {
                    Step::Await { until }
                };
                Some(character)
            }
            _ => None,
        }
    }

    pub(super) fn hear_character(&mut self, now: Instant) {
        match &mut self.step {
            Step::Quiet { until } => *until = now + self.quiet,
            Step::Await { until } => *until = (now + self.quiet).max(*until),
            _ => {}
        }
    }

    /// Returns whether the line was a marker's answer.
    pub(super) fn hear_line(&mut self, line: Option<&[u8]>, now: Instant) -> bool {
        let answers = self.owed > 0 && line.is_some_and(|line| self.marker.is_answered_by(line));
        match self.step {
            Step::Discard { .. } if line.is_some() => self.step = Step::Over,
            Step::Await { .. } | Step::Rest if answers && self.owed == 1 => self.step = Step::Over,
            Step::Await { .. } | Step::Rest if answers => {
                (self.marker, self.owed, self.unanswered) = (self.marker.other(), 0, false);
                self.step = Step::Ask { next: 0, until: now + MARKER_WAIT };
            }
            _ => {}
        }
        answers
    }

    /// Returns whether the line has just gone quiet, so that half a reply can be forgotten.
    pub(super) fn advance(&mut self, now: Instant) -> bool {
        if self.deadline().is_none_or(|at| now < at) {
            return false;
        }
        match self.step {
            Step::Quiet { .. } => {
                self.step = Step::Ask { next: 0, until: now + MARKER_WAIT };
                self.is_clearing = false;
                return true;
            }
            Step::Discard { .. } => self.step = Step::Over,
            _ => (self.step, self.unanswered) = (Step::Rest, true),
        }
        false
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        match self.step {
            Step::Quiet { until }
            | Step::Ask { until, .. }
            | Step::Await { until }
            | Step::Discard { until } => Some(until),
            Step::Clear | Step::Rest | Step::Over => None,
        }
    }
}
