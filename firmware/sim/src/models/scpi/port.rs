//! A SCPI instrument's serial port: handshake, line errors and device clear.

use fieldbench_node::LineError;
use fieldbench_wire::{Instant, Parity, scpi};

use super::executor::Executor;
use super::input::Input;
use super::{Error, Instrument, Status};
use crate::device::Device;
use crate::models::Model;
use crate::models::history::History;

const CTRL_C: u8 = 0x03;
/// DTR drops when this many characters are waiting.
const HOLD_OFF: usize = 100;

struct Port<M> {
    model: Model,
    input: Input,
    executor: Executor<M>,
    history: History,
    dsr: bool,
    now: Instant,
}

/// Puts an instrument behind a serial port.
pub(crate) fn device(model: Model, mut instrument: impl Instrument) -> Box<dyn Device> {
    let now = Instant::ZERO;
    instrument.settings_changed(now);
    let executor = Executor::new(instrument);
    Box::new(Port {
        model,
        input: Input::default(),
        executor,
        history: History::default(),
        dsr: true,
        now,
    })
}

impl<M: Instrument> Port<M> {
    fn run(&mut self, now: Instant) {
        self.now = now;
        let executor = &mut self.executor;
        loop {
            while executor.instrument.deadline().is_some_and(|due| due <= now) {
                executor.instrument.work(&mut executor.status, now);
                executor.note_completion();
            }
            executor.run(now);
            if executor.instrument.deadline().is_some_and(|due| due <= now) {
                continue;
            }
            if executor.is_busy() {
                return;
            }
            let accepts = |header: &[u8]| executor.instrument.accepts(header);
            let Some(message) = self.input.pop(accepts) else { return };
            self.history.record(scpi::trim(&message));
            executor.begin(&message);
        }
    }

    fn clear(&mut self) {
        self.input = Input::default();
        self.executor.abandon();
        self.executor.status.awaits_completion = false;
        self.executor.instrument.clear();
    }

    /// The guides promise a device clear in this state only while the other end's DTR is low.
    fn is_holding_off_for_reply(&self) -> bool {
        M::PROFILE.holds_off_for_reply && (self.executor.owes_reply() || self.input.holds_query())
    }

    fn line_error(&mut self) {
        if self.input.damage() && M::PROFILE.remote_mode {
            let has_parity = self.model.line().format.parity() != Parity::None;
            self.executor.status.report(if has_parity { Error::PARITY } else { Error::FRAMING });
        }
    }

    fn store(&mut self, byte: u8) {
        if self.input.push(byte, self.executor.is_busy(), &M::PROFILE).is_err() {
            let error =
                if M::PROFILE.remote_mode { Error::INPUT_OVERFLOW } else { Error::INPUT_OVERRUN };
            self.executor.status.report(error);
        }
    }
}

impl<M: Instrument> Device for Port<M> {
    fn receive(&mut self, character: Result<u8, LineError>, now: Instant) {
        self.advance(now);
        match character {
            Ok(CTRL_C) if M::PROFILE.remote_mode && !self.input.is_in_block() => {
                if !(self.dsr && self.is_holding_off_for_reply()) {
                    self.clear();
                }
            }
            Ok(byte) => self.store(byte),
            Err(LineError) => self.line_error(),
        }
        if !self.executor.is_busy() {
            self.run(now);
        }
    }

    fn transmit(&mut self, dsr: bool, now: Instant) -> Option<u8> {
        self.advance(now);
        if !dsr && self.model.handshake() {
            return None;
        }
        let byte = self.executor.output.pop_front()?;
        // A reply in parts may have been waiting for this room.
        self.run(now);
        Some(byte)
    }

    fn dtr(&self) -> bool {
        let full = self.input.waiting(self.executor.is_busy()) >= HOLD_OFF;
        !(self.model.handshake() && (full || self.is_holding_off_for_reply()))
    }

    fn set_dsr(&mut self, high: bool) {
        self.dsr = high;
    }

    fn needs_two_stop_bits(&self) -> bool {
        self.model.line().format.stop_bits() == 2
    }

    fn advance(&mut self, now: Instant) {
        while let Some(due) = self.deadline().filter(|due| *due <= now) {
            self.run(due);
        }
        self.now = now;
    }

    fn deadline(&self) -> Option<Instant> {
        let command = self.executor.ready_at().filter(|ready| *ready > self.now);
        command.into_iter().chain(self.executor.instrument.deadline()).min()
    }

    fn power_cycle(&mut self, now: Instant) {
        self.advance(now);
        self.clear();
        self.executor.status = Status::at_power_on(&M::PROFILE);
        self.executor.instrument.power_on(now);
        self.executor.instrument.settings_changed(now);
    }

    fn peek(&mut self, query: &str, now: Instant) -> Option<String> {
        self.executor.peek(query.as_bytes(), now)
    }

    fn is_remote(&self) -> bool {
        self.executor.status.remote
    }

    fn received(&self) -> &[String] {
        self.history.messages()
    }
}
