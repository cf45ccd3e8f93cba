//! A request is a message for one station, and a reply is what comes back.

use std::time::Duration;

use fieldbench_wire::extension::{Command, variable};
use fieldbench_wire::frame::TEXT0;
use fieldbench_wire::{Instant, adam, route, scpi};

use super::Unsendable;
use crate::base::StationPath;
use crate::base::ascii::printable;

/// How long to wait for a query whose time is not known, by the keywords that start a measurement.
const SLOW_KEYWORDS: [(&str, u64); 11] = [
    ("*TST", 30),
    ("*CAL", 30),
    ("READ", 10),
    ("MEASure", 10),
    ("FETCh", 10),
    ("*OPC", 10),
    ("*WAI", 10),
    ("INITiate", 10),
    ("DIGitize", 10),
    ("AUToscale", 10),
    ("WAVeform", 10),
];

/// The last keywords of the queries that clear or remove what they read.
const CLEARING_KEYWORDS: [&str; 8] =
    ["*ESR", "TER", "EVENt", "ERRor", "NEXT", "ALARm", "REMove", "R"];

/// Tells whether the reply, once given, cannot be had again.
fn clears_what_it_reads(message: &[u8]) -> bool {
    // A counter's overflow flag, and any module's flag for a reset.
    if let [b'$', _, _, b'7', _] | [b'$', _, _, b'5'] = message {
        return true;
    }
    scpi::units(message).any(|unit| {
        let header = scpi::split_header(unit).0.strip_suffix(b"?").unwrap_or_default();
        let last = header.rsplit(|byte| *byte == b':').next().unwrap_or_default();
        CLEARING_KEYWORDS.iter().any(|keyword| scpi::is_keyword(last, keyword))
    })
}

/// The payload's type says whom a message is for, and so in which language it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Payload {
    Instrument,
    Module,
    /// It reads or writes one of a node's variables.
    Variable,
    /// It is a PING or a `NODE` command.
    Node,
}

impl Payload {
    /// People and descriptions write messages as plain text, so the text has to tell.
    fn of(message: &[u8]) -> Self {
        if adam::is_request(message) {
            Self::Module
        } else if message.is_empty() || Command::parse(message).is_some() {
            Self::Node
        } else if variable::Request::parse(message).is_some() {
            Self::Variable
        } else {
            Self::Instrument
        }
    }
}

/// A request is a message for one station, with what is known about its reply.
#[derive(Clone, Debug)]
pub struct Request {
    pub(crate) message: Vec<u8>,
    pub(super) payload: Payload,
    pub(crate) has_reply: bool,
    pub(super) takes: Option<Duration>,
    pub(super) limit: Option<Duration>,
    pub(super) long: bool,
    /// It may be sent again.
    pub(super) harmless: bool,
    /// Asking clears what it reads.
    pub(crate) clears: bool,
    pub(super) leaves_settings: bool,
    pub(super) yields: bool,
    /// It switches outputs off, so nothing that could fail is done before it is sent.
    pub(super) is_urgent: bool,
    /// The bytes in a reply that has no terminator; 0 if that is not known.
    pub(super) length: usize,
}

impl Request {
    /// How long a query for a setting, an identity or an error takes.
    pub(crate) const PROMPT: Duration = Duration::from_millis(30);

    /// Makes a request of which nothing is known: its reply may be slow or long, and it is never
    /// sent twice. It has a reply if it is a query.
    pub fn new(message: impl Into<Vec<u8>>) -> Self {
        let message = message.into();
        let for_station =
            route::Route::parse(&message).map_or(message.as_slice(), |route| route.message);
        let has_reply = route::function_for(for_station) != TEXT0;
        Self {
            clears: clears_what_it_reads(for_station),
            payload: Payload::of(&message),
            message,
            has_reply,
            takes: None,
            limit: None,
            long: false,
            harmless: false,
            leaves_settings: false,
            yields: false,
            is_urgent: false,
            length: 0,
        }
    }

    /// A query that changes nothing and is answered in a few characters after about `takes`.
    pub(crate) fn reading(message: impl Into<Vec<u8>>, takes: Duration) -> Self {
        let request = Self::new(message).taking(takes).leaving_settings();
        Self { has_reply: true, harmless: !request.clears, ..request }
    }

    /// A [`reading`](Self::reading) that needs no measuring.
    pub(crate) fn lookup(message: impl Into<Vec<u8>>) -> Self {
        Self::reading(message, Self::PROMPT)
    }

    /// Keeps only the last `length` bytes of the message, which follow its path.
    pub(crate) fn without_path(mut self, length: usize) -> Self {
        self.message.drain(..self.message.len().saturating_sub(length));
        Self { payload: Payload::of(&self.message), ..self }
    }

    /// Refuses anything but exactly one message.
    pub(super) fn check_whole(&self, path: &StationPath) -> Result<(), Unsendable> {
        let is_one_message = match self.payload {
            Payload::Module => !self.message.iter().any(u8::is_ascii_control),
            _ => scpi::is_one_message(&self.message),
        };
        if self.message.is_empty() && path.is_empty() {
            return Err(Unsendable::Empty);
        }
        if is_one_message { Ok(()) } else { Err(Unsendable::NotOneMessage) }
    }

    /// Tells whether a reply will be waited for.
    pub fn has_reply(&self) -> bool {
        self.has_reply
    }

    /// Marks it as answered although it has no question mark, as in many a maker's own language.
    pub fn expecting_reply(self) -> Self {
        Self { has_reply: true, ..self }
    }

    /// Marks it as harmless to send twice.
    pub(crate) fn repeatable(self) -> Self {
        Self { harmless: true, clears: false, ..self }
    }

    /// Marks a long command as one that switching outputs off may cut short, as it does any query.
    pub(crate) fn yielding_to_safety(self) -> Self {
        Self { yields: true, ..self }
    }

    pub(crate) fn urgently(self) -> Self {
        Self { is_urgent: true, ..self }
    }

    pub(crate) fn with_reply_length(self, length: usize) -> Self {
        Self { length, ..self }
    }

    /// If `clears`, asking clears what it reads, so a lost reply is not asked for again.
    pub(crate) fn clearing(self, clears: bool) -> Self {
        Self { harmless: self.harmless && !clears, clears: self.clears || clears, ..self }
    }

    pub(crate) fn is_harmless(&self) -> bool {
        self.harmless
    }

    pub(super) fn asks_identity(&self) -> bool {
        self.has_reply && self.message.trim_ascii().eq_ignore_ascii_case(b"*IDN?")
    }

    /// Marks it as changing none of the instrument's settings.
    pub(crate) fn leaving_settings(self) -> Self {
        Self { leaves_settings: true, ..self }
    }

    /// Says how long the instrument usually needs before it replies.
    pub(crate) fn taking(self, takes: Duration) -> Self {
        Self { takes: Some(takes), ..self }
    }

    /// Waits this long for the instrument, whatever it usually needs.
    pub fn waiting_at_most(self, limit: Duration) -> Self {
        Self { limit: Some(limit), ..self }
    }

    /// Allows for a reply that is a block, or longer than a frame.
    pub fn with_long_reply(self) -> Self {
        Self { long: true, ..self }
    }

    /// Gives a time to allow, if its keywords suggest a measurement or other slow work.
    pub(crate) fn sounds_slow(&self) -> Option<Duration> {
        let keywords = scpi::units(&self.message)
            .flat_map(|unit| scpi::split_header(unit).0.split(|byte| matches!(byte, b':' | b'?')));
        let seconds = keywords.filter_map(|word| {
            SLOW_KEYWORDS
                .iter()
                .find(|(keyword, _)| scpi::is_keyword(word, keyword))
                .map(|slow| slow.1)
        });
        seconds.max().map(Duration::from_secs)
    }

    /// How long to wait for the instrument's first byte, on a link with this timeout.
    pub(super) fn patience(&self, timeout: Duration) -> Duration {
        self.limit.unwrap_or_else(|| match self.takes {
            Some(takes) => takes + takes / 2 + timeout,
            None => self.sounds_slow().unwrap_or_default().max(timeout),
        })
    }
}

/// A reply is what a station gave in answer to a request.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reply {
    /// Without the terminator. Empty for a command.
    pub bytes: Vec<u8>,
    /// When the instrument began to reply, which is when it had finished measuring.
    pub(crate) measured_at: Instant,
}

impl Reply {
    /// Gives the reply for display, with bytes that are not printable ASCII escaped.
    pub fn text(&self) -> String {
        printable(&self.bytes)
    }
}

/// A transfer says how much of a long message or reply has been carried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transfer {
    pub bytes_done: usize,
    /// `None` until the length is known.
    pub bytes_in_all: Option<usize>,
}
