//! What a meter can measure, and how commands spell it.

use crate::models::scpi::{Error, Result, spells};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Function {
    DcVolts,
    Ratio,
    AcVolts,
    DcAmps,
    AcAmps,
    Ohms,
    FourWireOhms,
    Frequency,
    Period,
    Continuity,
    Diode,
}

impl Function {
    /// Its pattern in headers, and its name in replies.
    fn spellings(self) -> (&'static str, &'static str) {
        match self {
            Self::DcVolts => ("VOLTage[:DC]", "VOLT"),
            Self::Ratio => ("VOLTage[:DC]:RATio", "VOLT:RAT"),
            Self::AcVolts => ("VOLTage:AC", "VOLT:AC"),
            Self::DcAmps => ("CURRent[:DC]", "CURR"),
            Self::AcAmps => ("CURRent:AC", "CURR:AC"),
            Self::Ohms => ("RESistance", "RES"),
            Self::FourWireOhms => ("FRESistance", "FRES"),
            Self::Frequency => ("FREQuency", "FREQ"),
            Self::Period => ("PERiod", "PER"),
            Self::Continuity => ("CONTinuity", "CONT"),
            Self::Diode => ("DIODe", "DIOD"),
        }
    }

    pub(crate) fn pattern(self) -> &'static str {
        self.spellings().0
    }

    pub(crate) fn name(self) -> &'static str {
        self.spellings().1
    }

    pub(crate) fn named(name: &str, among: &[Self]) -> Result<Self> {
        let found = among.iter().find(|function| spells(name, function.pattern()));
        found.copied().ok_or(Error::ILLEGAL_VALUE)
    }

    /// The pattern of its range setting. A counting function has that of its input voltage.
    pub(crate) fn range_pattern(self) -> String {
        let input = if self.counts() { ":VOLTage" } else { "" };
        format!("[SENSe:]{}{input}:RANGe", self.pattern())
    }

    /// Of its ranges.
    pub(crate) fn units(self) -> &'static [&'static str] {
        match self {
            Self::DcAmps | Self::AcAmps => &["A"],
            Self::Ohms | Self::FourWireOhms | Self::Continuity => &["OHM"],
            _ => &["V"],
        }
    }

    pub(crate) fn is_ac(self) -> bool {
        matches!(self, Self::AcVolts | Self::AcAmps)
    }

    pub(crate) fn is_ohms(self) -> bool {
        matches!(self, Self::Ohms | Self::FourWireOhms)
    }

    pub(crate) fn counts(self) -> bool {
        matches!(self, Self::Frequency | Self::Period)
    }

    /// Whether it has an NPLC setting.
    pub(crate) fn integrates(self) -> bool {
        matches!(self, Self::DcVolts | Self::DcAmps) || self.is_ohms()
    }

    /// Its bit in the questionable register.
    pub(crate) fn overload_bit(self) -> u8 {
        match self {
            Self::DcAmps | Self::AcAmps => 1,
            Self::Ohms | Self::FourWireOhms | Self::Continuity => 9,
            _ => 0,
        }
    }
}
