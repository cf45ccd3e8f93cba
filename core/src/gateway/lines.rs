//! A client's bytes are cut into messages here, however they were split into packets.

use std::collections::VecDeque;

use fieldbench_wire::scpi::{self, Lexeme, Lexer};

use super::Offence;

/// Room for the longest waveform of a 33120A, written as text.
pub(super) const LONGEST_LINE: usize = 256 * 1024;
const DEVICE_CLEAR: u8 = 0x03;

#[derive(Default)]
pub(super) struct Lines {
    unread: VecDeque<u8>,
    line: Vec<u8>,
    lexer: Lexer,
    has_begun: bool,
}

/// No SCPI parameter begins with a slash, and no message ends in a protocol version.
fn is_http(line: &[u8]) -> bool {
    let mut words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    let is_method = words.next().is_some_and(|word| word.iter().all(u8::is_ascii_uppercase));
    match (words.next(), words.next()) {
        (Some([b'/', ..]), _) => is_method,
        (_, Some(version)) => is_method && version.starts_with(b"HTTP/"),
        _ => false,
    }
}

impl Lines {
    pub(super) fn feed(&mut self, bytes: &[u8]) {
        self.unread.extend(bytes);
    }

    /// Tells whether the client has sent anything after the last message that was taken.
    pub(super) fn has_more(&self) -> bool {
        !self.unread.iter().all(u8::is_ascii_whitespace)
    }

    /// The next whole message. After an offence the connection must end: reading on from the next
    /// line would carry out the body of a web page's request.
    pub(super) fn next(&mut self) -> Result<Option<Vec<u8>>, Offence> {
        while let Some(byte) = self.unread.pop_front() {
            if !self.has_begun && !byte.is_ascii_whitespace() && byte != DEVICE_CLEAR {
                self.has_begun = byte.is_ascii_graphic().then_some(true).ok_or(Offence::Binary)?;
            }
            match self.lexer.push(byte) {
                Lexeme::End if is_http(&self.line) => return Err(Offence::Http),
                Lexeme::End => match scpi::trim(&std::mem::take(&mut self.line)) {
                    [] => {}
                    message => return Ok(Some(message.to_vec())),
                },
                // As on a serial port, a device clear takes back the unfinished message.
                Lexeme::Syntax | Lexeme::Literal if byte == DEVICE_CLEAR => {
                    if is_http(&std::mem::take(&mut self.line)) {
                        return Err(Offence::Http);
                    }
                    self.lexer = Lexer::default();
                }
                _ => self.line.push(byte),
            }
            if self.line.len() + self.lexer.block_bytes_left() > LONGEST_LINE {
                return Err(if is_http(&self.line) { Offence::Http } else { Offence::LineTooLong });
            }
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What comes of these bytes, in packets of this size.
    fn cut(bytes: &[u8], packet: usize) -> (Vec<Vec<u8>>, Option<Offence>) {
        let (mut lines, mut messages) = (Lines::default(), Vec::new());
        for packet in bytes.chunks(packet) {
            lines.feed(packet);
            while let Some(next) = lines.next().transpose() {
                match next {
                    Ok(message) => messages.push(message),
                    Err(offence) => return (messages, Some(offence)),
                }
            }
        }
        (messages, None)
    }

    #[test]
    fn messages_are_the_same_however_the_packets_fall() {
        let bytes = b"\x03*IDN?\r\n\r\nDATA #14\n\x03\n\r\r\nVOLT 9\x03DISP:TEXT \"GET / HTTP/1.1\"\nVOLT 1";
        let expected: [&[u8]; 3] =
            [b"*IDN?", b"DATA #14\n\x03\n\r", b"DISP:TEXT \"GET / HTTP/1.1\""];
        for packet in 1..=bytes.len() {
            assert_eq!(cut(bytes, packet), (expected.map(Vec::from).to_vec(), None), "{packet}");
        }
    }

    #[test]
    fn nothing_of_a_web_request_is_a_message() {
        let long = format!("POST /{} HTTP/1.1", "a".repeat(LONGEST_LINE));
        let openings = [
            ("POST / HTTP/1.1", Offence::Http),
            ("\r\nGET /;OUTP%20ON HTTP/1.0", Offence::Http),
            ("OPTIONS * HTTP/1.1", Offence::Http),
            ("CONNECT bench:5025 HTTP/1.1", Offence::Http),
            ("POST /,#11\n HTTP/1.1", Offence::Http),
            (&long, Offence::Http),
            ("\x16\x03\x01\x02\x00\x01", Offence::Binary),
        ];
        for (opening, offence) in openings {
            for packet in [1, 3, 4096] {
                let request = format!("{opening}\r\nHost: bench\r\n\r\nOUTP ON\n");
                assert_eq!(cut(request.as_bytes(), packet), (Vec::new(), Some(offence)));
            }
        }
    }

    #[test]
    fn an_oversized_block_is_refused_at_its_head() {
        assert_eq!(cut(b"DATA #9999999999", 64), (Vec::new(), Some(Offence::LineTooLong)));
    }
}
