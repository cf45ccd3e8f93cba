//! The port away from the host. It carries out one [`Order`] at a time, and gives each a [`Report`].

mod bus;
mod exchange;
mod habits;
mod hush;
mod instrument;
mod modules;
mod recovery;
mod relay;

use core::time::Duration;

use fieldbench_wire::extension::Counters;
use fieldbench_wire::frame::{Data, TEXT0};
use fieldbench_wire::{Exception, Instant};

use self::bus::Bus;
use self::exchange::Exchange;
use self::instrument::Instrument;
use self::modules::Modules;
use self::relay::Relay;
use crate::{LineError, Role, Settings, Status};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Style {
    #[default]
    Whole,
    /// Keep only the value in a module's reply.
    Value,
    /// Part of a scan, where silence is usual and needs no guard time.
    Probe,
    /// The message is this many bytes of the node's buffer, and the reply replaces it. The order's
    /// own text is only the message's end.
    Posted(u16),
}

/// Its text travels beside it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Order {
    /// On a bus of nodes.
    pub(crate) address: u8,
    pub(crate) function: u8,
    pub(crate) style: Style,
    /// From the end of the message to the start of the reply.
    pub(crate) wait: Duration,
}

/// The built-in variables that shape a transaction.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tuning {
    pub(crate) transaction: Duration,
    pub(crate) ping: Duration,
    pub(crate) checksum: bool,
}

/// `at` is when the reply or line began. Its text is in the `reply` given to the port.
pub(crate) enum Report {
    Done {
        status: Status,
        at: Instant,
    },
    /// The reply to a [`Style::Posted`] order is in the node's buffer.
    Stored {
        length: usize,
        at: Instant,
    },
    /// The instrument spoke unasked.
    Heard {
        status: Status,
        at: Instant,
    },
}

impl Report {
    fn done(status: Status, at: Instant) -> Option<Self> {
        Some(Self::Done { status, at })
    }

    fn failed(exception: Exception, at: Instant) -> Option<Self> {
        Self::done(Err(exception), at)
    }
}

/// How far the present order has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Progress {
    Unsent,
    Sending,
    Sent,
    Replying,
}

pub(crate) enum Down {
    Bus(Bus),
    Relay(Relay),
    Instrument(Instrument),
    Modules(Modules),
}

/// The byte at `index` in the parts laid end to end.
fn byte_of(parts: &[&[u8]], mut index: usize) -> Option<u8> {
    for part in parts {
        match index.checked_sub(part.len()) {
            Some(beyond) => index = beyond,
            None => return part.get(index).copied(),
        }
    }
    None
}

macro_rules! each {
    ($down:expr, $port:ident => $call:expr) => {
        match $down {
            Down::Bus($port) => $call,
            Down::Relay($port) => $call,
            Down::Instrument($port) => $call,
            Down::Modules($port) => $call,
        }
    };
}

impl Down {
    pub(crate) fn new(settings: &Settings, now: Instant) -> Self {
        match settings.role {
            Role::Relay => Self::Relay(Relay::new(settings)),
            Role::InstrumentSlave => Self::Instrument(Instrument::new(settings, now)),
            Role::AdvantechSlave => Self::Modules(Modules::new(settings)),
            _ => Self::Bus(Bus::new(settings)),
        }
    }

    pub(crate) fn is_free(&self, now: Instant) -> bool {
        each!(self, port => port.is_free(now))
    }

    /// An order whose first character cannot go out by `start_by` fails unsent.
    pub(crate) fn start(&mut self, order: Order, text: &Data, tuning: Tuning, start_by: Instant) {
        match self {
            Self::Bus(bus) => bus.start(order, text, tuning, start_by),
            Self::Relay(relay) => relay.start(order, text, tuning, start_by),
            Self::Instrument(instrument) => instrument.start(order, text, start_by),
            Self::Modules(modules) => modules.start(order, text, tuning),
        }
    }

    pub(crate) fn progress(&self) -> Progress {
        each!(self, port => port.progress())
    }

    /// Whether the present order's reply carries data.
    pub(crate) fn asks(&self) -> bool {
        let function = match self {
            Self::Bus(bus) => bus.request.function,
            Self::Relay(relay) => relay.order.function,
            Self::Instrument(instrument) => instrument.order.function,
            Self::Modules(modules) => modules.order.function,
        };
        function != TEXT0
    }

    /// Makes the order fail if it is still unsent.
    pub(crate) fn withdraw(&mut self) {
        match self {
            Self::Bus(bus) => bus.withdraw(),
            Self::Relay(relay) => relay.withdraw(),
            Self::Instrument(instrument) => instrument.withdraw(),
            Self::Modules(_) => {}
        }
    }

    /// Ends the order as soon as the port allows; the report may still come.
    pub(crate) fn abandon(&mut self, now: Instant) {
        match self {
            Self::Instrument(instrument) => instrument.abandon(now),
            _ => self.withdraw(),
        }
    }

    /// Bytes of the present order that have gone to an instrument and come from it.
    pub(crate) fn bytes_moved(&self) -> usize {
        match self {
            Self::Instrument(instrument) => instrument.bytes_moved(),
            _ => 0,
        }
    }

    pub(crate) fn assume_nothing_owed(&mut self) {
        match self {
            Self::Bus(bus) => bus.assume_nothing_owed(),
            Self::Instrument(instrument) => instrument.assume_nothing_owed(),
            Self::Relay(_) | Self::Modules(_) => {}
        }
    }

    /// The level for the port's DTR.
    pub(crate) fn dtr(&self) -> bool {
        matches!(self, Self::Instrument(instrument) if instrument.dtr())
    }

    pub(crate) fn set_dsr(&mut self, high: bool) {
        if let Self::Instrument(instrument) = self {
            instrument.set_dsr(high);
        }
    }

    pub(crate) fn receive(
        &mut self,
        character: Result<u8, LineError>,
        counters: &mut Counters,
        buffer: &mut [u8],
        reply: &mut Data,
        now: Instant,
    ) -> Option<Report> {
        match self {
            Self::Bus(bus) => bus.receive(character, counters, reply, now),
            Self::Relay(relay) => relay.receive(character, counters, reply, now),
            Self::Instrument(instrument) => {
                instrument.receive(character, counters, buffer, reply, now)
            }
            Self::Modules(modules) => modules.receive(character, counters, reply, now),
        }
    }

    pub(crate) fn transmit(&mut self, buffer: &[u8], now: Instant) -> Option<u8> {
        match self {
            Self::Bus(bus) => bus.transmit(),
            Self::Relay(relay) => relay.transmit(),
            Self::Instrument(instrument) => instrument.transmit(buffer, now),
            Self::Modules(modules) => modules.transmit(),
        }
    }

    // Inlined into the main loop, this takes more flash.
    #[inline(never)]
    pub(crate) fn transmit_complete(&mut self, now: Instant) -> Option<Report> {
        each!(self, port => port.transmit_complete(now))
    }

    pub(crate) fn advance(
        &mut self,
        counters: &mut Counters,
        reply: &mut Data,
        now: Instant,
    ) -> Option<Report> {
        match self {
            Self::Bus(bus) => bus.advance(counters, now),
            Self::Relay(relay) => relay.advance(counters, now),
            Self::Instrument(instrument) => instrument.advance(counters, reply, now),
            Self::Modules(modules) => modules.advance(counters, now),
        }
    }

    pub(crate) fn deadlines(&self) -> [Option<Instant>; 2] {
        match self {
            Self::Bus(bus) => [Some(bus.deadline()), None],
            Self::Relay(relay) => [relay.deadline(), None],
            Self::Instrument(instrument) => instrument.deadlines(),
            Self::Modules(modules) => [Some(modules.deadline()), None],
        }
    }
}
