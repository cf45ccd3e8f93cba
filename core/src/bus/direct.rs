//! One instrument on the PC's own cable or socket.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use fieldbench_wire::scpi::{self, Lexeme, Lexer};

use super::failure::Miss;
use super::lines::BURST_GAP;
use super::{Bus, Damage, Failure, INPUT_BUFFER, Reply, Request, Transfer};
use crate::StationPath;

const DEVICE_CLEAR: u8 = 0x03;
const MARKER: &[u8] = b"*IDN?";
/// After dropping DTR an instrument takes ten more characters, so fewer are sent at a time.
const HANDSHAKE_BURST: usize = 8;
/// How long an instrument without a marker query is given to send a late reply.
const LATE_REPLY_WAIT: Duration = Duration::from_secs(2);

/// What the instrument's description says of its serial port.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Manners {
    pub(crate) device_clear: bool,
    pub(crate) speaks_scpi: bool,
    pub(crate) terminator: &'static str,
}

impl Default for Manners {
    fn default() -> Self {
        Self { device_clear: false, speaks_scpi: true, terminator: "\n" }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Owed {
    #[default]
    Nothing,
    /// An identity, which cannot be mistaken for anything else.
    Identity,
    Reply,
}

#[derive(Default)]
pub(super) struct Direct {
    pub(super) manners: RefCell<Manners>,
    /// What the instrument may still send for earlier queries.
    owed: Cell<Owed>,
    /// A message was cut off before its terminator.
    half_sent: Cell<bool>,
    has_identified: Cell<bool>,
    /// It answers queries but has ignored `*IDN?`.
    ignores_marker: Cell<bool>,
    /// Until DSR has been seen high, the cable may simply lack that wire.
    has_raised_dsr: Cell<bool>,
}

impl Direct {
    /// Takes note of bytes sent as they are. Tells whether nothing was owed before them.
    pub(super) fn note_raw(&self, bytes: &[u8]) -> bool {
        let was_in_step = self.owed.get() == Owed::Nothing;
        self.half_sent.set(!matches!(bytes.last(), Some(b'\n' | b'\r')));
        if !(self.manners.borrow().speaks_scpi && super::raw::is_one_command(bytes)) {
            self.owed.set(Owed::Reply);
        }
        was_in_step
    }

    pub(super) fn note_raw_answer(&self) {
        self.owed.set(Owed::Nothing);
    }
}

fn looks_like_identity(line: &[u8]) -> bool {
    let line = scpi::trim(line);
    let line = line.strip_prefix(b"\"").unwrap_or(line);
    line.first().is_some_and(u8::is_ascii_alphabetic) && line.contains(&b',')
}

impl Bus {
    pub(super) async fn direct_exchange(
        &self,
        state: &Direct,
        request: &Request,
        progress: &dyn Fn(Transfer),
    ) -> Result<Reply, Miss> {
        self.check_bits(&request.message).map_err(Miss::unsent)?;
        self.regain_step(state, request.has_reply).await.map_err(Miss::unsent)?;
        let patience = request.patience(self.settings.timeout);
        self.wait_for_dsr(state, patience.max(LATE_REPLY_WAIT)).await.map_err(Miss::unsent)?;
        let asks_identity = request.message.eq_ignore_ascii_case(MARKER);
        let owed_before = state.owed.get();
        if request.has_reply {
            state.owed.set(if asks_identity { Owed::Identity } else { Owed::Reply });
        }
        let sent = self.send_message(state, &request.message, progress).await?;
        self.quiet_until.set(self.clock.now() + self.settings.pause);
        if !request.has_reply {
            if self.settings.echo {
                self.read_line(b'\n', sent + self.settings.timeout, progress).await?;
            }
            return Ok(Reply { bytes: Vec::new(), measured_at: sent });
        }
        let end = if state.manners.borrow().terminator == "\r" { b'\r' } else { b'\n' };
        let mut answer = self.read_answer(&request.message, end, sent + patience, progress).await?;
        let is_late_identity =
            |line: &[u8]| owed_before == Owed::Identity && looks_like_identity(line);
        while !asks_identity && answer.as_ref().is_some_and(|line| is_late_identity(&line.bytes)) {
            self.health.lock().traffic.strays += 1;
            state.has_identified.set(true);
            answer = self.read_line(end, sent + patience, progress).await?;
        }
        let answer = answer.ok_or_else(|| self.silence())?;
        state.has_identified.set(state.has_identified.get() || asks_identity);
        state.ignores_marker.set(
            !state.has_identified.get()
                && (state.ignores_marker.get() || owed_before == Owed::Identity),
        );
        state.owed.set(if asks_identity { owed_before } else { Owed::Nothing });
        self.quiet_until.set(self.clock.now() + self.settings.pause);
        self.check_blocks(&answer.bytes)?;
        Ok(Reply { bytes: answer.bytes, measured_at: answer.began })
    }

    fn silence(&self) -> Failure {
        match self.line.dsr() {
            Some(false) => Failure::SilentWithoutDsr,
            _ => Failure::Silent(StationPath::default()),
        }
    }

    /// On a 7-bit line, binary data arrives looking whole but without its top bits.
    fn check_blocks(&self, reply: &[u8]) -> Result<(), Failure> {
        let mut lexer = Lexer::default();
        let binary = reply.iter().any(|&byte| lexer.push(byte) == Lexeme::BlockData && byte < b' ');
        let damaged = binary && reply.is_ascii() && self.line.settings().format.data_bits() == 7;
        if damaged { Err(Failure::BinaryOnSevenBits) } else { Ok(()) }
    }

    /// Makes sure that no earlier query's reply can be taken for the next one's.
    async fn regain_step(&self, state: &Direct, for_query: bool) -> Result<(), Failure> {
        let manners = state.manners.borrow().clone();
        let astray = state.owed.get() == Owed::Reply;
        if manners.device_clear && (astray || state.half_sent.get()) {
            self.line.write(&[DEVICE_CLEAR]).await?;
            self.quiet_until.set(self.clock.now() + BURST_GAP);
        } else if state.half_sent.get() {
            self.line.write(manners.terminator.as_bytes()).await?;
        }
        state.half_sent.set(false);
        let last = self.discard_lines(self.quiet_until.get()).await?;
        if !(astray && for_query) {
            return Ok(());
        }
        if manners.speaks_scpi && !state.ignores_marker.get() {
            self.find_marker(state).await?;
            // An earlier attempt's marker may follow this one.
            state.owed.set(Owed::Identity);
            return Ok(());
        }
        if last.is_none() {
            let wait = LATE_REPLY_WAIT.max(self.settings.timeout);
            self.read_line(b'\n', self.clock.now() + wait, &|_| {}).await.ok();
        }
        state.owed.set(Owed::Nothing);
        Ok(())
    }

    async fn find_marker(&self, state: &Direct) -> Result<(), Failure> {
        let deadline = self.send_message(state, MARKER, &|_| {}).await? + 2 * self.settings.timeout;
        while self.clock.now() <= deadline {
            match self.read_line(b'\n', deadline, &|_| {}).await {
                Ok(Some(line)) if looks_like_identity(&line.bytes) => {
                    state.has_identified.set(true);
                    return self.discard_lines(self.clock.now() + BURST_GAP).await.map(drop);
                }
                Ok(Some(_)) | Err(Failure::Damaged(_)) => self.health.lock().traffic.strays += 1,
                Ok(None) => break,
                Err(failure) => return Err(failure),
            }
        }
        Err(self.silence())
    }

    async fn wait_for_dsr(&self, state: &Direct, limit: Duration) -> Result<(), Failure> {
        let deadline = self.clock.now() + limit;
        loop {
            match self.line.dsr() {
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
    ) -> Result<fieldbench_wire::Instant, Failure> {
        let line = [message, state.manners.borrow().terminator.as_bytes()].concat();
        let paced = state.has_raised_dsr.get();
        let burst = if paced && line.len() > INPUT_BUFFER { HANDSHAKE_BURST } else { line.len() };
        let mut sent = self.clock.now();
        state.half_sent.set(true);
        for (index, bytes) in line.chunks(burst).enumerate() {
            if index > 0 {
                self.wait_for_dsr(state, Duration::from_secs(10)).await?;
                progress(Transfer { bytes_done: index * burst, bytes_in_all: Some(line.len()) });
            }
            sent = self.line.write(bytes).await?;
            state.half_sent.set((index + 1) * burst < line.len());
            // DSR tells of these bytes only once they have left the port.
            if paced {
                self.clock.sleep_until(sent).await;
            }
        }
        Ok(sent)
    }

    /// The next whole line of an instrument that only talks.
    pub(super) async fn next_printed_line(
        &self,
        limit: Duration,
        reads_on: bool,
    ) -> Result<Reply, Failure> {
        let last =
            if reads_on { Some(b'\n') } else { self.discard_lines(self.clock.now()).await? };
        let since = self.clock.now();
        let mut line = self.read_line(b'\n', since + limit, &|_| {}).await?;
        // Unless it follows a line's end or a silence, the first line may have lost its start.
        let is_whole =
            |began| last == Some(b'\n') || (last.is_none() && began > since + 2 * BURST_GAP);
        if line.as_ref().is_some_and(|line| !is_whole(line.began)) {
            line = self.read_line(b'\n', self.clock.now() + limit, &|_| {}).await?;
        }
        match line {
            Some(line) if line.bytes.contains(&0) => Err(Damage::Noise.into()),
            Some(line) => Ok(Reply { bytes: line.bytes, measured_at: line.began }),
            None => Err(self.silence()),
        }
    }
}
