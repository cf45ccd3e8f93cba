//! A message is sent at the pace that its instrument can take.

use std::time::Duration;

use fieldbench_wire::Instant;
use fieldbench_wire::scpi::{Lexeme, Lexer};

use super::{Direct, LATE_REPLY_WAIT};
use crate::base::StationPath;
use crate::project::Terminator;
use crate::protocol::failure::ExchangeError;
use crate::protocol::{Failure, INPUT_BUFFER, Reply, Request, Transfer};

/// After dropping DTR an instrument takes ten more characters, so fewer are sent at a time.
const HANDSHAKE_BURST: usize = 8;
/// Without a terminator only a pause parts two messages. A Korad supply needs 80 ms.
const UNTERMINATED_PAUSE: Duration = Duration::from_millis(100);

impl Direct {
    pub(super) async fn exchange(
        &self,
        request: &Request,
        progress: &dyn Fn(Transfer),
    ) -> Result<Reply, ExchangeError> {
        self.bus.check_bits(&request.message).map_err(ExchangeError::unsent)?;
        let patience = request.patience(self.bus.settings.timeout);
        if request.is_urgent {
            self.clear_the_way().await.map_err(ExchangeError::unsent)?;
        } else {
            self.regain_step(request.has_reply).await.map_err(ExchangeError::unsent)?;
            self.wait_for_dsr(patience.max(LATE_REPLY_WAIT))
                .await
                .map_err(ExchangeError::unsent)?;
        }
        // Set before anything is sent, so that it holds if the caller stops waiting.
        let was_owed = self.owed_until.get();
        if request.has_reply && !request.asks_identity() {
            self.owed_until.set(Some(self.bus.clock.now() + LATE_REPLY_WAIT));
        }
        let sent = self.send_message(&request.message, progress).await?;
        self.rest_after(sent);
        if request.is_urgent && was_owed.is_some() {
            return Ok(Reply { bytes: Vec::new(), measured_at: sent });
        }
        self.last_deadline.set(sent + patience);
        let outcome = self.find_reply(request, sent, progress).await;
        if request.has_reply {
            self.rest_after(self.bus.port.last_heard());
        }
        if outcome.is_err() && self.owed_until.get().is_some() {
            self.owed_until.set(Some(self.bus.clock.now() + LATE_REPLY_WAIT));
        }
        let reply = outcome?;
        self.check_blocks(&reply.bytes)?;
        Ok(reply)
    }

    /// The link's own terminator wins over the description's.
    pub(super) fn terminator(&self) -> Terminator {
        match self.bus.settings.terminator {
            Terminator::Usual => self.profile.borrow().terminator,
            chosen => chosen,
        }
    }

    pub(super) fn rest_after(&self, traffic: Instant) {
        let pause = match self.bus.settings.pause.max(self.profile.borrow().pause) {
            Duration::ZERO if self.terminator() == Terminator::None => UNTERMINATED_PAUSE,
            Duration::ZERO => return self.bus.quiet_until.set(self.bus.clock.now()),
            pause => pause,
        };
        self.bus.quiet_until.set(traffic + pause);
    }

    pub(super) fn silence(&self) -> Failure {
        match self.bus.port.dsr() {
            Some(false) => Failure::SilentWithoutDsr,
            _ => Failure::Silent(StationPath::default()),
        }
    }

    /// On a 7-bit line, binary data arrives looking whole but without its top bits.
    fn check_blocks(&self, reply: &[u8]) -> Result<(), Failure> {
        let mut lexer = Lexer::default();
        let binary = reply.iter().any(|&byte| lexer.push(byte) == Lexeme::BlockData && byte < b' ');
        if binary && reply.is_ascii() && !self.bus.port.carries_eight_bits() {
            return Err(Failure::BinaryOnSevenBits);
        }
        if binary && self.bus.port.uses_xon_xoff() {
            Err(Failure::BinaryUnderXonXoff)
        } else {
            Ok(())
        }
    }

    pub(super) async fn wait_for_dsr(&self, limit: Duration) -> Result<(), Failure> {
        let deadline = self.bus.clock.now() + limit;
        loop {
            match self.bus.port.dsr() {
                Some(false) if self.has_raised_dsr.get() && self.bus.clock.now() < deadline => {
                    self.bus.clock.sleep(Duration::from_millis(2)).await;
                }
                Some(false) if self.has_raised_dsr.get() => return Err(Failure::SilentWithoutDsr),
                level => {
                    self.has_raised_dsr.set(self.has_raised_dsr.get() || level == Some(true));
                    return Ok(());
                }
            }
        }
    }

    pub(super) async fn send_message(
        &self,
        message: &[u8],
        progress: &dyn Fn(Transfer),
    ) -> Result<Instant, Failure> {
        let line = [message, self.terminator().bytes()].concat();
        let paced = self.has_raised_dsr.get();
        let burst = if paced && line.len() > INPUT_BUFFER { HANDSHAKE_BURST } else { line.len() };
        let mut sent = self.bus.clock.now();
        self.half_sent.set(true);
        for (index, bytes) in line.chunks(burst).enumerate() {
            if index > 0 {
                self.wait_for_dsr(Duration::from_secs(10)).await?;
                progress(Transfer { bytes_done: index * burst, bytes_in_all: Some(line.len()) });
            }
            sent = self.bus.port.write(bytes).await?;
            self.half_sent.set((index + 1) * burst < line.len());
            // DSR tells of these bytes only once they have left the port.
            if paced {
                self.bus.clock.sleep_until(sent).await;
            }
        }
        Ok(sent)
    }
}
