//! What discovery needs of a bus: pings to addresses that may be empty, and trials of line settings.

use std::collections::BTreeSet;
use std::time::Duration;

use fieldbench_wire::extension::{Command, ScanOrder};
use fieldbench_wire::frame::BROADCAST;
use fieldbench_wire::timing::LEVEL_TIMEOUT;
use fieldbench_wire::{Exception, Kind, LineSettings};

use super::lines::BURST_GAP;
use super::{Bus, Exchange, Failure, FailureKind, Framing, Reply, Unsendable};
use crate::base::StationPath;
use crate::executor::{Permit, Priority};

/// Fewer loose characters than this are the glitches of a line being turned round.
const LEAST_DISTURBANCE: u64 = 4;
/// More than any answer that a trial looks for.
const MOST_TRIAL_BYTES: usize = 400;

/// What came of one PING.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PingResult {
    Answer(Kind),
    /// By the station, or by a master on the way to it.
    Refusal(Exception),
    Silence,
    /// Something was heard, but no answer from that address.
    Garble,
}

/// Whether the failure is the link's, so that no other address would fare better.
pub(crate) fn ends_a_scan(failure: &Failure) -> bool {
    failure.kind() == FailureKind::Link || *failure == Failure::Echo
}

impl Bus {
    /// The wait for each level where a master below does the waiting. The host must not give up
    /// before that master does, however short the link's own timeout.
    pub(crate) fn routed_wait(&self) -> Duration {
        self.settings.timeout.max(LEVEL_TIMEOUT)
    }

    /// Whether the PC talks to a system master that has never acknowledged a line.
    pub(crate) fn has_classic_master(&self) -> bool {
        matches!(&self.framing, Framing::TextMaster(state) if !state.acknowledges())
    }

    /// Finds out whether a system master acknowledges, if there is one.
    pub(crate) async fn greet_master(&self) -> Result<(), Failure> {
        let Framing::TextMaster(state) = &self.framing else { return Ok(()) };
        let _wire = self.wire.acquire(Priority::Background).await;
        self.port.may_send()?;
        match state.in_step.get() {
            true => Ok(()),
            false => self.switch_acknowledgements(state, true).await,
        }
    }

    /// Pings an address once. Silence counts against the station only if it is `expected`.
    pub(crate) async fn ping_address(
        &self,
        path: &StationPath,
        per_level: Duration,
        expected: bool,
    ) -> Result<PingResult, Failure> {
        let ping =
            Exchange { per_level, expected, ..self.exchange_with(path, b"", Priority::Background) };
        let dropped = || self.health.lock().traffic.dropped;
        let dropped_before = dropped();
        let mut tries_left = 2;
        let outcome = loop {
            let outcome = match self.is_next_to_the_pc(path) {
                true => self.exchange(&ping).await,
                false => self.exchange_when_free(&ping).await,
            };
            match outcome {
                // The first station on the way ignored a marker, so the address has not been asked.
                Err(error) if !error.sent && tries_left > 0 && !ends_a_scan(&error.failure) => {
                    tries_left -= 1
                }
                outcome => break outcome,
            }
        };
        match outcome.map_err(|error| error.failure) {
            Ok(answer) => Ok(PingResult::Answer(Kind::from_ping_answer(&answer.bytes))),
            Err(failure) if ends_a_scan(&failure) => Err(failure),
            Err(Failure::Silent(master)) if master.is_empty() => Err(Failure::Silent(master)),
            Err(Failure::Refused(exception)) => Ok(PingResult::Refusal(exception)),
            Err(Failure::Silent(_)) if dropped() < dropped_before + LEAST_DISTURBANCE => {
                Ok(PingResult::Silence)
            }
            Err(_) => Ok(PingResult::Garble),
        }
    }

    /// Asks an address of an `adam` link that may be empty.
    pub(crate) async fn probe_module(
        &self,
        query: &[u8],
        wait: Duration,
    ) -> Result<Reply, Failure> {
        let path = fieldbench_wire::adam::check_request(query)
            .ok()
            .flatten()
            .map(|address| [address].into());
        let (path, work) = (path.unwrap_or_default(), self.module_exchange(query, wait));
        self.on_the_wire(&path, Priority::Background, false, work)
            .await
            .map_err(|error| error.failure)
    }

    /// Listens for `span` more, and gives the addresses on the top bus that have answered a PING
    /// out of turn since the last call.
    pub(crate) async fn latecomers(&self, span: Duration) -> Result<BTreeSet<u8>, Failure> {
        let Framing::Modbus(state) = &self.framing else { return Ok(BTreeSet::new()) };
        // What arrives meanwhile is kept by the line, or counted by whoever uses the bus.
        self.clock.sleep(span).await;
        let _wire = self.wire.acquire(Priority::Background).await;
        self.port.may_send()?;
        self.settle(state).await?;
        Ok(state.latecomers.take())
    }

    /// One exchange with a master that may be busy scanning, or may know no such message.
    pub(crate) async fn ask_scanner(
        &self,
        path: &StationPath,
        message: &[u8],
        priority: Priority,
    ) -> Result<Reply, Failure> {
        let exchange = Exchange {
            per_level: self.routed_wait(),
            expected: false,
            ..self.exchange_with(path, message, priority)
        };
        self.exchange_when_free(&exchange).await.map_err(|error| error.failure)
    }

    /// Starts every master scanning. Tells whether the order went out: a classic system master would
    /// pass it on as text, which reaches instruments.
    pub(crate) async fn broadcast_scan(&self, order: ScanOrder) -> Result<bool, Failure> {
        if self.has_classic_master() {
            return Ok(false);
        }
        let message = Command::Scan(order).encode().map_err(|_| Unsendable::TooLongForFrame)?;
        match self.ask_scanner(&[BROADCAST].into(), &message, Priority::Background).await {
            Err(failure) if ends_a_scan(&failure) => Err(failure),
            outcome => Ok(outcome.is_ok()),
        }
    }

    /// Holds the wire at other line settings until the trial is dropped.
    pub(crate) async fn trial(&self, line: LineSettings) -> Result<Trial<'_>, Failure> {
        let wire = self.wire.acquire(Priority::Background).await;
        self.port.may_send()?;
        self.port.ready().await?;
        let trial = Trial { bus: self, usual: self.port.settings(), _wire: wire };
        self.port.set_settings(line)?;
        Ok(trial)
    }
}

pub(crate) struct Trial<'a> {
    bus: &'a Bus,
    usual: LineSettings,
    _wire: Permit,
}

impl Trial<'_> {
    /// Sends the bytes, and gives all that begins to arrive within `wait`, up to the next pause.
    pub(crate) async fn say(&self, bytes: &[u8], wait: Duration) -> Result<Vec<u8>, Failure> {
        let Bus { port, clock, .. } = self.bus;
        let deadline = port.write(bytes).await? + wait;
        let (mut heard, mut read_by) = (Vec::new(), deadline);
        while heard.len() < MOST_TRIAL_BYTES
            && let Some(byte) = port.read(read_by).await?
        {
            heard.push(byte);
            read_by = deadline.max(clock.now() + BURST_GAP);
        }
        Ok(heard)
    }
}

impl Drop for Trial<'_> {
    fn drop(&mut self) {
        // A port that refuses its usual settings is gone, which its next user finds out.
        let _ = self.bus.port.set_settings(self.usual);
        if let Framing::TextMaster(state) = &self.bus.framing {
            state.in_step.set(false);
        }
    }
}
