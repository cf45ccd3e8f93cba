//! The PC talking to a system master: one line out, one acknowledgement back.

use std::cell::Cell;
use std::time::Duration;

use fieldbench_wire::extension::{Ack, seal};
use fieldbench_wire::frame::{self, TEXT0};
use fieldbench_wire::{Instant, scpi, timing};

use super::failure::ExchangeError;
use super::{Bus, Damage, Exchange, Failure, Reply, Unsendable};
use crate::base::StationPath;

#[derive(Default)]
pub(super) struct TextMaster {
    /// It has acknowledged a line, so it is no classic master.
    acknowledges: Cell<bool>,
    /// Nothing is owed for earlier lines.
    pub(super) in_step: Cell<bool>,
    /// When the master will have dealt with the last line.
    busy_until: Cell<Instant>,
    last_marker: Cell<u16>,
}

impl TextMaster {
    pub(super) fn acknowledges(&self) -> bool {
        self.acknowledges.get()
    }

    pub(super) fn lose_step(&self, busy_until: Instant) {
        self.in_step.set(false);
        self.busy_until.set(busy_until);
    }
}

impl Bus {
    pub(super) async fn line_exchange(
        &self,
        state: &TextMaster,
        exchange: &Exchange<'_>,
    ) -> Result<Reply, ExchangeError> {
        let mut request = super::with_path(exchange.path, exchange.message);
        self.check_bits(&request).map_err(ExchangeError::unsent)?;
        if exchange.message.len() > super::room(exchange.path) {
            return Err(ExchangeError::unsent(Unsendable::TooLongForFrame));
        }
        if !state.in_step.get() {
            self.switch_acknowledgements(state, true).await.map_err(ExchangeError::unsent)?;
        }
        self.discard_lines(self.quiet_until.get()).await.map_err(ExchangeError::unsent)?;
        // Parity misses damage that could turn one setting into another.
        if state.acknowledges() {
            request.splice(..0, seal(&request));
        }
        let line = self.port.settings();
        state.in_step.set(false);
        let sent = self.port.write(&[&request, b"\n".as_slice()].concat()).await?;
        // The text port counts as one more level.
        let deadline = sent
            + timing::answer_wait(exchange.per_level, exchange.path.len() + 1, request.len(), line);
        if exchange.function == TEXT0 && !state.acknowledges() {
            return Ok(self.after_unacknowledged_command(state, exchange.path, &request, sent));
        }
        state.busy_until.set(deadline);
        let answer = self.read_answer(&request, b'\n', deadline, &|_| {}).await?;
        let answer = answer.ok_or_else(|| {
            // Silence is how a classic master says that an address is empty.
            state.in_step.set(!exchange.expected && !state.acknowledges());
            self.quiet_until.set(self.clock.now() + timing::guard_time(timing::LEVEL_TIMEOUT));
            // A master that acknowledges would have said so if the fault lay below it.
            Failure::Silent(if state.acknowledges() {
                StationPath::default()
            } else {
                exchange.path.clone()
            })
        })?;
        state.busy_until.set(Instant::ZERO);
        let outcome = match Ack::parse(&answer.bytes) {
            Some(ack) if ack.answers(&request) => {
                state.acknowledges.set(true);
                ack.outcome
            }
            Some(_) => return Err(Damage::Crc.into()),
            None if state.acknowledges() => return Err(Damage::Unexpected.into()),
            None => Ok(answer.bytes.as_slice()),
        };
        state.in_step.set(true);
        self.quiet_until.set(self.clock.now() + self.settings.pause);
        let bytes = outcome.map_err(Failure::Refused)?.to_vec();
        let hops = exchange.path.len() * frame::encoded_len(bytes.len());
        Ok(Reply { bytes, measured_at: answer.began - line.time_for(hops) })
    }

    /// A classic master says nothing of a command, so it is given the time to deliver it.
    fn after_unacknowledged_command(
        &self,
        state: &TextMaster,
        path: &[u8],
        request: &[u8],
        sent: Instant,
    ) -> Reply {
        let hop = frame::encoded_len(request.len()) + frame::encoded_len(0);
        let delivery = self.port.settings().time_for(path.len() * hop + request.len());
        self.quiet_until.set(sent + delivery + Duration::from_millis(20) + self.settings.pause);
        state.in_step.set(true);
        Reply { bytes: Vec::new(), measured_at: sent }
    }

    /// Sends the switch with a fresh number and discards lines up to its answer. A classic master
    /// gives none, and the wait serves as a guard time.
    pub(super) async fn switch_acknowledgements(
        &self,
        state: &TextMaster,
        on: bool,
    ) -> Result<(), Failure> {
        // A classic master may still be busy with a line, and lose what it is sent meanwhile.
        let busy_until = if state.acknowledges() { Instant::ZERO } else { state.busy_until.get() };
        self.discard_lines(self.quiet_until.get().max(busy_until)).await?;
        state.last_marker.set(state.last_marker.get() % 999 + 1);
        let request = format!(":NODE:ACK? {}", if on { state.last_marker.get() } else { 0 });
        // The empty line ends anything that noise or a killed program left half sent.
        let sent = self.port.write(format!("\n{request}\n").as_bytes()).await?;
        let deadline = sent.max(state.busy_until.get()) + self.settings.timeout;
        while self.clock.now() <= deadline {
            let line = match self.read_line(b'\n', deadline, &|_| {}).await {
                Ok(Some(line)) => line.bytes,
                Ok(None) => break,
                Err(Failure::Damaged(_)) => continue,
                Err(failure) => return Err(failure),
            };
            if line == request.as_bytes() && !self.settings.echo {
                return Err(Failure::Echo);
            }
            let ack = Ack::parse(&line);
            state.acknowledges.set(state.acknowledges() || ack.is_some());
            if ack.is_some_and(|ack| ack.answers(request.as_bytes()))
                || (!on && scpi::trim(&line) == b"0")
            {
                state.in_step.set(on);
                return Ok(());
            }
        }
        if state.acknowledges() { Err(Failure::Silent(StationPath::default())) } else { Ok(()) }
    }
}
