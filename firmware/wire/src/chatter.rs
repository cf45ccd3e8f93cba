//! Telling a reply from the other lines that instruments send: prompts, acknowledgements, empty
//! lines, padding and banners. The host and the instrument slave both go by these rules.
//!
//! The first time that a kind of message is sent, its reply is not trusted until the line has gone
//! quiet. A kind that has once brought nothing else is not listened after again, until a line comes
//! that nobody asked for.

use crate::{reply, scpi};

const ACKNOWLEDGEMENTS: &str = "OK OK! ACK DONE *";

/// What a line is, by its text alone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum LineKind {
    #[default]
    Empty,
    /// Like `=>` or `SCPI>`: the instrument has no more to say.
    Prompt,
    /// The prompts `?>` and `!>`: the message was not carried out.
    Refusal,
    /// Like `OK`. It is the reply only if nothing better comes.
    Acknowledgement,
    /// Text with no number in it.
    Words,
    /// One or two digits, which may be a reply or a status before one.
    Code,
    Data,
}

/// The line without the blanks and the framing or flow control characters around it. NUL stays,
/// since that is also how a damaged character arrives.
pub fn without_padding(mut line: &[u8]) -> &[u8] {
    let is_padding = |byte: &u8| matches!(byte, 0x02 | 0x03 | 0x06 | 0x11 | 0x13 | b'\t' | b' ');
    loop {
        line = match line {
            [first, rest @ ..] if is_padding(first) => rest,
            [rest @ .., last] if is_padding(last) => rest,
            _ => return line,
        };
    }
}

impl LineKind {
    pub fn of(line: &[u8]) -> Self {
        let line = without_padding(line);
        // An overload or an error says as much as a number does.
        let has_value = reply::tokens(line).any(|token| token.kind != reply::Kind::Word);
        match line {
            [] => Self::Empty,
            b"?>" | b"!>" => Self::Refusal,
            [first, .., b'>'] if *first != b'<' && !has_value => Self::Prompt,
            b">" => Self::Prompt,
            _ if reply::is_among(line, ACKNOWLEDGEMENTS) => Self::Acknowledgement,
            [_] | [_, _] if has_value => Self::Code,
            _ if has_value || line.iter().any(u8::is_ascii_control) => Self::Data,
            _ => Self::Words,
        }
    }

    /// Whether such a line is a reply as soon as it comes.
    pub fn is_reply(self) -> bool {
        self >= Self::Words
    }
}

/// The lines that have followed one message.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    best: LineKind,
    runner_up: LineKind,
}

impl Tally {
    /// Tells whether this line is a likelier reply than any before it.
    pub fn push(&mut self, kind: LineKind) -> bool {
        let is_best = kind > self.best;
        self.runner_up = self.runner_up.max(kind.min(self.best));
        self.best = self.best.max(kind);
        is_best
    }

    /// The kind of the likeliest reply.
    pub fn best(self) -> LineKind {
        self.best
    }

    /// The kind of the likeliest among the other lines.
    pub fn runner_up(self) -> LineKind {
        self.runner_up
    }

    /// Whether two lines could each be the reply. Only mere words give way to data.
    pub fn is_ambiguous(self) -> bool {
        self.runner_up.is_reply()
            && (self.best, self.runner_up) != (LineKind::Data, LineKind::Words)
    }
}

/// Whether the line has the form of a reply to `*IDN?`: a maker, a model, a serial number and a
/// version, and in some makers' replies more.
pub fn is_identity(line: &[u8]) -> bool {
    let line = line.strip_prefix(b"\"").unwrap_or(line);
    let is_reading = |element: &[u8]| matches!(element, [b'+' | b'-', ..]);
    line.first().is_some_and(u8::is_ascii_alphabetic)
        && line.iter().all(|byte| (b' '..=b'~').contains(byte))
        && scpi::elements(line).count() >= 4
        && !scpi::elements(line).nth(1).is_some_and(is_reading)
}

/// What messages of one kind have in common: the letters of their first header.
pub fn message_kind(message: &[u8]) -> u32 {
    let header = message.iter().take(64).take_while(|byte| **byte != b' ');
    let letters = header.filter(|byte| byte.is_ascii_alphabetic());
    letters.fold(0, |hash, letter| hash.wrapping_mul(31).wrapping_add(u32::from(letter & 0x1F)))
}
