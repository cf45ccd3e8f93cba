//! A bus reads text lines here, for the links that carry no frames.

use std::time::Duration;

use fieldbench_wire::Instant;
use fieldbench_wire::scpi::{self, Lexeme, Lexer};

use super::Bus;
use crate::protocol::{Damage, Failure, Transfer, Unsendable};

/// Far above the longest reply of any bench instrument on a serial line.
pub(in crate::protocol) const MAX_REPLY_BYTES: usize = 1 << 20;
/// The longest pause allowed inside a reply.
const MAX_GAP: Duration = Duration::from_secs(1);
/// USB adapters deliver in bursts up to this far apart.
pub(in crate::protocol) const BURST_GAP: Duration = Duration::from_millis(50);
/// Text that has not ended after this long, beyond a full-sized block's allowance, never will.
pub(in crate::protocol) const MAX_TEXT_TIME: Duration = Duration::from_secs(5);

/// A line that has begun to arrive.
pub(in crate::protocol) struct Received {
    pub(in crate::protocol) bytes: Vec<u8>,
    pub(in crate::protocol) began: Instant,
}

impl Bus {
    /// The next line, which must begin by `deadline`. A block in it is read by its length.
    pub(in crate::protocol) async fn read_line(
        &self,
        terminator: u8,
        deadline: Instant,
        progress: &dyn Fn(Transfer),
    ) -> Result<Option<Received>, Failure> {
        let Some(mut byte) = self.port.read(deadline).await? else { return Ok(None) };
        let (mut lexer, mut bytes, began) = (Lexer::default(), Vec::new(), self.clock.now());
        loop {
            let lexeme = lexer.push(byte);
            if byte == terminator && lexeme != Lexeme::BlockData {
                bytes.truncate(scpi::without_cr(&bytes).len());
                return Ok(Some(Received { bytes, began }));
            }
            bytes.push(byte);
            let bytes_in_all = bytes.len() + lexer.block_bytes_left();
            if bytes_in_all > MAX_REPLY_BYTES {
                return Err(Damage::Oversized.into());
            }
            if bytes.len().is_multiple_of(64) {
                let bytes_in_all = (lexeme == Lexeme::BlockData).then_some(bytes_in_all);
                progress(Transfer { bytes_done: bytes.len(), bytes_in_all });
            }
            let next_by = self.next_byte_by(began, bytes_in_all, deadline);
            byte = self.port.read(next_by).await?.ok_or(Damage::Unfinished)?;
        }
    }

    /// A reply is never cut off before its deadline. After that it may come at the pace of the line,
    /// but a trickle must end some time.
    pub(in crate::protocol) fn next_byte_by(
        &self,
        began: Instant,
        bytes: usize,
        deadline: Instant,
    ) -> Instant {
        let fair = self.port.settings().time_for(2 * bytes.min(1 << 16)) + MAX_TEXT_TIME;
        (self.clock.now() + MAX_GAP).min(began + fair).max(deadline)
    }

    /// Discards what has arrived and what arrives until `quiet_until`, and then waits for a line in
    /// progress to end. Gives the last byte seen.
    pub(in crate::protocol) async fn discard_lines(
        &self,
        quiet_until: Instant,
    ) -> Result<Option<u8>, Failure> {
        let give_up = quiet_until.max(self.clock.now()) + MAX_TEXT_TIME;
        let (mut last, mut deadline) = (None, quiet_until);
        while let Some(byte) = self.port.read(deadline).await? {
            if self.clock.now() > give_up {
                return Err(Damage::Noise.into());
            }
            let ended = matches!(byte, b'\n' | b'\r');
            if ended && !matches!(last, Some(b'\r' | b'\n')) {
                self.health.lock().traffic.strays += 1;
            }
            deadline = if ended {
                quiet_until
            } else {
                quiet_until.max(self.port.last_heard() + BURST_GAP)
            };
            last = Some(byte);
        }
        Ok(last)
    }

    /// Waits out the quiet time, and discards what has come.
    pub(in crate::protocol) async fn await_quiet(&self) -> Result<(), Failure> {
        self.discard_lines(self.quiet_until.get()).await.map(drop)
    }

    /// Like [`read_line`](Self::read_line), past the adapter's copy of `request`.
    pub(in crate::protocol) async fn read_answer(
        &self,
        request: &[u8],
        terminator: u8,
        deadline: Instant,
        progress: &dyn Fn(Transfer),
    ) -> Result<Option<Received>, Failure> {
        match self.read_line(terminator, deadline, progress).await? {
            Some(line) if line.bytes != request => Ok(Some(line)),
            Some(_) if self.settings.echo => self.read_line(terminator, deadline, progress).await,
            Some(_) => Err(Failure::Echo),
            None => Ok(None),
        }
    }

    pub(in crate::protocol) fn check_bits(&self, message: &[u8]) -> Result<(), Unsendable> {
        if self.port.uses_xon_xoff() && message.iter().any(|byte| matches!(byte, 0x11 | 0x13)) {
            return Err(Unsendable::FlowCharacters);
        }
        let fits = message.is_ascii() || self.port.carries_eight_bits();
        fits.then_some(()).ok_or(Unsendable::EightBitBytes)
    }
}
