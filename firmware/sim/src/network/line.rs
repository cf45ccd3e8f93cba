//! Lines, and the serial ports on them.

use std::time::Duration;

use fieldbench_node::Port as Side;
use fieldbench_wire::{Instant, LineSettings};

use super::fault::{LineFaults, Mishap};
use super::message::Message;
use super::{ActorId, LineId, PortId};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Medium {
    /// A half-duplex bus of nodes.
    Frames,
    /// A half-duplex bus of ADAM modules.
    Modules,
    /// A full-duplex cable with two ends.
    Text,
}

pub(super) struct Line {
    pub(super) medium: Medium,
    pub(super) below: Vec<u8>,
    /// The upper end comes first.
    pub(super) ports: Vec<PortId>,
    /// Those to which more than a colon matters just now. Leaving out the others keeps the cost
    /// of a frame on a full bus near that on an empty one.
    pub(super) attentive: Vec<PortId>,
    pub(super) driving: Vec<PortId>,
    pub(super) characters: u64,
    pub(super) faults: LineFaults,
}

impl Line {
    pub(super) fn new(medium: Medium, below: &[u8]) -> Self {
        Self {
            medium,
            below: below.to_vec(),
            ports: Vec::new(),
            attentive: Vec::new(),
            driving: Vec::new(),
            characters: 0,
            faults: LineFaults::default(),
        }
    }

    pub(super) fn is_half_duplex(&self) -> bool {
        self.medium != Medium::Text
    }

    pub(super) fn is_upper_end(&self, port: PortId) -> bool {
        self.ports.first() == Some(&port)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Signal {
    Clear(u8),
    Garbled,
    /// It never got onto the line.
    Lost,
}

/// A character on its way.
#[derive(Clone, Copy)]
pub(super) struct Flight {
    pub(super) signal: Signal,
    pub(super) began: Instant,
    pub(super) ends: Instant,
    /// Whether the sender's transmitter is busy with it, as it is unless it was delayed.
    pub(super) holds_transmitter: bool,
}

pub(super) struct Port {
    pub(super) actor: ActorId,
    pub(super) side: Side,
    pub(super) line: LineId,
    settings: LineSettings,
    pub(super) character_time: Duration,
    pub(super) transmitter_busy: bool,
    pub(super) flight: Option<Flight>,
    /// When all that it has sent, delayed or not, will have arrived.
    pub(super) clear_at: Instant,
    pub(super) message: Message,
    pub(super) plugged: bool,
    pub(super) delay: Duration,
    pub(super) mishap: Option<Mishap>,
    pub(super) next_mishap: Option<Mishap>,
}

impl Port {
    pub(super) fn new(actor: ActorId, side: Side, line: LineId, settings: LineSettings) -> Self {
        let mut port = Self {
            actor,
            side,
            line,
            settings,
            character_time: Duration::ZERO,
            transmitter_busy: false,
            flight: None,
            clear_at: Instant::ZERO,
            message: Message::default(),
            plugged: true,
            delay: Duration::ZERO,
            mishap: None,
            next_mishap: None,
        };
        port.configure(settings);
        port
    }

    pub(super) fn configure(&mut self, settings: LineSettings) {
        self.settings = settings;
        self.character_time = settings.time_for(1).max(Duration::from_nanos(1));
    }

    pub(super) fn narrowed(&self, byte: u8) -> u8 {
        if self.settings.format.data_bits() == 7 { byte & 0x7F } else { byte }
    }

    pub(super) fn stop_bits(&self) -> u8 {
        self.settings.format.stop_bits()
    }

    /// Most receivers look at one stop bit only, so their number does not matter here.
    pub(super) fn understands(&self, sender: &Self) -> bool {
        let essence = |it: LineSettings| (it.baud, it.format.data_bits(), it.format.parity());
        essence(self.settings) == essence(sender.settings)
    }
}
