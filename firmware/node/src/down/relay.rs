//! A relay's line to its distant system master.

use fieldbench_wire::compact::Compact;
use fieldbench_wire::extension::{Ack, Counters};
use fieldbench_wire::frame::{Data, MAX_GAP, PING};
use fieldbench_wire::route::Prefix;
use fieldbench_wire::{Exception, Instant};

use super::exchange::{Exchange, State};
use super::{Order, Progress, Report, Tuning, byte_of};
use crate::reader::Reader;
use crate::{
    Dialect, LineError, Outcome, Settings, Status, Terminator, copy, count, path, print, replace,
};

/// Any system master answers this, so its answer shows whether the line before was understood.
const NAME_QUERY: &[u8] = b"VAR? 250";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    /// Nothing goes out before a greeting is answered.
    Lost,
    /// A greeting was answered without acknowledgement, which damage to it would explain too.
    Doubtful,
    Acknowledged,
    Classic,
}

pub(crate) struct Relay {
    classic: bool,
    reader: Reader,
    mode: Mode,
    state: State<Instant>,
    pub(super) order: Order,
    text: Data,
    tuning: Tuning,
    start_by: Instant,
    greeting: u16,
    greeting_acknowledged: bool,
}

impl Relay {
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            classic: settings.classic,
            reader: Reader::new(Dialect::Scpi, Terminator::Lf),
            mode: if settings.classic { Mode::Classic } else { Mode::Lost },
            state: State::Idle,
            order: Order::default(),
            text: Data::new(),
            tuning: Tuning::default(),
            start_by: Instant::ZERO,
            greeting: 0,
            greeting_acknowledged: false,
        }
    }

    pub(super) fn is_free(&self, _now: Instant) -> bool {
        matches!(self.state, State::Idle)
    }

    fn is_greeting(&self) -> bool {
        matches!(self.mode, Mode::Lost | Mode::Doubtful)
    }

    pub(super) fn start(&mut self, order: Order, text: &Data, tuning: Tuning, start_by: Instant) {
        (self.order, self.tuning, self.start_by) = (order, tuning, start_by);
        replace(&mut self.text, text);
        self.send();
    }

    fn send(&mut self) {
        if self.is_greeting() {
            self.greeting = self.greeting % u16::MAX + 1;
            self.greeting_acknowledged = false;
        } else if self.mode == Mode::Classic && self.order.function == PING {
            self.keep_only_the_path();
        }
        self.state = State::Sending { next: 0 };
    }

    /// A classic master would send a PING's data as text, and so to an instrument.
    fn keep_only_the_path(&mut self) {
        let route = path::parse(&self.text).ok().filter(|route| !route.message.is_empty());
        if let Some(hops) = route.map(|route| route.hops) {
            // The path alone is no longer than it was with the message.
            print(&mut self.text, format_args!("{}", Prefix { hops: &hops, message: b"" })).ok();
        }
    }

    pub(super) fn progress(&self) -> Progress {
        match self.state {
            _ if self.is_greeting() => Progress::Unsent,
            State::Sending { .. } => Progress::Sending,
            State::Waiting(_) if self.reader.is_open() => Progress::Replying,
            _ => Progress::Sent,
        }
    }

    pub(super) fn withdraw(&mut self) {
        self.start_by = Instant::ZERO;
    }

    fn greeting_line(&self) -> heapless::String<16> {
        heapless::format!("NODE:ACK? {}", Compact(self.greeting)).unwrap_or_default()
    }

    pub(super) fn receive(
        &mut self,
        character: Result<u8, LineError>,
        counters: &mut Counters,
        reply: &mut Data,
        now: Instant,
    ) -> Option<Report> {
        if self.reader.has_stalled(MAX_GAP, now) {
            self.reader.restart();
        }
        let ended = self.reader.push(character, &mut [], now);
        if !ended && self.reader.len() <= Ack::MAX_LEN {
            return None;
        }
        self.reader.restart();
        match self.state {
            State::Sending { .. } | State::Waiting(_) if self.is_greeting() => self.greeted(now),
            State::Waiting(_) => match self.reply() {
                Some(outcome) => self.conclude(outcome.and_then(|text| copy(reply, text)), now),
                None => {
                    count(&mut counters.damaged_below);
                    self.lose_place(Exception::DamagedBelow, now)
                }
            },
            _ => {
                count(&mut counters.strays_below);
                None
            }
        }
    }

    fn greeted(&mut self, now: Instant) -> Option<Report> {
        let line = self.reader.text().ok()?;
        let waiting = matches!(self.state, State::Waiting(_));
        self.mode = match Ack::parse(line) {
            Some(ack) if ack.answers(self.greeting_line().as_bytes()) => {
                self.greeting_acknowledged = true;
                return None;
            }
            _ if !waiting => return None,
            Some(ack) if self.greeting_acknowledged && ack.answers(NAME_QUERY) => {
                Mode::Acknowledged
            }
            None if line.first().is_some_and(u8::is_ascii_alphabetic) => match self.mode {
                Mode::Doubtful => Mode::Classic,
                _ => Mode::Doubtful,
            },
            _ => return None,
        };
        if now > self.start_by {
            return self.conclude(Err(Exception::Busy), now);
        }
        self.send();
        None
    }

    /// `None` if the line is not a sound answer to the order.
    fn reply(&self) -> Option<Outcome<'_>> {
        let line = self.reader.text().ok()?;
        match (self.mode, Ack::parse(line)) {
            (Mode::Classic, None) => Some(Ok(line)),
            (Mode::Acknowledged, Some(ack)) if ack.answers(&self.text) => Some(ack.outcome),
            _ => None,
        }
    }

    fn conclude(&mut self, status: Status, now: Instant) -> Option<Report> {
        self.state = State::Idle;
        Report::done(status, now)
    }

    fn lose_place(&mut self, exception: Exception, now: Instant) -> Option<Report> {
        if !self.classic {
            self.mode = Mode::Lost;
        }
        self.conclude(Err(exception), now)
    }

    pub(super) fn advance(&mut self, counters: &mut Counters, now: Instant) -> Option<Report> {
        self.deadline().filter(|at| *at <= now)?;
        count(&mut counters.timeouts_below);
        self.reader.restart();
        self.lose_place(Exception::NodeSilent, now)
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        let State::Waiting(until) = self.state else { return None };
        let begun_in_time = self.reader.stalls_at(MAX_GAP).filter(|_| self.reader.began() <= until);
        Some(begun_in_time.map_or(until, |stalls| stalls.max(until)))
    }
}

impl Exchange for Relay {
    /// When the reply must have begun.
    type Wait = Instant;

    fn state(&mut self) -> &mut State<Instant> {
        &mut self.state
    }

    fn character(&self, index: usize) -> Option<u8> {
        if self.is_greeting() {
            return byte_of(&[self.greeting_line().as_bytes(), b"\n", NAME_QUERY, b"\n"], index);
        }
        byte_of(&[&self.text, b"\n"], index)
    }

    fn request_sent(&mut self, now: Instant) -> Option<Report> {
        let asks = path::parse(&self.text).is_ok_and(|it| path::gets_a_line(&it, true));
        if self.mode == Mode::Classic && !asks {
            return self.conclude(Ok(()), now);
        }
        let wait = if self.is_greeting() { self.tuning.ping / 2 } else { self.order.wait };
        self.state = State::Waiting(now + wait);
        None
    }
}
