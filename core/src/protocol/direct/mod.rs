//! One instrument on the PC's own cable or socket.
//!
//! A reply is trusted only when nothing else can be on its way. `search` sorts the lines that
//! follow a message, `habits` remembers what the instrument usually sends, and `resync` gets back in
//! step after anything else.

mod habits;
mod reading;
mod resync;
mod search;
mod talker;

use std::cell::{Cell, RefCell};
use std::time::Duration;

use fieldbench_wire::Instant;
use fieldbench_wire::scpi::{Lexeme, Lexer};

use self::habits::Habits;
use super::failure::ExchangeError;
use super::{Bus, Failure, INPUT_BUFFER, Reply, Request, Transfer};
use crate::base::StationPath;
use crate::project::Terminator;

const MARKER: &[u8] = b"*IDN?";
/// After dropping DTR an instrument takes ten more characters, so fewer are sent at a time.
const HANDSHAKE_BURST: usize = 8;
/// How long an instrument without a marker query is given to send a late reply.
const LATE_REPLY_WAIT: Duration = Duration::from_secs(2);
/// Without a terminator only a pause parts two messages. A Korad supply needs 80 ms.
const UNTERMINATED_PAUSE: Duration = Duration::from_millis(100);

/// What the instrument's description says of its serial port.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct LineProfile {
    pub(crate) device_clear: bool,
    pub(crate) speaks_scpi: bool,
    pub(crate) only_talks: bool,
    /// Its description names it, so one query and one command show how it treats them all.
    pub(crate) is_known_model: bool,
    pub(crate) terminator: Terminator,
    /// The line with which it accepts each message, if it sends one.
    pub(crate) status_line: String,
    pub(crate) pause: Duration,
}

impl Default for LineProfile {
    fn default() -> Self {
        Self {
            device_clear: false,
            speaks_scpi: true,
            only_talks: false,
            is_known_model: false,
            terminator: Terminator::Usual,
            status_line: String::new(),
            pause: Duration::ZERO,
        }
    }
}

#[derive(Default)]
pub(super) struct Direct {
    pub(super) profile: RefCell<LineProfile>,
    habits: RefCell<Habits>,
    /// A reply to an earlier query may still come. Without a marker it is awaited until this time.
    owed_until: Cell<Option<Instant>>,
    /// When the last query would have timed out.
    last_deadline: Cell<Instant>,
    /// A message was cut off before its terminator.
    half_sent: Cell<bool>,
    /// Until DSR has been seen high, the cable may simply lack that wire.
    has_raised_dsr: Cell<bool>,
    /// When the last line was taken from an instrument that only talks.
    last_printed: Cell<Option<Instant>>,
}

impl Direct {
    /// Takes note of bytes sent as they are. Tells whether nothing was owed before them.
    pub(super) fn note_raw(&self, bytes: &[u8], now: Instant) -> bool {
        let was_in_step = self.owed_until.get().is_none();
        self.half_sent.set(!matches!(bytes.last(), Some(b'\n' | b'\r')));
        self.habits.borrow_mut().be_wary(search::SHORT_QUIET);
        if !(self.profile.borrow().speaks_scpi && super::raw::is_one_command(bytes)) {
            self.owed_until.set(Some(now + LATE_REPLY_WAIT));
        }
        was_in_step
    }

    pub(super) fn note_raw_answer(&self) {
        self.owed_until.take();
    }

    /// The last reply made no sense, so it may have been some other line.
    pub(super) fn doubt_reply(&self, now: Instant) {
        self.habits.borrow_mut().distrust();
        self.owed_until.set(Some(self.last_deadline.get().min(now + LATE_REPLY_WAIT)));
    }

    /// Counts the lines that may have been the banner of a restart.
    pub(super) fn banners(&self) -> u64 {
        self.habits.borrow().banners
    }

    pub(super) fn take_unasked(&self) -> Vec<Vec<u8>> {
        self.habits.borrow_mut().unasked.drain(..).collect()
    }
}

impl Bus {
    pub(super) async fn direct_exchange(
        &self,
        state: &Direct,
        request: &Request,
        progress: &dyn Fn(Transfer),
    ) -> Result<Reply, ExchangeError> {
        self.check_bits(&request.message).map_err(ExchangeError::unsent)?;
        let patience = request.patience(self.settings.timeout);
        if request.is_urgent {
            self.clear_the_way(state).await.map_err(ExchangeError::unsent)?;
        } else {
            self.regain_step(state, request.has_reply).await.map_err(ExchangeError::unsent)?;
            self.wait_for_dsr(state, patience.max(LATE_REPLY_WAIT))
                .await
                .map_err(ExchangeError::unsent)?;
        }
        // Set before anything is sent, so that it holds if the caller stops waiting.
        let was_owed = state.owed_until.get();
        if request.has_reply && !request.asks_identity() {
            state.owed_until.set(Some(self.clock.now() + LATE_REPLY_WAIT));
        }
        let sent = self.send_message(state, &request.message, progress).await?;
        self.rest_after(state, sent);
        if request.is_urgent && was_owed.is_some() {
            return Ok(Reply { bytes: Vec::new(), measured_at: sent });
        }
        state.last_deadline.set(sent + patience);
        let outcome = self.find_reply(state, request, sent, progress).await;
        if request.has_reply {
            self.rest_after(state, self.port.last_heard());
        }
        if outcome.is_err() && state.owed_until.get().is_some() {
            state.owed_until.set(Some(self.clock.now() + LATE_REPLY_WAIT));
        }
        let reply = outcome?;
        self.check_blocks(&reply.bytes)?;
        Ok(reply)
    }

    /// The link's own terminator wins over the description's.
    fn terminator(&self, state: &Direct) -> Terminator {
        match self.settings.terminator {
            Terminator::Usual => state.profile.borrow().terminator,
            chosen => chosen,
        }
    }

    fn rest_after(&self, state: &Direct, traffic: Instant) {
        let pause = match self.settings.pause.max(state.profile.borrow().pause) {
            Duration::ZERO if self.terminator(state) == Terminator::None => UNTERMINATED_PAUSE,
            Duration::ZERO => return self.quiet_until.set(self.clock.now()),
            pause => pause,
        };
        self.quiet_until.set(traffic + pause);
    }

    fn silence(&self) -> Failure {
        match self.port.dsr() {
            Some(false) => Failure::SilentWithoutDsr,
            _ => Failure::Silent(StationPath::default()),
        }
    }

    /// On a 7-bit line, binary data arrives looking whole but without its top bits.
    fn check_blocks(&self, reply: &[u8]) -> Result<(), Failure> {
        let mut lexer = Lexer::default();
        let binary = reply.iter().any(|&byte| lexer.push(byte) == Lexeme::BlockData && byte < b' ');
        if binary && reply.is_ascii() && !self.port.carries_eight_bits() {
            return Err(Failure::BinaryOnSevenBits);
        }
        if binary && self.port.uses_xon_xoff() { Err(Failure::BinaryUnderXonXoff) } else { Ok(()) }
    }

    async fn wait_for_dsr(&self, state: &Direct, limit: Duration) -> Result<(), Failure> {
        let deadline = self.clock.now() + limit;
        loop {
            match self.port.dsr() {
                Some(false) if state.has_raised_dsr.get() && self.clock.now() < deadline => {
                    self.clock.sleep(Duration::from_millis(2)).await;
                }
                Some(false) if state.has_raised_dsr.get() => return Err(Failure::SilentWithoutDsr),
                level => {
                    state.has_raised_dsr.set(state.has_raised_dsr.get() || level == Some(true));
                    return Ok(());
                }
            }
        }
    }

    async fn send_message(
        &self,
        state: &Direct,
        message: &[u8],
        progress: &dyn Fn(Transfer),
    ) -> Result<Instant, Failure> {
        let line = [message, self.terminator(state).bytes()].concat();
        let paced = state.has_raised_dsr.get();
        let burst = if paced && line.len() > INPUT_BUFFER { HANDSHAKE_BURST } else { line.len() };
        let mut sent = self.clock.now();
        state.half_sent.set(true);
        for (index, bytes) in line.chunks(burst).enumerate() {
            if index > 0 {
                self.wait_for_dsr(state, Duration::from_secs(10)).await?;
                progress(Transfer { bytes_done: index * burst, bytes_in_all: Some(line.len()) });
            }
            sent = self.port.write(bytes).await?;
            state.half_sent.set((index + 1) * burst < line.len());
            // DSR tells of these bytes only once they have left the port.
            if paced {
                self.clock.sleep_until(sent).await;
            }
        }
        Ok(sent)
    }
}
