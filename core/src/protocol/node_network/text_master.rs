//! The PC talks to a system master here: it sends one line, and takes one acknowledgement back.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use fieldbench_wire::extension::{Ack, seal};
use fieldbench_wire::frame::{self, TEXT0};
use fieldbench_wire::{Instant, scpi, timing};

use super::Exchange;
use super::routing::{room, with_path};
use crate::base::StationPath;
use crate::protocol::failure::ExchangeError;
use crate::protocol::{Bus, Damage, Failure, Reply, Unsendable};

pub(super) struct TextMaster {
    bus: Rc<Bus>,
    /// It has acknowledged a line, so it is no classic master.
    acknowledges: Cell<bool>,
    /// Nothing is owed for earlier lines.
    pub(super) in_step: Cell<bool>,
    /// When the master will have dealt with the last line.
    busy_until: Cell<Instant>,
    last_marker: Cell<u16>,
}

impl TextMaster {
    pub(super) fn new(bus: &Rc<Bus>) -> Self {
        Self {
            bus: bus.clone(),
            acknowledges: Default::default(),
            in_step: Default::default(),
            busy_until: Default::default(),
            last_marker: Default::default(),
        }
    }

    pub(super) fn acknowledges(&self) -> bool {
        self.acknowledges.get()
    }

    pub(super) fn lose_step(&self, busy_until: Instant) {
        self.in_step.set(false);
        self.busy_until.set(busy_until);
    }

    pub(super) async fn exchange(&self, exchange: &Exchange<'_>) -> Result<Reply, ExchangeError> {
        let mut request = with_path(exchange.path, exchange.message);
        self.bus.check_bits(&request).map_err(ExchangeError::unsent)?;
        if exchange.message.len() > room(exchange.path) {
            return Err(ExchangeError::unsent(Unsendable::TooLongForFrame));
        }
        if !self.in_step.get() {
            self.switch_acknowledgements(true).await.map_err(ExchangeError::unsent)?;
        }
        self.bus.await_quiet().await.map_err(ExchangeError::unsent)?;
        // Parity misses damage that could turn one setting into another.
        if self.acknowledges() {
            request.splice(..0, seal(&request));
        }
        let line = self.bus.port.settings();
        self.in_step.set(false);
        let sent = self.bus.port.write(&[&request, b"\n".as_slice()].concat()).await?;
        // The text port counts as one more level.
        let deadline = sent
            + timing::answer_wait(exchange.per_level, exchange.path.len() + 1, request.len(), line);
        if exchange.function == TEXT0 && !self.acknowledges() {
            return Ok(self.after_unacknowledged_command(exchange.path, &request, sent));
        }
        self.busy_until.set(deadline);
        let answer = self.bus.read_answer(&request, b'\n', deadline, &|_| {}).await?;
        let answer = answer.ok_or_else(|| {
            // Silence is how a classic master says that an address is empty.
            self.in_step.set(!exchange.expected && !self.acknowledges());
            self.bus
                .quiet_until
                .set(self.bus.clock.now() + timing::guard_time(timing::LEVEL_TIMEOUT));
            // A master that acknowledges would have said so if the fault lay below it.
            Failure::Silent(if self.acknowledges() {
                StationPath::default()
            } else {
                exchange.path.clone()
            })
        })?;
        self.busy_until.set(Instant::ZERO);
        let outcome = match Ack::parse(&answer.bytes) {
            Some(ack) if ack.answers(&request) => {
                self.acknowledges.set(true);
                ack.outcome
            }
            Some(_) => return Err(Damage::Crc.into()),
            None if self.acknowledges() => return Err(Damage::Unexpected.into()),
            None => Ok(answer.bytes.as_slice()),
        };
        self.in_step.set(true);
        self.bus.quiet_until.set(self.bus.clock.now() + self.bus.settings.pause);
        let bytes = outcome.map_err(Failure::Refused)?.to_vec();
        let hops = exchange.path.len() * frame::encoded_len(bytes.len());
        Ok(Reply { bytes, measured_at: answer.began - line.time_for(hops) })
    }

    /// A classic master says nothing of a command, so it is given the time to deliver it.
    fn after_unacknowledged_command(&self, path: &[u8], request: &[u8], sent: Instant) -> Reply {
        let hop = frame::encoded_len(request.len()) + frame::encoded_len(0);
        let delivery = self.bus.port.settings().time_for(path.len() * hop + request.len());
        self.bus
            .quiet_until
            .set(sent + delivery + Duration::from_millis(20) + self.bus.settings.pause);
        self.in_step.set(true);
        Reply { bytes: Vec::new(), measured_at: sent }
    }

    /// Sends the switch with a fresh number and discards lines up to its answer. A classic master
    /// gives none, and the wait serves as a guard time.
    pub(super) async fn switch_acknowledgements(&self, on: bool) -> Result<(), Failure> {
        // A classic master may still be busy with a line, and lose what it is sent meanwhile.
        let busy_until = if self.acknowledges() { Instant::ZERO } else { self.busy_until.get() };
        self.bus.discard_lines(self.bus.quiet_until.get().max(busy_until)).await?;
        self.last_marker.set(self.last_marker.get() % 999 + 1);
        let request = format!(":NODE:ACK? {}", if on { self.last_marker.get() } else { 0 });
        // The empty line ends anything that noise or a killed program left half sent.
        let sent = self.bus.port.write(format!("\n{request}\n").as_bytes()).await?;
        let deadline = sent.max(self.busy_until.get()) + self.bus.settings.timeout;
        while self.bus.clock.now() <= deadline {
            let line = match self.bus.read_line(b'\n', deadline, &|_| {}).await {
                Ok(Some(line)) => line.bytes,
                Ok(None) => break,
                Err(Failure::Damaged(_)) => continue,
                Err(failure) => return Err(failure),
            };
            if line == request.as_bytes() && !self.bus.settings.echo {
                return Err(Failure::Echo);
            }
            let ack = Ack::parse(&line);
            self.acknowledges.set(self.acknowledges() || ack.is_some());
            if ack.is_some_and(|ack| ack.answers(request.as_bytes()))
                || (!on && scpi::trim(&line) == b"0")
            {
                self.in_step.set(on);
                return Ok(());
            }
        }
        if self.acknowledges() { Err(Failure::Silent(StationPath::default())) } else { Ok(()) }
    }
}
