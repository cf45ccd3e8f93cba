use core::time::Duration;

use fieldbench_wire::{Kind, LineSettings, timing};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    SystemMaster,
    Bridge,
    Relay,
    InstrumentSlave,
    AdvantechSlave,
    Converter,
}

impl Role {
    pub(crate) fn kind(self) -> Kind {
        match self {
            Self::SystemMaster => Kind::SystemMaster,
            Self::Bridge | Self::Relay => Kind::Bridge,
            Self::InstrumentSlave => Kind::Slave,
            Self::AdvantechSlave => Kind::Advantech,
            Self::Converter => Kind::Unidentified,
        }
    }

    pub(crate) fn routes(self) -> bool {
        self.kind().has_subnet()
    }

    /// As variable 250 gives it.
    pub fn name(self) -> &'static str {
        match self {
            Self::SystemMaster => "System Master",
            Self::Bridge => "Bridge",
            Self::Relay => "Relay",
            Self::InstrumentSlave => "Instrument Slave",
            Self::AdvantechSlave => "Advantech Slave",
            Self::Converter => "Converter",
        }
    }
}

/// What ends a message to an instrument. Its replies may end in any of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Terminator {
    Lf,
    CrLf,
    Cr,
}

impl Terminator {
    pub(crate) fn bytes(self) -> &'static [u8] {
        match self {
            Self::Lf => b"\n",
            Self::CrLf => b"\r\n",
            Self::Cr => b"\r",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// Has strings and blocks, and answers `*IDN?` and `*OPC?`.
    Scpi,
    /// Any other language of text lines.
    Plain,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    pub role: Role,
    /// On the bus above, 1 to 247. A system master and a converter have none.
    pub address: u8,
    pub up: LineSettings,
    pub down: LineSettings,
    /// Whether to send to the instrument only while its DTR is high.
    pub handshake: bool,
    pub terminator: Terminator,
    pub dialect: Dialect,
    /// Replaces the usual pause before an answer.
    pub turnaround: Option<Duration>,
    /// Only the published behaviour.
    pub classic: bool,
}

impl Settings {
    /// Both ports at 9600 7E1, and a SCPI instrument without handshake.
    pub fn new(role: Role, address: u8) -> Self {
        Self {
            role,
            address,
            up: LineSettings::default(),
            down: LineSettings::default(),
            handshake: false,
            terminator: Terminator::Lf,
            dialect: Dialect::Scpi,
            turnaround: None,
            classic: false,
        }
    }

    pub(crate) fn answer_pause(&self) -> Duration {
        self.turnaround.unwrap_or_else(|| timing::turnaround(self.up))
    }
}
