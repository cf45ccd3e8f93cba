//! Other makers' ways of answering, laid over any simulated instrument.

use std::collections::VecDeque;
use std::time::Duration;

use fieldbench_node::LineError;
use fieldbench_wire::Instant;

use crate::device::Device;

const ANSWERS_KEPT: usize = 10_000;

/// What an instrument sends beside its replies, and how it writes its readings. The default is none
/// of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Habits {
    /// A line that follows each command, like `OK`, and how much later.
    pub acknowledgement: Option<(&'static str, Duration)>,
    /// Bytes that follow each reply and each command, like `=>` with its line end.
    pub prompt: &'static str,
    /// What replaces a reply's line end. It may add empty lines or padding.
    pub line_end: &'static str,
    /// A line that it prints when it is switched on, and how long it is deaf before that.
    pub banner: Option<(&'static str, Duration)>,
    /// What stands before each reading.
    pub header: &'static str,
    /// Readings are in thousandths, with a unit like `mV`.
    pub states_units: bool,
}

/// A reply as the instrument made it, before its habits and the wire had their way.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Answer {
    pub at: Instant,
    /// The last request before it, `*IDN?` and `*OPC?` aside.
    pub request: String,
    pub reply: String,
}

pub(crate) struct WithHabits {
    inner: Box<dyn Device>,
    habits: Habits,
    message: String,
    request: String,
    reply: Vec<u8>,
    /// Each byte with the time before which it is not sent.
    outbox: VecDeque<(Instant, u8)>,
    deaf_until: Instant,
    answers: VecDeque<Answer>,
    now: Instant,
}

impl WithHabits {
    pub(crate) fn new(inner: Box<dyn Device>, habits: Habits, now: Instant) -> Self {
        Self {
            inner,
            habits,
            message: String::new(),
            request: String::new(),
            reply: Vec::new(),
            outbox: VecDeque::new(),
            deaf_until: now,
            answers: VecDeque::new(),
            now,
        }
    }

    fn say(&mut self, text: &str, at: Instant) {
        self.outbox.extend(text.bytes().map(|byte| (at, byte)));
    }

    fn say_line(&mut self, line: &str, at: Instant) {
        let end = if self.habits.line_end.is_empty() { "\r\n" } else { self.habits.line_end };
        self.say(&[line, end].concat(), at);
    }

    fn end_message(&mut self, now: Instant) {
        let message = std::mem::take(&mut self.message);
        if message.contains(['?', '#', '$']) {
            if !matches!(message.as_str(), "*IDN?" | "*OPC?") {
                self.request = message;
            }
        } else if !message.is_empty() {
            if let Some((word, delay)) = self.habits.acknowledgement {
                self.say_line(word, now + delay);
            }
            self.say(self.habits.prompt, now);
        }
    }

    /// A reading in the instrument's own spelling. Other replies stay as they are.
    fn spelled(&mut self, reply: &str, now: Instant) -> Option<String> {
        let is_reading = self.request.starts_with("READ") || self.request.starts_with("MEAS");
        let (digits, exponent) = reply.split_once('E').filter(|_| is_reading)?;
        let (header, exponent) = (self.habits.header, exponent.parse::<i32>().ok()?);
        if !self.habits.states_units || exponent > 30 {
            return Some(format!("{header}{reply}"));
        }
        let function = self.inner.peek("CONF?", now).unwrap_or_else(|| self.request.clone());
        let unit =
            [("RES", "Ohm"), ("CURR", "A")].into_iter().find(|known| function.contains(known.0));
        Some(format!(
            "{header}{digits}E{:+03} m{}",
            exponent + 3,
            unit.map_or("V", |known| known.1)
        ))
    }

    fn end_reply(&mut self, now: Instant) {
        let whole = String::from_utf8_lossy(&std::mem::take(&mut self.reply)).into_owned();
        let reply = whole.trim_end();
        let line = self.spelled(reply, now).unwrap_or_else(|| reply.into());
        let end = if self.habits.line_end.is_empty() {
            &whole[reply.len()..]
        } else {
            self.habits.line_end
        };
        self.say(&[&line, end, self.habits.prompt].concat(), now);
        if self.answers.len() == ANSWERS_KEPT {
            self.answers.pop_front();
        }
        self.answers.push_back(Answer {
            at: now,
            request: self.request.clone(),
            reply: reply.into(),
        });
    }
}

impl Device for WithHabits {
    fn receive(&mut self, character: Result<u8, LineError>, now: Instant) {
        self.now = now;
        if now < self.deaf_until {
            return;
        }
        self.inner.receive(character, now);
        match character {
            Ok(b'\r' | b'\n') => self.end_message(now),
            Ok(0x03) => self.message.clear(),
            Ok(byte) => self.message.push(char::from(byte)),
            Err(LineError) => {}
        }
    }

    fn transmit(&mut self, dsr: bool, now: Instant) -> Option<u8> {
        self.now = now;
        while let Some(byte) = self.inner.transmit(dsr, now) {
            self.reply.push(byte);
        }
        if matches!(self.reply.last(), Some(b'\r' | b'\n')) {
            self.end_reply(now);
        }
        self.outbox.pop_front_if(|(at, _)| *at <= now).map(|(_, byte)| byte)
    }

    fn set_dsr(&mut self, high: bool) {
        self.inner.set_dsr(high);
    }

    fn needs_two_stop_bits(&self) -> bool {
        self.inner.needs_two_stop_bits()
    }

    fn dtr(&self) -> bool {
        self.inner.dtr()
    }

    fn advance(&mut self, now: Instant) {
        self.now = now;
        self.inner.advance(now);
    }

    fn deadline(&self) -> Option<Instant> {
        let held = self.outbox.front().map(|(at, _)| *at).filter(|at| *at > self.now);
        held.into_iter().chain(self.inner.deadline()).min()
    }

    fn power_cycle(&mut self, now: Instant) {
        self.now = now;
        self.inner.power_cycle(now);
        (self.message, self.reply, self.outbox) = Default::default();
        if let Some((banner, starting)) = self.habits.banner {
            self.deaf_until = now + starting;
            self.say_line(banner, self.deaf_until);
        }
    }

    fn peek(&mut self, query: &str, now: Instant) -> Option<String> {
        self.inner.peek(query, now)
    }

    fn is_remote(&self) -> bool {
        self.inner.is_remote()
    }

    fn received(&self) -> &[String] {
        self.inner.received()
    }

    fn take_answers(&mut self) -> Vec<Answer> {
        self.answers.drain(..).collect()
    }
}
