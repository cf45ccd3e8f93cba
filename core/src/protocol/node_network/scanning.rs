//! Discovery pings addresses that may be empty, and gives masters their orders to scan.

use std::collections::BTreeSet;
use std::time::Duration;

use fieldbench_wire::extension::{Command, ScanOrder};
use fieldbench_wire::frame::BROADCAST;
use fieldbench_wire::timing::LEVEL_TIMEOUT;
use fieldbench_wire::{Exception, Kind};

use super::{Exchange, NodeNetwork, Top};
use crate::base::StationPath;
use crate::executor::Priority;
use crate::protocol::{Failure, Reply, Unsendable};

/// Fewer loose characters than this are the glitches of a line being turned round.
const LEAST_DISTURBANCE: u64 = 4;

/// What came of one PING.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PingResult {
    Answer(Kind),
    /// The PING was refused by the station, or by a master on the way to it.
    Refusal(Exception),
    Silence,
    /// Something was heard, but no answer from that address.
    Garble,
}

impl NodeNetwork {
    /// The wait for each level where a master below does the waiting. The host must not give up
    /// before that master does, however short the link's own timeout.
    pub(super) fn routed_wait(&self) -> Duration {
        self.bus.settings.timeout.max(LEVEL_TIMEOUT)
    }

    /// Tells whether the PC talks to a system master that has never acknowledged a line.
    pub(super) fn has_classic_master(&self) -> bool {
        matches!(&*self.top, Top::Text(state) if !state.acknowledges())
    }

    /// Finds out whether a system master acknowledges, if there is one.
    pub(super) async fn greet_master(&self) -> Result<(), Failure> {
        let Top::Text(state) = &*self.top else { return Ok(()) };
        let _wire = self.bus.wire.acquire(Priority::Background).await;
        self.bus.port.may_send()?;
        match state.in_step.get() {
            true => Ok(()),
            false => state.switch_acknowledgements(true).await,
        }
    }

    /// Pings an address once. Silence counts against the station only if it is `expected`.
    pub(super) async fn ping_address(
        &self,
        path: &StationPath,
        per_level: Duration,
        expected: bool,
    ) -> Result<PingResult, Failure> {
        let ping =
            Exchange { per_level, expected, ..self.exchange_with(path, b"", Priority::Background) };
        let dropped = || self.bus.health.lock().traffic.dropped;
        let dropped_before = dropped();
        let mut tries_left = 2;
        let outcome = loop {
            let outcome = match self.is_next_to_the_pc(path) {
                true => self.exchange(&ping).await,
                false => self.exchange_when_free(&ping).await,
            };
            match outcome {
                // The first station on the way ignored a marker, so the address has not been asked.
                Err(error) if !error.sent && tries_left > 0 && !error.failure.ends_a_scan() => {
                    tries_left -= 1
                }
                outcome => break outcome,
            }
        };
        match outcome.map_err(|error| error.failure) {
            Ok(answer) => Ok(PingResult::Answer(Kind::from_ping_answer(&answer.bytes))),
            Err(failure) if failure.ends_a_scan() => Err(failure),
            Err(Failure::Silent(master)) if master.is_empty() => Err(Failure::Silent(master)),
            Err(Failure::Refused(exception)) => Ok(PingResult::Refusal(exception)),
            Err(Failure::Silent(_)) if dropped() < dropped_before + LEAST_DISTURBANCE => {
                Ok(PingResult::Silence)
            }
            Err(_) => Ok(PingResult::Garble),
        }
    }

    /// Listens for `span` more, and gives the addresses on the top bus that have answered a PING
    /// late since the last call.
    pub(super) async fn latecomers(&self, span: Duration) -> Result<BTreeSet<u8>, Failure> {
        let Top::Frames(state) = &*self.top else { return Ok(BTreeSet::new()) };
        // What arrives meanwhile is kept by the line, or counted by whoever uses the bus.
        self.bus.clock.sleep(span).await;
        let _wire = self.bus.wire.acquire(Priority::Background).await;
        self.bus.port.may_send()?;
        state.settle().await?;
        Ok(state.latecomers.take())
    }

    /// One exchange with a master that may be busy scanning, or may know no such message.
    pub(super) async fn ask_scanner(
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
    pub(super) async fn broadcast_scan(&self, order: ScanOrder) -> Result<bool, Failure> {
        if self.has_classic_master() {
            return Ok(false);
        }
        let message = Command::Scan(order).encode().map_err(|_| Unsendable::TooLongForFrame)?;
        match self.ask_scanner(&[BROADCAST].into(), &message, Priority::Background).await {
            Err(failure) if failure.ends_a_scan() => Err(failure),
            outcome => Ok(outcome.is_ok()),
        }
    }
}
