use std::time::Duration;

use fieldbench_wire::frame::TEXT0;
use fieldbench_wire::{Instant, route, scpi};

use crate::ascii::printable;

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

/// A message for one station, with what is known about its reply.
#[derive(Clone, Debug)]
pub struct Request {
    pub(crate) message: Vec<u8>,
    pub(crate) has_reply: bool,
    pub(super) takes: Option<Duration>,
    pub(super) limit: Option<Duration>,
    pub(super) long: bool,
    /// It may be sent again.
    pub(super) harmless: bool,
    pub(super) leaves_settings: bool,
    pub(super) yields: bool,
}

impl Request {
    /// How long a query for a setting, an identity or an error takes.
    pub(crate) const PROMPT: Duration = Duration::from_millis(30);

    /// A message of which nothing is known: its reply may be slow or long, and it is never sent
    /// twice. It has a reply if it is a query.
    pub fn new(message: impl Into<Vec<u8>>) -> Self {
        let message = message.into();
        let for_station =
            route::Route::parse(&message).map_or(message.as_slice(), |route| route.message);
        let has_reply = route::function_for(for_station) != TEXT0;
        Self {
            message,
            has_reply,
            takes: None,
            limit: None,
            long: false,
            harmless: false,
            leaves_settings: false,
            yields: false,
        }
    }

    /// A query that changes nothing and is answered in a few characters after about `takes`.
    pub(crate) fn reading(message: impl Into<Vec<u8>>, takes: Duration) -> Self {
        Self {
            has_reply: true,
            harmless: true,
            ..Self::new(message).taking(takes).leaving_settings()
        }
    }

    /// A [`reading`](Self::reading) that needs no measuring.
    pub(crate) fn lookup(message: impl Into<Vec<u8>>) -> Self {
        Self::reading(message, Self::PROMPT)
    }

    pub fn has_reply(&self) -> bool {
        self.has_reply
    }

    /// It is answered although it has no question mark, as in many a maker's own language.
    pub fn expecting_reply(self) -> Self {
        Self { has_reply: true, ..self }
    }

    /// Sending it twice does no harm.
    pub(crate) fn repeatable(self) -> Self {
        Self { harmless: true, ..self }
    }

    /// A long command that switching outputs off may cut short, as it does any query.
    pub(crate) fn yielding_to_safety(self) -> Self {
        Self { yields: true, ..self }
    }

    /// It changes none of the instrument's settings.
    pub(crate) fn leaving_settings(self) -> Self {
        Self { leaves_settings: true, ..self }
    }

    /// The instrument usually needs this long before it replies.
    pub(crate) fn taking(self, takes: Duration) -> Self {
        Self { takes: Some(takes), ..self }
    }

    /// Waits this long for the instrument, whatever it usually needs.
    pub fn waiting_at_most(self, limit: Duration) -> Self {
        Self { limit: Some(limit), ..self }
    }

    /// The reply may be a block, or longer than a frame.
    pub fn with_long_reply(self) -> Self {
        Self { long: true, ..self }
    }

    /// Whether its keywords suggest a measurement or other slow work.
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

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reply {
    /// Without the terminator. Empty for a command.
    pub bytes: Vec<u8>,
    /// When the instrument began to reply, which is when it had finished measuring.
    pub(crate) measured_at: Instant,
}

impl Reply {
    /// For showing: bytes that are not printable ASCII are escaped.
    pub fn text(&self) -> String {
        printable(&self.bytes)
    }
}

/// How far a long transfer has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transfer {
    pub bytes_done: usize,
    /// `None` until the length is known.
    pub bytes_in_all: Option<usize>,
}
