//! An instrument that only talks is read line by line, and sent nothing.

use std::time::Duration;

use fieldbench_wire::chatter::{self, LineKind};

use super::Direct;
use super::reading::Wait;
use crate::protocol::bus::BURST_GAP;
use crate::protocol::failure::misread_format;
use crate::protocol::{Damage, Failure, Reply};

/// Whoever asks again this soon wants every line, and not only the newest.
const READING_ON: Duration = Duration::from_millis(5);

impl Direct {
    /// The next whole line. What has come already is old and is discarded, unless the last line
    /// was taken just now.
    pub(super) async fn next_printed_line(&self, limit: Duration) -> Result<Reply, Failure> {
        let since = self.bus.clock.now();
        let reads_on = self.last_printed.take().is_some_and(|last| since - last < READING_ON);
        let mut last = None;
        while let Some(byte) = (!reads_on).then(|| self.bus.port.take_byte()).flatten() {
            last = Some(byte);
        }
        // Unless it follows a line's end or a silence, the first line may have lost its start.
        let mut is_at_start = reads_on || matches!(last, Some(b'\r' | b'\n'));
        let (mut silent_since, mut deadline) = (since, since + limit);
        while self.bus.clock.now() <= deadline {
            let wait = Wait { is_answered: false, ..Wait::for_chatter(deadline) };
            let Some(piece) = self.read_piece(wait).await? else { break };
            let follows_silence = last.is_none() && piece.began > silent_since + 2 * BURST_GAP;
            if misread_format(&piece.bytes).is_some() {
                return Err(self.garbled(Damage::Parity, &piece.bytes));
            }
            if !(is_at_start || follows_silence) {
                (is_at_start, last, silent_since) = (piece.is_ended, None, self.bus.clock.now());
                deadline = (self.bus.clock.now() + limit).min(since + 2 * limit);
                continue;
            }
            if piece.kind() == LineKind::Empty {
                continue;
            }
            if !piece.is_ended {
                return Err(self.garbled(Damage::Unfinished, &piece.bytes));
            }
            self.last_printed.set(Some(self.bus.clock.now()));
            let line = self.habits.borrow_mut().without_usual_nuls(&piece.bytes);
            if line.contains(&0) {
                return Err(self.garbled(Damage::Noise, line));
            }
            return Ok(Reply {
                bytes: chatter::without_padding(line).to_vec(),
                measured_at: piece.began,
            });
        }
        Err(self.silence())
    }
}
