//! Modbus ASCII frames: `:`, then address, function, data and LRC in hex, then CR LF.

use core::time::Duration;

use crate::{Exception, Instant};

pub const TEXT0: u8 = 0;
pub const TEXT1: u8 = 1;
pub const PING: u8 = 2;
const EXCEPTION_BIT: u8 = 0x80;

pub const BROADCAST: u8 = 0;
pub const LAST_ADDRESS: u8 = 247;
pub const MAX_DATA: usize = 252;
/// The longest pause allowed between two characters of a frame.
pub const MAX_GAP: Duration = Duration::from_secs(1);

/// Address, function and LRC.
const ENVELOPE_BYTES: usize = 3;

pub type Data = heapless::Vec<u8, MAX_DATA>;

/// Characters on the line for a frame with this much data.
pub const fn encoded_len(data_len: usize) -> usize {
    1 + 2 * (ENVELOPE_BYTES + data_len) + 2
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    pub address: u8,
    pub function: u8,
    pub data: Data,
}

impl Frame {
    /// Fails with [`Exception::TooLong`] above [`MAX_DATA`] bytes.
    pub fn new(address: u8, function: u8, data: &[u8]) -> Result<Self, Exception> {
        let data = Data::from_slice(data).map_err(|_| Exception::TooLong)?;
        Ok(Self { address, function, data })
    }

    /// The answer to a failed request. [`Exception::Unexplained`] has no code byte.
    pub fn exception(address: u8, function: u8, exception: Exception) -> Self {
        let code = (exception != Exception::Unexplained).then_some(exception.code());
        Self { address, function: function | EXCEPTION_BIT, data: code.into_iter().collect() }
    }

    /// Whether this frame can be the answer, good or bad, to such a request.
    pub fn answers(&self, address: u8, function: u8) -> bool {
        self.address == address && self.function & !EXCEPTION_BIT == function
    }

    /// The reply's data, or the exception it carries.
    pub fn outcome(&self) -> Result<&[u8], Exception> {
        if self.function & EXCEPTION_BIT == 0 {
            return Ok(&self.data);
        }
        Err(Exception::from_code(self.data.first().copied().unwrap_or(0)))
    }

    fn lrc(&self) -> u8 {
        sum(&self.data).wrapping_add(self.address).wrapping_add(self.function).wrapping_neg()
    }

    /// The character at `index` on the line, so that a sender needs no second buffer.
    pub fn character(&self, index: usize) -> Option<u8> {
        let Some(digit) = index.checked_sub(1) else { return Some(b':') };
        let byte = match digit / 2 {
            0 => self.address,
            1 => self.function,
            n if n - 2 < self.data.len() => *self.data.get(n - 2)?,
            n if n - 2 == self.data.len() => self.lrc(),
            n if n - 3 == self.data.len() => return b"\r\n".get(digit % 2).copied(),
            _ => return None,
        };
        hex_pair(byte).get(digit % 2).copied()
    }

    pub fn encode(&self) -> impl Iterator<Item = u8> + '_ {
        (0..).map_while(|index| self.character(index))
    }
}

pub(crate) fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |total, byte| total.wrapping_add(*byte))
}

/// Two upper-case hex digits.
pub fn hex_pair(byte: u8) -> [u8; 2] {
    [byte >> 4, byte & 0xF].map(|nibble| nibble + if nibble < 10 { b'0' } else { b'A' - 10 })
}

/// Upper case only: accepting `a` for `A` would let one flipped bit pass unseen.
pub(crate) fn hex_digit(character: u8) -> Option<u8> {
    match character {
        b'0'..=b'9' => Some(character - b'0'),
        b'A'..=b'F' => Some(character - b'A' + 10),
        _ => None,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FrameError {
    #[error("wrong LRC")]
    BadLrc,
    #[error("bad character in the frame")]
    BadCharacter,
    #[error("frame cut short")]
    CutShort,
    #[error("frame longer than 513 characters")]
    TooLong,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum State {
    #[default]
    Idle,
    HighDigit,
    LowDigit(u8),
    LineFeed,
}

/// Finds frames in a stream of characters. Every colon starts a new frame.
#[derive(Clone, Debug, Default)]
pub struct Decoder {
    state: State,
    bytes: heapless::Vec<u8, { MAX_DATA + ENVELOPE_BYTES }>,
    last_character: Instant,
    dropped: u32,
}

impl Decoder {
    /// Takes one character. Give a character with a parity or framing error as 0.
    #[inline]
    pub fn push(&mut self, character: u8, now: Instant) -> Option<Result<Frame, FrameError>> {
        let is_later = now != self.last_character;
        let stalled = is_later && self.in_frame() && now - self.last_character > MAX_GAP;
        self.last_character = now;
        if character == b':' {
            let interrupted = self.in_frame().then(|| self.abandon(FrameError::CutShort));
            self.bytes.clear();
            self.state = State::HighDigit;
            return interrupted;
        }
        if stalled {
            return Some(self.abandon(FrameError::CutShort));
        }
        match (self.state, character, hex_digit(character)) {
            (State::Idle, ..) => self.dropped = self.dropped.saturating_add(1),
            (State::HighDigit, b'\r', _) => self.state = State::LineFeed,
            (State::HighDigit, _, Some(high)) => self.state = State::LowDigit(high),
            (State::LowDigit(high), _, Some(low)) => {
                if self.bytes.push(high << 4 | low).is_err() {
                    return Some(self.abandon(FrameError::TooLong));
                }
                self.state = State::HighDigit;
            }
            (State::LineFeed, b'\n', _) => return Some(self.finish()),
            _ => return Some(self.abandon(FrameError::BadCharacter)),
        }
        None
    }

    /// Whether a frame has begun and not ended.
    pub fn in_frame(&self) -> bool {
        self.state != State::Idle
    }

    /// Characters seen outside any frame.
    pub fn dropped(&self) -> u32 {
        self.dropped
    }

    /// Forgets a partial frame.
    pub fn reset(&mut self) {
        self.state = State::Idle;
    }

    fn abandon(&mut self, error: FrameError) -> Result<Frame, FrameError> {
        self.reset();
        Err(error)
    }

    fn finish(&mut self) -> Result<Frame, FrameError> {
        self.reset();
        let [address, function, data @ .., _lrc] = self.bytes.as_slice() else {
            return Err(FrameError::CutShort);
        };
        if sum(&self.bytes) != 0 {
            return Err(FrameError::BadLrc);
        }
        let mut frame = Frame { address: *address, function: *function, data: Data::new() };
        frame.data.extend_from_slice(data).map_err(|_| FrameError::TooLong)?;
        Ok(frame)
    }
}
