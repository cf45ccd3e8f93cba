//! The master of a bus of ADAM modules.

use core::time::Duration;

use fieldbench_wire::extension::Counters;
use fieldbench_wire::frame::Data;
use fieldbench_wire::{Exception, Instant, adam};

use super::exchange::{Exchange, State};
use super::hush::Hush;
use super::{Order, Progress, Report, Style, Tuning, byte_of};
use crate::reader::Reader;
use crate::{Dialect, LineError, Settings, Status, Terminator, copy, count, replace};

/// Many replies carry no address, so after a failure the true one is given time to pass.
const GUARD: Duration = Duration::from_millis(100);
/// A module sends its reply without pauses.
const LONGEST_PAUSE: Duration = Duration::from_millis(50);

pub(crate) struct Modules {
    classic: bool,
    reader: Reader,
    hush: Hush,
    state: State<Instant>,
    pub(super) order: Order,
    text: Data,
    checksum: bool,
}

impl Modules {
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            classic: settings.classic,
            reader: Reader::new(Dialect::Plain, Terminator::Cr),
            hush: Hush::new(settings.down),
            state: State::Idle,
            order: Order::default(),
            text: Data::new(),
            checksum: false,
        }
    }

    pub(super) fn is_free(&self, now: Instant) -> bool {
        matches!(self.state, State::Idle) && now >= self.hush.ends()
    }

    pub(super) fn start(&mut self, order: Order, text: &Data, tuning: Tuning) {
        self.checksum = tuning.checksum && adam::has_reply(text);
        self.order = order;
        replace(&mut self.text, text);
        self.state = State::Sending { next: 0 };
    }

    pub(super) fn progress(&self) -> Progress {
        match self.state {
            State::Sending { .. } => Progress::Sending,
            State::Waiting(_) if self.reader.is_open() => Progress::Replying,
            _ => Progress::Sent,
        }
    }

    pub(super) fn receive(
        &mut self,
        character: Result<u8, LineError>,
        counters: &mut Counters,
        reply: &mut Data,
        now: Instant,
    ) -> Option<Report> {
        if matches!(self.state, State::Sending { .. }) {
            return None;
        }
        self.hush.hear(now);
        let ended = self.reader.push(character, &mut [], now);
        match self.state {
            State::Waiting(_) if ended => self.conclude(self.read_reply(reply), counters, now),
            State::Waiting(_) if self.reader.len() > adam::MAX_TEXT => {
                self.conclude(Err(Exception::DamagedBelow), counters, now)
            }
            State::Idle if ended => {
                count(&mut counters.strays_below);
                None
            }
            _ => None,
        }
    }

    fn read_reply(&self, text: &mut Data) -> Status {
        let reply = adam::check_reply(&self.text, self.reader.text()?, self.checksum)?;
        copy(text, if self.order.style == Style::Whole { reply.text } else { reply.value })
    }

    fn conclude(
        &mut self,
        status: Status,
        counters: &mut Counters,
        now: Instant,
    ) -> Option<Report> {
        self.state = State::Idle;
        let counter = match status {
            Ok(()) | Err(Exception::ModuleRefused) => {
                self.hush.release();
                return Report::done(status, self.reader.began());
            }
            Err(Exception::InstrumentSilent) if self.order.style == Style::Probe => {
                return Report::done(status, now);
            }
            Err(Exception::InstrumentSilent) => &mut counters.timeouts_below,
            Err(_) => &mut counters.damaged_below,
        };
        count(counter);
        if !self.classic {
            self.hush.guard_until(now + GUARD);
        }
        Report::done(status, now)
    }

    pub(super) fn advance(&mut self, counters: &mut Counters, now: Instant) -> Option<Report> {
        if !matches!(self.state, State::Waiting(_)) || now < self.deadline() {
            return None;
        }
        let cut_short = self.reader.is_open();
        let failure = if cut_short { Exception::DamagedBelow } else { Exception::InstrumentSilent };
        self.conclude(Err(failure), counters, now)
    }

    pub(super) fn deadline(&self) -> Instant {
        match self.state {
            State::Waiting(until) => {
                self.reader.stalls_at(self.hush.gap + LONGEST_PAUSE).unwrap_or(until)
            }
            _ => self.hush.ends(),
        }
    }
}

impl Exchange for Modules {
    /// When the reply must have begun.
    type Wait = Instant;

    fn state(&mut self) -> &mut State<Instant> {
        &mut self.state
    }

    fn character(&self, index: usize) -> Option<u8> {
        let checksum = adam::checksum(&self.text);
        byte_of(&[&self.text, if self.checksum { &checksum } else { b"" }, b"\r"], index)
    }

    fn request_sent(&mut self, now: Instant) -> Option<Report> {
        self.reader.restart();
        if adam::has_reply(&self.text) {
            self.state = State::Waiting(now + self.order.wait);
            return None;
        }
        self.state = State::Idle;
        Report::done(Ok(()), now)
    }
}
