//! From what the operator typed to the bytes that go on the wire.

use std::time::Duration;

use fieldbench_wire::extension::unsealed;
use fieldbench_wire::frame::{self, Frame, MAX_GAP};
use fieldbench_wire::route::{self, Route, RouteError};
use fieldbench_wire::{adam, scpi, timing};

use super::dissect::whole_frame;
use super::hex::from_hex;
use crate::base::StationPath;
use crate::project::{Link, Mode};
use crate::protocol::with_path;

const MAX_MESSAGE: usize = 32 << 10;
/// Clearly longer than the gap that a station must put up with.
const LONG_GAP: Duration = MAX_GAP.saturating_add(Duration::from_millis(300));

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Framing {
    /// A Modbus ASCII frame whose data is the message's text.
    #[default]
    Modbus,
    /// A Modbus ASCII frame whose data is written in hex. With no function given, that is its first byte.
    ModbusHex,
    /// The text and CR LF.
    Text,
    /// The text, its checksum if the link uses them, and CR.
    Advantech,
    /// Bytes written in hex, with nothing added.
    Hex,
}

impl Framing {
    pub const ALL: &[Self] =
        &[Self::Modbus, Self::ModbusHex, Self::Text, Self::Advantech, Self::Hex];

    /// What a link in this mode speaks.
    pub fn of(mode: Mode) -> Self {
        match mode {
            Mode::Modbus => Self::Modbus,
            Mode::Scpi | Mode::Direct => Self::Text,
            Mode::Adam => Self::Advantech,
        }
    }

    /// As the command line spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Modbus => "modbus",
            Self::ModbusHex => "modbus-hex",
            Self::Text => "text",
            Self::Advantech => "advantech",
            Self::Hex => "hex",
        }
    }

    pub fn is_modbus(self) -> bool {
        matches!(self, Self::Modbus | Self::ModbusHex)
    }
}

/// Damage done to a frame on purpose. A sound station ignores such a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Flaw {
    WrongLrc,
    /// The LRC's last digit and CR LF are left off.
    CutShort,
    /// A `G` stands for a digit of the function.
    BadCharacter,
    /// The line rests for 1.3 s after the function.
    LongGap,
}

impl Flaw {
    pub const ALL: &[Self] = &[Self::WrongLrc, Self::CutShort, Self::BadCharacter, Self::LongGap];

    /// As the command line spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::WrongLrc => "wrong-lrc",
            Self::CutShort => "cut-short",
            Self::BadCharacter => "bad-character",
            Self::LongGap => "long-gap",
        }
    }
}

/// What is wrong with something that the operator typed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Mistake {
    #[error("\"{0}\" is not hex; write each byte as two digits, like 00 6B")]
    NotHex(String),
    #[error(
        "a frame needs an address; choose a station, or start the message with a path like :dev2:"
    )]
    NoAddress,
    #[error("give a function, or start the data with it, like 03 006B 0003")]
    NoFunction,
    #[error("there is nothing to send")]
    Empty,
    #[error("a frame holds 252 bytes of data, its path included, and this has {0}")]
    TooLongForFrame(usize),
    #[error("a message is at most 32 KiB")]
    TooLong,
    #[error("only a Modbus frame can be damaged on purpose")]
    NoFrameToDamage,
    #[error("it holds 8-bit bytes, which a 7-bit line would damage")]
    EightBitBytes,
    #[error(transparent)]
    Route(RouteError),
    #[error("write a pause like: wait 500ms")]
    BadWait,
    #[error(
        "write an answer like: 3 006B0003 => 06 022B 0000 0064, or: 1 \"*IDN?\" => \"ACME,X1\""
    )]
    BadAnswer,
    #[error("line {0}: {1}")]
    OnLine(usize, Box<Mistake>),
}

/// One message, and how to send it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transaction {
    /// The node that it goes to. A `DEV` path at the start of a text message goes on from there.
    pub path: StationPath,
    pub framing: Framing,
    /// For a frame. With none, text chooses its own: TEXT1 for a query, PING for nothing, else TEXT0.
    pub function: Option<u8>,
    pub message: String,
    pub flaw: Option<Flaw>,
    /// The wait for the start of the answer. With none, it follows from the link and the path.
    pub timeout: Option<Duration>,
}

/// A message as it arrives at the end of its path.
pub(super) struct Target {
    pub(super) path: StationPath,
    pub(super) message: Vec<u8>,
}

/// A transaction that is ready for the wire.
pub(super) struct Composed {
    pub(super) bytes: Vec<u8>,
    pub(super) rest: Option<(usize, Duration)>,
    /// The frame as it was before any damage.
    pub(super) frame: Option<Frame>,
    /// `None` unless the bytes are exactly one message in the link's own language.
    pub(super) target: Option<Target>,
    pub(super) wait: Duration,
}

impl Transaction {
    /// Finds what would keep it from being sent on this link, other than a ceiling.
    pub(crate) fn check(&self, link: &Link) -> Result<(), Mistake> {
        self.compose(link).map(drop)
    }

    pub(super) fn compose(&self, link: &Link) -> Result<Composed, Mistake> {
        if self.message.len() > MAX_MESSAGE {
            return Err(Mistake::TooLong);
        }
        let sound = self.sound_bytes(link)?;
        if !sound.is_ascii() && !link.carries_eight_bits() {
            return Err(Mistake::EightBitBytes);
        }
        let (frame, target) = (whole_frame(&sound), target_of(&sound, link));
        let levels = target.as_ref().map_or(0, |target| target.path.len());
        let levels = levels + usize::from(link.abilities().has_system_master);
        let usual = timing::answer_wait(link.timeout, levels, sound.len() / 2, link.line);
        let wait = self.timeout.unwrap_or(usual);
        let (bytes, rest) = match (self.flaw, &frame) {
            (None, _) => (sound, None),
            (Some(flaw), Some(_)) => damaged(sound, flaw),
            (Some(_), None) => return Err(Mistake::NoFrameToDamage),
        };
        Ok(Composed { bytes, rest, frame, target, wait })
    }

    fn sound_bytes(&self, link: &Link) -> Result<Vec<u8>, Mistake> {
        let text = self.message.as_bytes();
        match self.framing {
            Framing::Modbus => {
                let route = Route::parse(text).map_err(Mistake::Route)?;
                let function = self.function.unwrap_or(route.function());
                framed(&[&self.path[..], &route.hops].concat(), function, route.message)
            }
            Framing::ModbusHex => {
                let bytes = from_hex(&self.message)?;
                match (self.function, bytes.split_first()) {
                    (Some(function), _) => framed(&self.path, function, &bytes),
                    (None, Some((function, data))) => framed(&self.path, *function, data),
                    (None, None) => Err(Mistake::NoFunction),
                }
            }
            Framing::Text if text.is_empty() && self.path.is_empty() => Err(Mistake::Empty),
            Framing::Text => Ok([&with_path(&self.path, text), b"\r\n".as_slice()].concat()),
            Framing::Advantech if text.is_empty() => Err(Mistake::Empty),
            Framing::Advantech if link.root.checksum && adam::has_reply(text) => {
                Ok([text, &adam::checksum(text), b"\r"].concat())
            }
            Framing::Advantech => Ok([text, b"\r"].concat()),
            Framing::Hex => Some(from_hex(&self.message)?)
                .filter(|bytes| !bytes.is_empty())
                .ok_or(Mistake::Empty),
        }
    }
}

fn framed(path: &[u8], function: u8, message: &[u8]) -> Result<Vec<u8>, Mistake> {
    let (&address, below) = path.split_first().ok_or(Mistake::NoAddress)?;
    let data = with_path(below, message);
    let frame = Frame::new(address, function, &data);
    Ok(frame.map_err(|_| Mistake::TooLongForFrame(data.len()))?.encode().collect())
}

fn damaged(mut frame: Vec<u8>, flaw: Flaw) -> (Vec<u8>, Option<(usize, Duration)>) {
    const AFTER_FUNCTION: usize = ":AAFF".len();
    let last_digit = frame.len().saturating_sub("C\r\n".len());
    let mut replace = |index: usize, by: fn(u8) -> u8| {
        if let Some(character) = frame.get_mut(index) {
            *character = by(*character);
        }
    };
    match flaw {
        Flaw::WrongLrc => replace(last_digit, |digit| if digit == b'0' { b'1' } else { b'0' }),
        Flaw::BadCharacter => replace(AFTER_FUNCTION - 1, |_| b'G'),
        Flaw::CutShort => frame.truncate(last_digit),
        Flaw::LongGap => return (frame, Some((AFTER_FUNCTION, LONG_GAP))),
    }
    (frame, None)
}

fn routed(first: &[u8], text: &[u8]) -> Option<Target> {
    let route = Route::parse(unsealed(text).unwrap_or(text)).ok()?;
    let path: StationPath = [first, &route.hops].concat().as_slice().into();
    let is_past_broadcast = path.iter().rev().skip(1).any(|hop| *hop == frame::BROADCAST);
    (!is_past_broadcast).then(|| Target { path, message: route.message.to_vec() })
}

/// Where a frame or a routed line is going.
pub(super) fn path_in(bytes: &[u8]) -> Option<StationPath> {
    let target = match whole_frame(bytes) {
        Some(frame) => routed(&[frame.address], &frame.data),
        None => routed(&[], bytes.trim_ascii_end()),
    };
    Some(target?.path)
}

/// Where the link's equipment will take these bytes, whichever framing made them.
fn target_of(bytes: &[u8], link: &Link) -> Option<Target> {
    let here = |text: &[u8]| Target { path: StationPath::default(), message: text.to_vec() };
    let line = || {
        let line = bytes.strip_suffix(b"\n").map(scpi::without_cr)?;
        (adam::is_request(line) && !line.contains(&b'\n') || scpi::is_one_message(line))
            .then_some(line)
    };
    match link.mode {
        Mode::Modbus => whole_frame(bytes).and_then(|frame| routed(&[frame.address], &frame.data)),
        Mode::Scpi => routed(&[], line()?),
        Mode::Direct => line().map(here),
        Mode::Adam => {
            let text = bytes.strip_suffix(b"\r")?;
            let has_checksum = link.root.checksum && adam::has_reply(text);
            let text = if has_checksum { adam::strip_checksum(text)? } else { text };
            adam::check_request(text).is_ok().then(|| here(text))
        }
    }
}

impl Target {
    /// A PING, or nothing but SCPI queries.
    pub(super) fn only_asks(&self) -> bool {
        let is_query = |unit| scpi::is_query(unit) && !is_for_node(unit);
        self.message.is_empty()
            || !adam::is_request(&self.message) && scpi::units(&self.message).all(is_query)
    }

    pub(super) fn has_reply(&self) -> bool {
        route::function_for(&self.message) != frame::TEXT0
    }
}

/// The tunnel and the `NODE` commands are spelled as queries, but can change anything.
fn is_for_node(unit: &[u8]) -> bool {
    let mut words = scpi::split_header(unit).0.split(|byte| matches!(byte, b':' | b'?'));
    let first = words.find(|word| !word.is_empty()).unwrap_or_default();
    first.eq_ignore_ascii_case(b"SND") || first.eq_ignore_ascii_case(b"NODE")
}
