//! What the operator typed is composed here into the bytes that go on the wire.

use std::time::Duration;

use fieldbench_wire::frame::{Frame, MAX_GAP};
use fieldbench_wire::route::Route;
use fieldbench_wire::{adam, timing};

use super::Mistake;
use super::hex::from_hex;
use crate::base::{StationPath, named_enum};
use crate::project::Link;
use crate::protocol::{Framing, Target, factory, whole_frame, with_path};

const MAX_MESSAGE: usize = 32 << 10;
/// Clearly longer than the gap that a station must put up with.
const LONG_GAP: Duration = MAX_GAP.saturating_add(Duration::from_millis(300));

named_enum! {
    /// A flaw is damage done to a frame on purpose. A sound station ignores such a frame.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    #[non_exhaustive]
    pub enum Flaw {
        WrongLrc = "wrong-lrc",
        /// The LRC's last digit and CR LF are left off.
        CutShort = "cut-short",
        /// A `G` stands for a digit of the function.
        BadCharacter = "bad-character",
        /// The line rests for 1.3 s after the function.
        LongGap = "long-gap",
    }
}

/// A transaction is one message that the operator has composed, and how to send it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transaction {
    /// The node that it goes to. A `DEV` path at the start of a text message goes on from there.
    pub path: StationPath,
    pub framing: Framing,
    /// A frame's function. With none, it is TEXT1 for a query, PING for no text, and else TEXT0.
    pub function: Option<u8>,
    pub message: String,
    pub flaw: Option<Flaw>,
    /// The wait for the start of the answer. With none, it follows from the link and the path.
    pub timeout: Option<Duration>,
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
    /// Fails for what would keep it from being sent on this link, other than a ceiling.
    pub(super) fn compose(&self, link: &Link) -> Result<Composed, Mistake> {
        if self.message.len() > MAX_MESSAGE {
            return Err(Mistake::TooLong);
        }
        let sound = self.sound_bytes(link)?;
        if !sound.is_ascii() && !link.carries_eight_bits() {
            return Err(Mistake::EightBitBytes);
        }
        let (frame, target) = (whole_frame(&sound), (factory(link.mode).target_of)(&sound, link));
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
