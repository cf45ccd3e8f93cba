//! Where messages begin and end on a line.

use fieldbench_wire::frame::MAX_GAP;
use fieldbench_wire::scpi::{Lexeme, Lexer};
use fieldbench_wire::{Instant, adam};

use super::line::Medium;

const LONGEST_RECORD: usize = 1024;
const DEVICE_CLEAR: &[u8] = b"\x03";

/// The message that a port is sending.
#[derive(Default)]
pub(super) struct Message {
    /// The first characters as they were meant, which hold any address.
    head: Vec<u8>,
    pub(super) heard: Vec<u8>,
    length: usize,
    lexer: Lexer,
    pub(super) began: Instant,
    last: Instant,
    ended: bool,
}

impl Message {
    /// Takes a character as it sets out, and gives its place in its message.
    pub(super) fn send(&mut self, byte: u8, medium: Medium, now: Instant) -> usize {
        if self.ended || self.length == 0 || now - self.last > MAX_GAP {
            self.head.clear();
            self.heard.clear();
            (self.length, self.lexer, self.began) = (0, Lexer::default(), now);
        }
        if self.length < ":AA".len() {
            self.head.push(byte);
        }
        (self.length, self.last) = (self.length + 1, now);
        self.ended = match medium {
            Medium::Frames => byte == b'\n',
            Medium::Modules => byte == b'\r' || self.head == adam::SYNC_SAMPLE,
            Medium::Text => self.lexer.push(byte) == Lexeme::End || self.head == DEVICE_CLEAR,
        };
        self.length - 1
    }

    /// Takes that character as it arrives, if it does. Returns whether the message is complete.
    pub(super) fn arrive(&mut self, byte: Option<u8>) -> bool {
        self.heard.extend(byte.filter(|_| self.length <= LONGEST_RECORD));
        self.ended
    }

    /// Once the two digits after the lead character have been sent.
    pub(super) fn address(&self) -> Option<u8> {
        let [_, digits @ ..] = <&[u8; 3]>::try_from(self.head.as_slice()).ok()?;
        u8::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()
    }
}
