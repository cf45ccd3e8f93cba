//! Lines are read as instruments really end them: with CR, LF, both, or only a pause.

use fieldbench_wire::Instant;
use fieldbench_wire::chatter::LineKind;
use fieldbench_wire::scpi::{Lexeme, Lexer};

use super::Direct;
use crate::project::Terminator;
use crate::protocol::bus::{BURST_GAP, MAX_REPLY_BYTES};
use crate::protocol::failure::Garbled;
use crate::protocol::{Bus, Damage, Failure, Transfer};

/// The byte that opens a Telnet command, and the commands that take an option (RFC 854).
const TELNET_COMMAND: u8 = 0xFF;
const TELNET_WITH_OPTION: std::ops::RangeInclusive<u8> = 0xFB..=0xFE;

/// A line, or what came before a pause.
pub(super) struct Piece {
    pub(super) bytes: Vec<u8>,
    pub(super) began: Instant,
    pub(super) is_ended: bool,
    pub(super) has_block: bool,
}

impl Piece {
    /// Tells whether it is only the NULs that follow a line's end.
    pub(super) fn is_padding(&self) -> bool {
        !self.bytes.is_empty() && self.bytes.iter().all(|byte| *byte == 0)
    }

    pub(super) fn kind(&self) -> LineKind {
        match self.has_block {
            true => LineKind::Data,
            false if self.is_padding() && !self.is_ended => LineKind::Empty,
            false => LineKind::of(&self.bytes),
        }
    }
}

/// How the next piece is awaited.
#[derive(Clone, Copy)]
pub(super) struct Wait<'a> {
    /// The deadline for the piece's first byte. The piece is never cut off before it either.
    pub(super) until: Instant,
    /// Where a reply without a terminator ends; 0 for a pause.
    pub(super) length: usize,
    /// No reply is awaited, so what starts like the prompt is the prompt.
    pub(super) is_answered: bool,
    pub(super) progress: &'a dyn Fn(Transfer),
}

impl Wait<'_> {
    pub(super) fn for_chatter(until: Instant) -> Self {
        Self { until, length: 0, is_answered: true, progress: &|_| {} }
    }
}

impl Direct {
    /// The next piece. A block in it is read by its length.
    pub(super) async fn read_piece(&self, wait: Wait<'_>) -> Result<Option<Piece>, Failure> {
        let Some(mut byte) = self.first_byte(wait.until).await? else { return Ok(None) };
        let is_unterminated = self.terminator() == Terminator::None;
        let (mut lexer, began) = (Lexer::default(), self.bus.clock.now());
        let mut piece = Piece { bytes: Vec::new(), began, is_ended: true, has_block: false };
        loop {
            let is_data = lexer.push(byte) == Lexeme::BlockData;
            piece.has_block |= is_data;
            // A reply of a fixed length may hold any byte.
            if matches!(byte, b'\r' | b'\n') && !is_data && wait.length == 0 {
                if byte == b'\r' {
                    self.skip_line_feed().await;
                }
                return Ok(Some(piece));
            }
            piece.bytes.push(byte);
            let bytes_in_all = piece.bytes.len() + lexer.block_bytes_left();
            if bytes_in_all > MAX_REPLY_BYTES {
                return Err(self.garbled(Damage::Oversized, &piece.bytes));
            }
            if piece.bytes.len() == wait.length {
                return Ok(Some(piece));
            }
            // A lone `>` may also open a reply, where it means "more than".
            if piece.bytes == self.habits.borrow().prompt && (wait.is_answered || bytes_in_all > 1)
            {
                return Ok(Some(Piece { is_ended: false, ..piece }));
            }
            if piece.bytes.len().is_multiple_of(64) {
                let bytes_in_all = is_data.then_some(bytes_in_all);
                (wait.progress)(Transfer { bytes_done: piece.bytes.len(), bytes_in_all });
            }
            if let Some(next) = self.bus.port.take_byte() {
                byte = next;
                continue;
            }
            let ends_at_pause = is_unterminated && wait.length == 0 && !piece.has_block;
            let is_chatter = piece.bytes.len() < 64 && piece.kind() <= LineKind::Refusal;
            let next_by = match ends_at_pause || is_chatter {
                true => self.bus.clock.now() + BURST_GAP + self.bus.port.settings().time_for(2),
                false => self.bus.next_byte_by(began, bytes_in_all, wait.until),
            };
            match self.bus.port.read(next_by).await? {
                Some(next) => byte = next,
                None => return Ok(Some(Piece { is_ended: ends_at_pause, ..piece })),
            }
        }
    }

    /// The first byte that is not part of a Telnet command.
    async fn first_byte(&self, until: Instant) -> Result<Option<u8>, Failure> {
        let Bus { port, clock, .. } = &*self.bus;
        loop {
            let byte = port.read(until).await?;
            let is_command = byte == Some(TELNET_COMMAND)
                && port.peek(clock.now() + BURST_GAP).await.is_some_and(|it| it >= 0xF0);
            if !is_command || self.bus.clock.now() > until + BURST_GAP {
                return Ok(byte);
            }
            self.habits.borrow_mut().speaks_telnet = true;
            if port.take_byte().is_some_and(|command| TELNET_WITH_OPTION.contains(&command)) {
                self.bus.port.read(self.bus.clock.now() + BURST_GAP).await?;
            }
        }
    }

    /// Takes the LF of a CR LF. It is not waited for once the instrument has shown that it sends none.
    async fn skip_line_feed(&self) {
        let wait =
            if self.habits.borrow().ends_in_cr_alone { Default::default() } else { BURST_GAP };
        let is_line_feed = self.bus.port.peek(self.bus.clock.now() + wait).await == Some(b'\n');
        if is_line_feed {
            self.bus.port.take_byte();
        }
        self.habits.borrow_mut().ends_in_cr_alone = !is_line_feed;
    }

    /// The failure for these bytes, with advice that fits them and the link.
    pub(super) fn garbled(&self, damage: Damage, received: &[u8]) -> Failure {
        let speaks_telnet = self.habits.borrow().speaks_telnet;
        Garbled::new(damage, received, self.bus.port.is_socket(), speaks_telnet).into()
    }
}
