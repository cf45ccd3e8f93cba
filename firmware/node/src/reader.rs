//! Text lines, one character at a time.

use core::time::Duration;

use fieldbench_wire::extension::Ack;
use fieldbench_wire::scpi::{self, Lexeme, Lexer};
use fieldbench_wire::{Exception, Instant, LineSettings};

use crate::{Dialect, LineError, Terminator};

/// Whether the line's characters are wide enough for these bytes.
pub(crate) fn fits_characters(text: &[u8], line: LineSettings) -> bool {
    line.format.data_bits() == 8 || text.is_ascii()
}

/// Whether `text` and an LF arrive as that very text.
pub(crate) fn fits_line(text: &[u8], line: LineSettings) -> bool {
    let mut lexer = Lexer::default();
    let unbroken = text.iter().all(|byte| lexer.push(*byte) != Lexeme::End);
    let ends = lexer.push(b'\n') == Lexeme::End && scpi::without_cr(text) == text;
    unbroken && ends && fits_characters(text, line)
}

/// Gathers a line. A finished line stays readable until the next character.
pub(crate) struct Reader {
    dialect: Dialect,
    end: u8,
    /// CR, LF and CR LF each end a line.
    takes_any_end: bool,
    lexer: Lexer,
    head: heapless::Vec<u8, { Ack::MAX_LEN }>,
    length: usize,
    open: bool,
    after_cr: bool,
    ended_in_cr: bool,
    damaged: bool,
    began: Instant,
    last: Instant,
}

impl Reader {
    pub(crate) fn new(dialect: Dialect, terminator: Terminator) -> Self {
        Self {
            dialect,
            end: if terminator == Terminator::Cr { b'\r' } else { b'\n' },
            takes_any_end: false,
            lexer: Lexer::default(),
            head: heapless::Vec::new(),
            length: 0,
            open: false,
            after_cr: false,
            ended_in_cr: false,
            damaged: false,
            began: Instant::ZERO,
            last: Instant::ZERO,
        }
    }

    pub(crate) fn taking_any_end(mut self, takes_any_end: bool) -> Self {
        self.takes_any_end = takes_any_end;
        self
    }

    /// Returns whether the line has ended. As much of the line as fits also goes into `copy`.
    pub(crate) fn push(
        &mut self,
        character: Result<u8, LineError>,
        copy: &mut [u8],
        now: Instant,
    ) -> bool {
        let byte = character.unwrap_or(0);
        if !self.open {
            if byte == b'\n' && core::mem::take(&mut self.ended_in_cr) {
                return false;
            }
            self.begin(now);
        }
        self.last = now;
        self.damaged |= character.is_err();
        let is_data = self.dialect == Dialect::Scpi && self.lexer.push(byte) == Lexeme::BlockData;
        let ends = byte == self.end || (self.takes_any_end && matches!(byte, b'\r' | b'\n'));
        if ends && !is_data {
            self.length = self.len();
            (self.open, self.after_cr, self.ended_in_cr) = (false, false, byte == b'\r');
            return true;
        }
        self.after_cr = byte == b'\r' && !is_data;
        if let Some(place) = copy.get_mut(self.length) {
            *place = byte;
        }
        // A line that outgrows the head is still counted, and `text` then refuses it.
        self.head.push(byte).ok();
        self.length = self.length.saturating_add(1);
        false
    }

    fn begin(&mut self, now: Instant) {
        self.lexer = Lexer::default();
        self.head.clear();
        (self.length, self.began) = (0, now);
        (self.open, self.after_cr, self.damaged) = (true, false, false);
    }

    /// Takes the next character as the start of a line.
    pub(crate) fn restart(&mut self) {
        self.open = false;
    }

    pub(crate) fn spoil(&mut self) {
        self.damaged = true;
    }

    pub(crate) fn text(&self) -> Result<&[u8], Exception> {
        if self.damaged {
            return Err(Exception::DamagedBelow);
        }
        self.head.get(..self.len()).ok_or(Exception::TooLong)
    }

    /// The length so far, less a CR that may belong to the terminator.
    pub(crate) fn len(&self) -> usize {
        self.length.saturating_sub(usize::from(self.after_cr))
    }

    pub(crate) fn is_open(&self) -> bool {
        self.open
    }

    pub(crate) fn is_damaged(&self) -> bool {
        self.damaged
    }

    pub(crate) fn is_in_block(&self) -> bool {
        self.lexer.block_bytes_left() > 0
    }

    pub(crate) fn began(&self) -> Instant {
        self.began
    }

    /// When an open line will have been silent for `gap`.
    pub(crate) fn stalls_at(&self, gap: Duration) -> Option<Instant> {
        self.open.then(|| self.last + gap)
    }

    pub(crate) fn has_stalled(&self, gap: Duration, now: Instant) -> bool {
        self.stalls_at(gap).is_some_and(|at| at <= now)
    }
}
