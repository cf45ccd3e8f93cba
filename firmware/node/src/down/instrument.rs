//! The cable to an instrument.

use core::time::Duration;

use fieldbench_wire::chatter::{self, LineKind, Tally};
use fieldbench_wire::extension::{Counters, MAX_POSTED};
use fieldbench_wire::frame::{Data, MAX_DATA, TEXT0};
use fieldbench_wire::reply::is_among;
use fieldbench_wire::{Exception, Instant};

use super::habits::Habits;
use super::recovery::{Recovery, asks_identity};
use super::{Order, Progress, Report, Style, byte_of};
use crate::reader::Reader;
use crate::{Dialect, LineError, Settings, copy, count, replace};

/// A message or reply that stops for this long has failed.
const STALL: Duration = Duration::from_secs(2);
/// An instrument that speaks unasked does not pause this long within a line.
const UNASKED_PAUSE: Duration = Duration::from_millis(100);
/// After this much silence an instrument has no more to say about a message.
const QUIET: Duration = Duration::from_millis(40);

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Idle,
    /// For the handshake, or for the recovery to end.
    Held {
        until: Instant,
    },
    Sending {
        until: Instant,
    },
    /// A command's last character is still in the transmitter.
    Draining,
    /// For a line, until `listens_until`.
    Awaiting,
    Reading,
}

pub(crate) struct Instrument {
    settings: Settings,
    dsr: bool,
    reader: Reader,
    /// Whether the start of the line now arriving is known to have been heard.
    in_step: bool,
    recovery: Recovery,
    state: State,
    pub(super) order: Order,
    /// The message, and from when a line has come the likeliest reply.
    text: Data,
    sent: usize,
    /// The query is one that SCPI answers with a number.
    asks_reading: bool,
    habits: Habits,
    /// The lines that have followed the last message.
    tally: Tally,
    /// When the line in `text` began.
    replied_at: Option<Instant>,
    /// Lines that come before this belong to the last message.
    listens_until: Instant,
}

impl Instrument {
    pub(super) fn new(settings: &Settings, now: Instant) -> Self {
        Self {
            settings: *settings,
            dsr: false,
            reader: Reader::new(settings.dialect, settings.terminator)
                .taking_any_end(!settings.classic),
            in_step: false,
            recovery: Recovery::after_reset(settings, now),
            state: State::Idle,
            order: Order::default(),
            text: Data::new(),
            sent: 0,
            asks_reading: false,
            habits: Habits::default(),
            tally: Tally::default(),
            replied_at: None,
            listens_until: Instant::ZERO,
        }
    }

    pub(super) fn assume_nothing_owed(&mut self) {
        self.recovery.end();
    }

    pub(super) fn is_free(&self, _now: Instant) -> bool {
        self.state == State::Idle
    }

    pub(super) fn start(&mut self, order: Order, text: &Data, start_by: Instant) {
        (self.order, self.sent) = (order, 0);
        replace(&mut self.text, text);
        self.state = State::Held { until: start_by };
    }

    pub(super) fn progress(&self) -> Progress {
        match self.state {
            State::Held { .. } => Progress::Unsent,
            State::Sending { .. } | State::Draining => Progress::Sending,
            State::Reading => Progress::Replying,
            State::Awaiting if self.tally.best().is_reply() => Progress::Replying,
            State::Idle | State::Awaiting => Progress::Sent,
        }
    }

    pub(super) fn withdraw(&mut self) {
        if let State::Held { until } = &mut self.state {
            *until = Instant::ZERO;
        }
    }

    pub(super) fn abandon(&mut self, now: Instant) {
        match self.state {
            State::Awaiting | State::Reading => self.recover(now),
            State::Held { .. } => self.state = State::Idle,
            _ => {}
        }
    }

    pub(super) fn bytes_moved(&self) -> usize {
        self.sent + if self.state == State::Reading { self.reader.len() } else { 0 }
    }

    pub(super) fn set_dsr(&mut self, high: bool) {
        self.dsr = high;
    }

    pub(super) fn dtr(&self) -> bool {
        !self.recovery.holds_dtr_low()
    }

    fn is_ready(&self) -> bool {
        self.dsr || !self.settings.handshake
    }

    fn is_query(&self) -> bool {
        self.order.function != TEXT0
    }

    fn unasked_pause(&self) -> Duration {
        UNASKED_PAUSE + self.settings.down.time_for(2)
    }

    pub(super) fn transmit(&mut self, buffer: &[u8], now: Instant) -> Option<u8> {
        match self.state {
            State::Sending { .. } if self.is_ready() => self.next_character(buffer, now),
            State::Sending { .. } | State::Draining => None,
            _ => self.recovery.transmit(self.is_ready(), now),
        }
    }

    fn next_character(&mut self, buffer: &[u8], now: Instant) -> Option<u8> {
        let text = match self.order.style {
            Style::Posted(length) => buffer.get(..usize::from(length))?,
            _ => &self.text,
        };
        let terminator = self.settings.terminator.bytes();
        let character = byte_of(&[text, terminator], self.sent)?;
        self.sent += 1;
        self.state = if self.sent < text.len() + terminator.len() {
            self.sending(now)
        } else if self.is_query() {
            if self.reader.has_stalled(self.unasked_pause(), now)
                || self.open_line() <= LineKind::Prompt
            {
                self.reader.restart();
            }
            self.listens_until = now + self.settings.down.time_for(1) + self.order.wait;
            State::Awaiting
        } else {
            self.recovery.note_command();
            State::Draining
        };
        Some(character)
    }

    /// What the line that is arriving would be if it ended here, as some prompts do.
    fn open_line(&self) -> LineKind {
        self.reader.text().map_or(LineKind::Data, LineKind::of)
    }

    fn sending(&self, now: Instant) -> State {
        State::Sending { until: now + self.order.wait.max(STALL) }
    }

    pub(super) fn transmit_complete(&mut self, now: Instant) -> Option<Report> {
        if self.state != State::Draining {
            return None;
        }
        self.state = State::Idle;
        self.listens_until = now;
        if !self.is_trusted() {
            self.listen_on(now);
        }
        Report::done(Ok(()), now)
    }

    /// Whether nothing but its reply is known to follow the present message.
    fn is_trusted(&self) -> bool {
        self.settings.classic || self.habits.is_plain()
    }

    fn listen_on(&mut self, now: Instant) {
        self.listens_until = now + QUIET + self.settings.down.time_for(2);
    }

    pub(super) fn receive(
        &mut self,
        character: Result<u8, LineError>,
        counters: &mut Counters,
        buffer: &mut [u8],
        reply: &mut Data,
        now: Instant,
    ) -> Option<Report> {
        self.recovery.hear_character(now);
        // Unlike a PC, a node can tell padding from a damaged character.
        if character == Ok(0) && !self.reader.is_open() && !self.settings.classic {
            return None;
        }
        // A line that began before the query was out cannot be its reply.
        let opens_reply = self.state == State::Awaiting && !self.reader.is_open();
        if !opens_reply && self.state != State::Reading {
            return self.receive_unasked(character, counters, reply, now);
        }
        let posted = matches!(self.order.style, Style::Posted(_));
        let room = if posted { buffer.len().min(MAX_POSTED) } else { MAX_DATA };
        let ended = self.reader.push(character, if posted { buffer } else { &mut [] }, now);
        if !ended && !self.reader.is_open() {
            None
        } else if self.reader.is_damaged() {
            count(&mut counters.damaged_below);
            self.fail(Exception::DamagedBelow, now)
        } else if self.reader.len() > room {
            self.fail(Exception::TooLong, now)
        } else if !ended && self.tally.best().is_reply() && self.open_line() == LineKind::Prompt {
            self.reader.restart();
            self.listens_until = now;
            self.habits.learn(self.tally);
            self.deliver(reply)
        } else if !ended {
            self.state = State::Reading;
            None
        } else {
            self.in_step = true;
            self.take_line(reply, now)
        }
    }

    /// A line has followed a query. It may be the reply, or come before or after that.
    fn take_line(&mut self, reply: &mut Data, now: Instant) -> Option<Report> {
        let at = self.reader.began();
        let line = match self.reader.text() {
            Ok(line) if line.len() <= MAX_DATA => line,
            _ => {
                (self.state, self.listens_until) = (State::Idle, now);
                return Some(Report::Stored { length: self.reader.len(), at });
            }
        };
        let kind = if self.settings.classic { LineKind::Data } else { LineKind::of(line) };
        let is_identity = chatter::is_identity(line);
        let is_doubtful = self.may_be_banner(line);
        let follows_banner = self.holds_sentence();
        self.state = State::Awaiting;
        if self.tally.push(kind) || (self.replied_at.is_none() && kind == LineKind::Empty) {
            copy(&mut self.text, line).ok();
            self.replied_at = Some(at);
            if follows_banner {
                self.habits.note_unasked(true);
            }
        }
        if self.tally.is_ambiguous() {
            self.habits.forget();
            return self.fail(Exception::DamagedBelow, now);
        }
        // An `OK` after a command is the reply only if the whole wait brings nothing else.
        let best = self.tally.best();
        if best < LineKind::Acknowledgement || self.habits.takes_as_acknowledgement(best) {
            return None;
        }
        let is_last = kind == LineKind::Prompt || (self.is_trusted() && !is_doubtful);
        if kind == LineKind::Prompt {
            self.habits.learn(self.tally);
        }
        if is_last || is_identity || self.settings.classic {
            self.listens_until = now;
            return self.deliver(reply);
        }
        self.listen_on(now);
        None
    }

    /// In SCPI a reply that starts with a letter is one word, or an identity.
    fn may_be_banner(&self, line: &[u8]) -> bool {
        self.settings.dialect == Dialect::Scpi
            && line.first().is_some_and(u8::is_ascii_alphabetic)
            && line.contains(&b' ')
            && !chatter::is_identity(line)
    }

    /// Whether the likeliest reply so far is mere words.
    fn holds_sentence(&self) -> bool {
        self.tally.best() == LineKind::Words && self.may_be_banner(&self.text)
    }

    fn deliver(&mut self, reply: &mut Data) -> Option<Report> {
        self.state = State::Idle;
        self.habits.note_reply();
        // The host may never get this reply, so the slave must remember that it was a banner.
        if self.asks_reading && self.holds_sentence() {
            self.habits.note_unasked(true);
        }
        if self.habits.has_heard_banner() {
            return Report::failed(Exception::Restarted, self.replied_at?);
        }
        replace(reply, &self.text);
        Report::done(Ok(()), self.replied_at?)
    }

    fn receive_unasked(
        &mut self,
        character: Result<u8, LineError>,
        counters: &mut Counters,
        reply: &mut Data,
        now: Instant,
    ) -> Option<Report> {
        if self.reader.has_stalled(self.unasked_pause(), now) {
            // This may be the rest of that line, or a new one from an instrument switched on again.
            self.reader.restart();
            self.in_step = false;
        }
        if !self.reader.push(character, &mut [], now) {
            return None;
        }
        let whole = core::mem::replace(&mut self.in_step, true);
        let line = self.reader.text();
        let kind = line.map_or(LineKind::Data, LineKind::of);
        if !kind.is_reply() && !self.settings.classic {
            return None;
        }
        if self.settings.dialect == Dialect::Plain && kind == LineKind::Empty {
            return None;
        }
        if !self.recovery.is_over() {
            if line.is_ok_and(|line| self.may_be_banner(line)) {
                self.habits.note_unasked(true);
            }
            if !self.recovery.hear_line(line.ok(), now) {
                count(&mut counters.strays_below);
            }
            return None;
        }
        if now < self.listens_until && self.habits.awaits_acknowledgement() {
            self.tally.push(kind);
            return None;
        }
        let is_banner = line.is_ok_and(|line| line.first().is_some_and(u8::is_ascii_alphabetic));
        let is_watched = self.settings.dialect == Dialect::Scpi && !self.settings.classic;
        self.habits.note_unasked(is_banner && is_watched);
        whole.then(|| Report::Heard {
            status: line.and_then(|line| copy(reply, line)),
            at: self.reader.began(),
        })
    }

    fn recover(&mut self, now: Instant) {
        if !self.settings.classic {
            let torn = matches!(self.state, State::Sending { .. }) && self.sent > 0;
            self.recovery.begin(&self.text, torn, now);
        }
        (self.state, self.listens_until) = (State::Idle, now);
    }

    fn fail(&mut self, exception: Exception, now: Instant) -> Option<Report> {
        self.recover(now);
        Report::failed(exception, now)
    }

    pub(super) fn advance(
        &mut self,
        counters: &mut Counters,
        reply: &mut Data,
        now: Instant,
    ) -> Option<Report> {
        if self.recovery.advance(now) {
            self.reader.restart();
        }
        if let State::Held { until } = self.state {
            return self.try_to_begin(until, now);
        }
        self.gives_up_at().filter(|at| *at <= now)?;
        let best = self.tally.best();
        let is_prompt = matches!(best, LineKind::Prompt | LineKind::Refusal);
        if self.state == State::Awaiting && self.replied_at.is_some() && !is_prompt {
            // After an empty line, or a command's `OK`, the true reply may still be on its way.
            match best == LineKind::Empty || self.habits.takes_as_acknowledgement(best) {
                true => self.recover(now),
                false => self.habits.learn(self.tally),
            }
            return self.deliver(reply);
        }
        count(&mut counters.timeouts_below);
        self.fail(Exception::InstrumentSilent, now)
    }

    fn try_to_begin(&mut self, until: Instant, now: Instant) -> Option<Report> {
        let is_due = now <= until && now >= self.listens_until;
        if is_due && self.recovery.admits(self.is_query(), now) && self.is_ready() {
            return self.begin(now);
        } else if now >= until {
            self.state = State::Idle;
            let busy = !self.recovery.is_over() && !self.recovery.is_hopeless();
            return Report::failed(if busy { Exception::Busy } else { Exception::NotReady }, now);
        }
        None
    }

    fn begin(&mut self, now: Instant) -> Option<Report> {
        if self.habits.awaits_acknowledgement() && !self.tally.best().is_reply() {
            self.habits.learn(self.tally);
        }
        (self.tally, self.replied_at) = Default::default();
        let header = self.text.strip_prefix(b":").unwrap_or(&self.text);
        self.asks_reading = header.get(..4).is_some_and(|start| is_among(start, "READ MEAS FETC"));
        // SCPI treats all its queries alike, and all its commands.
        let kind = match self.settings.dialect {
            Dialect::Scpi => 0,
            Dialect::Plain => chatter::message_kind(&self.text),
        };
        self.habits.note_message(kind, self.is_query());
        if self.is_query() && self.habits.refuses(asks_identity(&self.text)) {
            self.state = State::Idle;
            return Report::failed(Exception::Restarted, now);
        }
        self.state = self.sending(now);
        None
    }

    fn gives_up_at(&self) -> Option<Instant> {
        match self.state {
            State::Held { until } | State::Sending { until } => Some(until),
            State::Awaiting => Some(self.listens_until),
            // A meter sends the readings of one query as it takes them, perhaps seconds apart.
            State::Reading if matches!(self.order.style, Style::Posted(_)) => {
                self.reader.stalls_at(self.order.wait.max(STALL))
            }
            State::Reading => self.reader.stalls_at(STALL),
            State::Idle | State::Draining => None,
        }
    }

    pub(super) fn deadlines(&self) -> [Option<Instant>; 2] {
        [self.gives_up_at(), self.recovery.deadline().or(Some(self.listens_until))]
    }
}
