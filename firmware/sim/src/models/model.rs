//! The instruments and modules that can be put on the bench.

use fieldbench_wire::{CharFormat, LineSettings};

/// A simulated instrument or ADAM module.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Model {
    Hp34401a,
    Hp33120a,
    HpE3631a,
    Hp54601a,
    Hp34970a,
    /// The counter's own RS-232 port, which only talks.
    Hp53131a,
    /// The counter behind a transparent GPIB gateway.
    Hp53131aGpib,
    Hp54620a,
    /// A laboratory balance, whose language is not SCPI.
    Balance,
    GenericMeter,
    GenericSupply,
    Adam4017,
    Adam4021,
    Adam4050,
    Adam4080,
}

impl Model {
    pub(crate) const ALL: &[Self] = &[
        Self::Hp34401a,
        Self::Hp33120a,
        Self::HpE3631a,
        Self::Hp54601a,
        Self::Hp34970a,
        Self::Hp53131a,
        Self::Hp53131aGpib,
        Self::Hp54620a,
        Self::Balance,
        Self::GenericMeter,
        Self::GenericSupply,
        Self::Adam4017,
        Self::Adam4021,
        Self::Adam4050,
        Self::Adam4080,
    ];

    /// The model with this name, such as `34401A` or `balance`, in any case.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|model| model.name().eq_ignore_ascii_case(name))
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Hp34401a => "34401A",
            Self::Hp33120a => "33120A",
            Self::HpE3631a => "E3631A",
            Self::Hp54601a => "54601A",
            Self::Hp34970a => "34970A",
            Self::Hp53131a => "53131A",
            Self::Hp53131aGpib => "53131A-GPIB",
            Self::Hp54620a => "54620A",
            Self::Balance => "balance",
            Self::GenericMeter => "scpi-meter",
            Self::GenericSupply => "scpi-supply",
            Self::Adam4017 => "4017",
            Self::Adam4021 => "4021",
            Self::Adam4050 => "4050",
            Self::Adam4080 => "4080",
        }
    }

    /// How its serial port is set.
    pub fn line(self) -> LineSettings {
        match self {
            Self::Hp34401a => LineSettings::new(9600, CharFormat::F7E2),
            Self::Hp33120a | Self::HpE3631a => LineSettings::new(9600, CharFormat::F8N2),
            Self::Hp54601a | Self::Hp54620a => LineSettings::new(19200, CharFormat::F8N1),
            _ => LineSettings::new(9600, CharFormat::F8N1),
        }
    }

    /// Whether it uses DTR and DSR.
    pub(crate) fn handshake(self) -> bool {
        matches!(
            self,
            Self::Hp34401a
                | Self::Hp33120a
                | Self::HpE3631a
                | Self::Hp54601a
                | Self::Hp34970a
                | Self::Hp54620a
        )
    }

    /// Whether it belongs on an ADAM bus.
    pub fn is_module(self) -> bool {
        matches!(self, Self::Adam4017 | Self::Adam4021 | Self::Adam4050 | Self::Adam4080)
    }

    /// Whether it takes IEEE 488.2 messages such as `*IDN?`.
    pub(crate) fn is_scpi(self) -> bool {
        !self.is_module() && !matches!(self, Self::Hp53131a | Self::Balance)
    }
}

/// What an instrument's terminals are connected to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Wiring {
    /// As on the demo bench. Of several sources of one model, the first drives the bench.
    #[default]
    Bench,
    /// A meter on the oven's heater, for its current and voltage. For other models, the same as
    /// [`Bench`](Self::Bench).
    HeaterCurrent,
    /// On its own: a source drives nothing, and a meter reads steady values that its seed chooses.
    Unconnected,
}
