//! A slave's port on the bus above.

use core::time::Duration;

use fieldbench_wire::frame::{BROADCAST, Data, Decoder, Frame, PING, TEXT0, hex_pair};
use fieldbench_wire::{Exception, Instant};

use crate::station::Station;
use crate::{LineError, Settings, count, replace};

/// Function codes from here on mark answers, which no node serves.
const FIRST_EXCEPTION: u8 = 0x80;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Idle,
    Serving,
    Pausing,
    Sending { next: usize },
}

pub(crate) struct FramePort {
    classic: bool,
    pause: Duration,
    decoder: Decoder,
    /// The characters after the colon, until there are enough for the address.
    address_digits: heapless::Vec<u8, 2>,
    state: State,
    answer: Frame,
    answer_from: Instant,
}

impl FramePort {
    pub(crate) fn new(settings: &Settings) -> Self {
        Self {
            classic: settings.classic,
            pause: settings.answer_pause(),
            decoder: Decoder::default(),
            address_digits: heapless::Vec::new(),
            state: State::Idle,
            answer: Frame { address: settings.address, function: PING, data: Data::new() },
            answer_from: Instant::ZERO,
        }
    }

    /// Returns whether the station has anything new to do.
    pub(crate) fn receive(
        &mut self,
        character: Result<u8, LineError>,
        station: &mut Station,
        buffer: &mut [u8],
        now: Instant,
    ) -> bool {
        if matches!(self.state, State::Sending { .. }) {
            return false;
        }
        let byte = character.unwrap_or(0);
        let cancels = byte == b':' && self.state != State::Idle && !self.classic;
        if cancels {
            self.state = State::Idle;
            station.cancel();
        }
        match &self.decoder.push(byte, now) {
            Some(Ok(frame)) => {
                self.accept(frame, station, buffer, now);
                return true;
            }
            Some(Err(_)) => count(&mut station.counters.damaged_above),
            None => {}
        }
        self.skip_foreign(byte);
        cancels
    }

    fn skip_foreign(&mut self, byte: u8) {
        if byte == b':' {
            self.address_digits.clear();
        } else if self.address_digits.push(byte).is_ok() && self.address_digits.is_full() {
            let own = self.address_digits == hex_pair(self.answer.address);
            if !own && self.address_digits != b"00" {
                self.decoder.reset();
            }
        }
    }

    pub(crate) fn is_between_frames(&self) -> bool {
        !self.decoder.in_frame()
    }

    fn accept(&mut self, frame: &Frame, station: &mut Station, buffer: &mut [u8], now: Instant) {
        // Only a classic node can still be at work on an earlier request here.
        if frame.function >= FIRST_EXCEPTION || self.state != State::Idle {
            return;
        }
        if frame.address == BROADCAST {
            return station.broadcast(frame.function, &frame.data, now);
        }
        self.state = State::Serving;
        self.answer.function = frame.function;
        self.answer_from = now + self.pause;
        station.request(frame.function, &frame.data, buffer, now);
    }

    pub(crate) fn advance(&mut self, station: &mut Station, buffer: &mut [u8], now: Instant) {
        station.advance(buffer, now);
        let Some(status) = station.take_answer() else { return };
        match status {
            Ok(()) if self.answer.function == TEXT0 => self.answer.data.clear(),
            Ok(()) => replace(&mut self.answer.data, station.reply()),
            Err(exception) => {
                station.record_failure(exception);
                let told = if self.classic { Exception::Unexplained } else { exception };
                self.answer = Frame::exception(self.answer.address, self.answer.function, told);
            }
        }
        self.state = State::Pausing;
    }

    pub(crate) fn transmit(&mut self, now: Instant) -> Option<u8> {
        let next = match self.state {
            State::Pausing if now >= self.answer_from => 0,
            State::Sending { next } => next,
            _ => return None,
        };
        let character = self.answer.character(next)?;
        self.state = State::Sending { next: next + 1 };
        Some(character)
    }

    pub(crate) fn transmit_complete(&mut self) {
        if matches!(self.state, State::Sending { next } if self.answer.character(next).is_none()) {
            self.state = State::Idle;
            self.decoder.reset();
        }
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        (self.state == State::Pausing).then_some(self.answer_from)
    }
}
