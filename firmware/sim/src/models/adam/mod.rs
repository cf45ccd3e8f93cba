//! Advantech ADAM-4000 modules: the framing and the commands that all of them share.

mod analog_inputs;
mod analog_output;
mod counters;
mod digital_port;

use std::time::Duration;

use fieldbench_node::LineError;
use fieldbench_wire::{Instant, adam};

pub(super) use analog_inputs::AnalogInputs;
pub(super) use analog_output::AnalogOutput;
pub(super) use counters::Counters;
pub(super) use digital_port::DigitalPort;

use super::history::History;
use super::outbox::Outbox;
use super::{Model, ModuleSettings};
use crate::device::Device;

const TURNAROUND: Duration = Duration::from_millis(3);
const BAUD_9600: u8 = 0x06;
const CHECKSUM_BIT: u8 = 0x40;

/// The `TT` and `FF` fields of a configuration, without the checksum switch.
#[derive(Clone, Copy)]
pub(super) struct Configuration {
    range: u8,
    format: u8,
}

/// A request's lead character, and what follows its address.
type Request<'a> = (u8, &'a [u8]);

pub(super) enum Answer {
    /// `!`, the address, and this.
    Accepted(String),
    /// `!` and this.
    Unaddressed(String),
    /// `>` and this.
    Data(String),
    Invalid,
}

impl Answer {
    const DONE: Self = Self::Accepted(String::new());

    fn flag(set: bool) -> Self {
        Self::Accepted(u8::from(set).to_string())
    }
}

/// What one kind of module adds. `None` is the silence that follows a syntax error.
pub(super) trait Kind: 'static {
    /// How long it is deaf after a new configuration.
    const RECONFIGURING: Duration;

    fn configuration(&self) -> Configuration;

    /// Tells whether the configuration is valid, and was taken.
    fn configure(&mut self, configuration: Configuration, now: Instant) -> bool;

    /// The requests that change nothing.
    fn report(&self, request: Request, now: Instant) -> Option<Answer>;

    fn execute(&mut self, request: Request, now: Instant) -> Option<Answer>;

    /// Synchronised sampling.
    fn latch(&mut self) {}

    fn power_on(&mut self, now: Instant);
}

/// Exactly `digits` hexadecimal digits.
fn hex(text: &[u8], digits: usize) -> Option<u32> {
    let fits = text.len() == digits && text.iter().all(u8::is_ascii_hexdigit);
    u32::from_str_radix(str::from_utf8(text).ok().filter(|_| fits)?, 16).ok()
}

struct Module<K> {
    model: Model,
    settings: ModuleSettings,
    kind: K,
    line: Vec<u8>,
    outbox: Outbox,
    deaf_until: Instant,
    history: History,
}

pub(super) fn device(model: Model, settings: ModuleSettings, kind: impl Kind) -> Box<dyn Device> {
    let (line, outbox, history) = Default::default();
    Box::new(Module { model, settings, kind, line, outbox, deaf_until: Instant::ZERO, history })
}

impl<K: Kind> Module<K> {
    fn addressed<'a>(&self, text: &'a [u8]) -> Option<Request<'a>> {
        let [lead, _, _, command @ ..] = text else { return None };
        (adam::check_request(text) == Ok(Some(self.settings.address))).then_some((*lead, command))
    }

    fn checksum_bit(&self) -> u8 {
        if self.settings.checksum { CHECKSUM_BIT } else { 0 }
    }

    fn report(&self, request: Request, now: Instant) -> Option<Answer> {
        let Configuration { range, format } = self.kind.configuration();
        let format = format | self.checksum_bit();
        Some(Answer::Accepted(match request {
            (b'$', b"2") => format!("{range:02X}{BAUD_9600:02X}{format:02X}"),
            (b'$', b"M") => self.model.name().to_owned(),
            (b'$', b"F") => "A1.04".to_owned(),
            _ => return self.kind.report(request, now),
        }))
    }

    /// The baud rate and the checksum switch are locked, as INIT* is not grounded.
    fn reconfigure(&mut self, fields: &[u8], now: Instant) -> Option<Answer> {
        let [address, range, baud, format] = hex(fields, 8)?.to_be_bytes();
        let same_line = baud == BAUD_9600 && format & CHECKSUM_BIT == self.checksum_bit();
        let configuration = Configuration { range, format: format & !CHECKSUM_BIT };
        if !(same_line && self.kind.configure(configuration, now)) {
            return Some(Answer::Invalid);
        }
        self.settings.address = address;
        self.deaf_until = now + K::RECONFIGURING;
        Some(Answer::DONE)
    }

    fn spell(&self, answer: Answer) -> String {
        let address = self.settings.address;
        match answer {
            Answer::Accepted(data) => format!("!{address:02X}{data}"),
            Answer::Unaddressed(data) => format!("!{data}"),
            Answer::Data(data) => format!(">{data}"),
            Answer::Invalid => format!("?{address:02X}"),
        }
    }

    fn respond(&mut self, line: &[u8], now: Instant) -> Option<Vec<u8>> {
        let text = if self.settings.checksum { adam::strip_checksum(line)? } else { line };
        let answer = match self.addressed(text)? {
            (b'%', fields) => self.reconfigure(fields, now),
            request => self.report(request, now).or_else(|| self.kind.execute(request, now)),
        }?;
        self.history.record(text);
        let mut reply = self.spell(answer).into_bytes();
        if self.settings.checksum {
            reply.extend(adam::checksum(&reply));
        }
        reply.push(b'\r');
        Some(reply)
    }
}

impl<K: Kind> Device for Module<K> {
    fn receive(&mut self, character: Result<u8, LineError>, now: Instant) {
        self.advance(now);
        // No request holds a NUL, so a damaged one meets silence.
        let byte = character.unwrap_or(0);
        if byte == b'\r' {
            let line = std::mem::take(&mut self.line);
            let listens = now >= self.deaf_until && self.outbox.is_empty();
            if listens && let Some(reply) = self.respond(&line, now) {
                self.outbox.post(&reply, now + TURNAROUND);
            }
        } else if self.line.len() <= adam::MAX_TEXT {
            self.line.push(byte);
        }
        if self.line == adam::SYNC_SAMPLE {
            self.line.clear();
            self.kind.latch();
        }
    }

    fn transmit(&mut self, _dsr: bool, now: Instant) -> Option<u8> {
        self.outbox.next(now)
    }

    fn advance(&mut self, now: Instant) {
        self.outbox.advance(now);
    }

    fn deadline(&self) -> Option<Instant> {
        self.outbox.deadline()
    }

    fn power_cycle(&mut self, now: Instant) {
        self.line.clear();
        self.outbox = Outbox::default();
        self.deaf_until = now;
        self.kind.power_on(now);
    }

    /// Neither the query nor the answer has a checksum.
    fn peek(&mut self, query: &str, now: Instant) -> Option<String> {
        let answer = self.report(self.addressed(query.as_bytes())?, now)?;
        Some(self.spell(answer))
    }

    fn received(&self) -> &[String] {
        self.history.messages()
    }
}
