use fieldbench_wire::extension::ResetCause;
use fieldbench_wire::{Exception, Instant};

use crate::station::Station;
use crate::up::{Converter, FramePort, TextPort};
use crate::{RestoreError, Role, Settings};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Port {
    Up,
    Down,
}

/// A character that arrived with a parity, framing or overrun error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LineError;

enum Up {
    Frames(FramePort),
    Text(TextPort),
    Converter(Converter),
}

impl Up {
    fn new(settings: &Settings) -> Self {
        match settings.role {
            Role::SystemMaster => Self::Text(TextPort::new(settings)),
            Role::Converter => Self::Converter(Converter::default()),
            _ => Self::Frames(FramePort::new(settings)),
        }
    }
}

/// One node in any role.
///
/// `B` is the node's large buffer, of [`MAX_POSTED`](fieldbench_wire::extension::MAX_POSTED) bytes
/// for the full protocol. A slave keeps posted jobs there, and a system master or a converter what
/// waits to be sent. A bridge and a relay need none.
///
/// The driver reports what happens with [`receive`](Self::receive), [`set_dsr`](Self::set_dsr) and
/// [`transmit_complete`](Self::transmit_complete), and calls [`advance`](Self::advance) at the
/// [`deadline`](Self::deadline). After each of these it offers idle transmitters to
/// [`transmit`](Self::transmit), checks [`wants_saving`](Self::wants_saving), and reads
/// the deadline again. `now` never runs backwards.
pub struct Node<B> {
    up: Up,
    station: Station,
    buffer: B,
    now: Instant,
}

impl<B: AsMut<[u8]>> Node<B> {
    pub fn new(settings: Settings, buffer: B, reset_cause: ResetCause, now: Instant) -> Self {
        Self {
            up: Up::new(&settings),
            station: Station::new(settings, reset_cause, now),
            buffer,
            now,
        }
    }

    /// Tells a new node that all below it has only just started too. Otherwise it makes sure, before
    /// its first request to each, that no answer from before its own reset is still to come.
    pub fn assume_nothing_owed(&mut self) {
        self.station.down.assume_nothing_owed();
    }

    /// Carries out a `NODE` or `VAR` line at boot. This is how a classic node gets its set-up.
    pub fn preset(&mut self, line: &[u8], now: Instant) -> Result<(), Exception> {
        let result = self.station.preset(line, now);
        self.advance(now);
        result
    }

    /// Replaces the set-up with one from [`save`](Self::save). Bytes after its end are ignored, and
    /// a damaged one changes nothing.
    pub fn restore(&mut self, saved: &[u8], now: Instant) -> Result<(), RestoreError> {
        let result = self.station.restore(saved, now);
        self.advance(now);
        result
    }

    /// Whether a `NODE:SAVE?` waits for the driver to [`save`](Self::save) the set-up and call
    /// [`finish_saving`](Self::finish_saving).
    pub fn wants_saving(&self) -> bool {
        self.station.wants_saving()
    }

    /// Answers the `NODE:SAVE?`, unless storing took so long that the master has given up.
    pub fn finish_saving(&mut self, stored: bool, now: Instant) {
        self.station.finish_saving(stored, now);
        self.advance(now);
    }

    /// Hands the set-up to `keep` in pieces, at most 10 KiB in all.
    pub fn save(&self, mut keep: impl FnMut(&[u8])) {
        self.station.save(&mut keep);
    }

    /// A character has just finished arriving. Returns false if it has changed neither the deadline
    /// nor what there is to send, as most characters on a busy bus do not.
    pub fn receive(&mut self, port: Port, character: Result<u8, LineError>, now: Instant) -> bool {
        let buffer = self.buffer.as_mut();
        match (&mut self.up, port) {
            (Up::Converter(converter), _) => converter.receive(port, character, buffer),
            (_, Port::Down) => self.station.receive(character, buffer, now),
            (Up::Text(text), Port::Up) => text.receive(character, &mut self.station, buffer, now),
            (Up::Frames(frames), Port::Up) => {
                if !frames.receive(character, &mut self.station, buffer, now) {
                    return false;
                }
            }
        }
        self.advance(now);
        true
    }

    /// Whether nothing but a colon on the up port would matter, so that a driver may skip the rest.
    pub fn awaits_frame(&self) -> bool {
        matches!(&self.up, Up::Frames(frames) if frames.is_between_frames())
    }

    /// The level of the instrument's DTR. It counts as low until it is first set.
    pub fn set_dsr(&mut self, high: bool, now: Instant) {
        self.station.down.set_dsr(high);
        self.advance(now);
    }

    /// The level for the down port's DTR. An instrument slave lowers it only around a device
    /// clear, so that no late reply is left waiting in the instrument.
    pub fn dtr(&self) -> bool {
        self.station.down.dtr()
    }

    /// The next character for a port's transmitter.
    pub fn transmit(&mut self, port: Port, now: Instant) -> Option<u8> {
        let buffer = self.buffer.as_mut();
        match (&mut self.up, port) {
            (Up::Converter(converter), _) => converter.transmit(port, buffer),
            (_, Port::Down) => self.station.down.transmit(buffer, now),
            (Up::Text(text), Port::Up) => text.transmit(),
            (Up::Frames(frames), Port::Up) => frames.transmit(now),
        }
    }

    /// The last character that [`transmit`](Self::transmit) gave has left the port.
    pub fn transmit_complete(&mut self, port: Port, now: Instant) {
        match (&mut self.up, port) {
            (Up::Converter(converter), _) => converter.transmit_complete(port),
            (_, Port::Down) => self.station.transmit_complete(self.buffer.as_mut(), now),
            (Up::Text(_), Port::Up) => {}
            (Up::Frames(frames), Port::Up) => frames.transmit_complete(),
        }
        self.advance(now);
    }

    /// Does the work that is due.
    pub fn advance(&mut self, now: Instant) {
        self.now = now;
        let buffer = self.buffer.as_mut();
        match &mut self.up {
            Up::Frames(frames) => frames.advance(&mut self.station, buffer, now),
            Up::Text(text) => text.advance(&mut self.station, buffer, now),
            Up::Converter(_) => {}
        }
    }

    /// When work is next due, or `None` while only a port can bring any.
    pub fn deadline(&self) -> Option<Instant> {
        let up = match &self.up {
            Up::Frames(frames) => frames.deadline(),
            Up::Text(text) => text.deadline(),
            Up::Converter(_) => None,
        };
        // What is overdue is waiting for a port, whose own events move it on.
        let below = self.station.deadlines();
        below.iter().chain([&up]).filter_map(|at| at.filter(|at| *at > self.now)).min()
    }
}
